#include "tests/dds/model/policies.hpp"

namespace model {
namespace {

namespace policy = dds::core::policy;

dds::core::Duration duration_of(Seconds seconds) {
  return seconds == forever ? dds::core::Duration::infinite() : std::chrono::seconds(seconds);
}

std::int32_t length_of(int limit) {
  return limit == unlimited ? dds::core::LENGTH_UNLIMITED : limit;
}

policy::Presentation presentation_of(const Policies& policies) {
  const auto make = policies.scope == Scope::group   ? policy::Presentation::GroupAccessScope
                    : policies.scope == Scope::topic ? policy::Presentation::TopicAccessScope
                                                     : policy::Presentation::InstanceAccessScope;
  return make(policies.coherent, policies.ordered);
}

template <class Qos>
Qos endpoint_qos(const Policies& policies, bool reliable, bool exclusive, int depth) {
  const auto liveliness =
      policies.liveliness == Liveliness::by_topic         ? policy::Liveliness::ManualByTopic
      : policies.liveliness == Liveliness::by_participant ? policy::Liveliness::ManualByParticipant
                                                          : policy::Liveliness::Automatic;
  Qos qos;
  qos << (reliable ? policy::Reliability::Reliable() : policy::Reliability::BestEffort())
      << (depth == unlimited ? policy::History::KeepAll()
                             : policy::History::KeepLast(static_cast<std::uint32_t>(depth)))
      << policy::Deadline(duration_of(policies.deadline))
      << liveliness(duration_of(policies.lease));
  if (exclusive) qos << policy::Ownership::Exclusive();
  if (policies.durable) qos << policy::Durability::TransientLocal();
  if (policies.by_source) qos << policy::DestinationOrder::SourceTimestamp();
  return qos;
}

}  // namespace

dds::pub::qos::PublisherQos publisher_qos(const Policies& policies) {
  return dds::pub::qos::PublisherQos() << presentation_of(policies);
}

dds::pub::qos::DataWriterQos writer_qos(const Policies& policies, const Slot& slot) {
  const bool exclusive = slot.compatible ? policies.exclusive : !policies.exclusive;
  return endpoint_qos<dds::pub::qos::DataWriterQos>(policies, slot.reliable, exclusive, slot.depth)
         << policy::OwnershipStrength(slot.strength) << policy::Lifespan(duration_of(slot.lifespan))
         << policy::WriterDataLifecycle(slot.autodispose);
}

dds::sub::qos::SubscriberQos subscriber_qos(const Policies& policies) {
  return dds::sub::qos::SubscriberQos()
         << presentation_of(policies) << policy::Partition(policies.partitions);
}

dds::sub::qos::DataReaderQos reader_qos(const Policies& policies) {
  return endpoint_qos<dds::sub::qos::DataReaderQos>(policies, policies.reliable, policies.exclusive,
                                                    policies.depth)
         << policy::ResourceLimits(length_of(policies.max_samples),
                                   length_of(policies.max_instances),
                                   length_of(policies.max_samples_per_instance))
         << policy::TimeBasedFilter(duration_of(policies.separation))
         << policy::ReaderDataLifecycle(duration_of(policies.purge_no_writers),
                                        duration_of(policies.purge_disposed));
}

}  // namespace model
