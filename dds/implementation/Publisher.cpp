#include "dds/pub/Publisher.hpp"

#include "dds/entities/states.hpp"
#include "dds/pub/CoherentSet.hpp"
#include "dds/pub/PublisherListener.hpp"
#include "dds/pub/SuspendedPublication.hpp"
#include "dds/pub/find.hpp"

namespace dds::pub {

using gannet::detail::open_state_of;
using gannet::detail::PublisherState;

Publisher::Publisher(const domain::DomainParticipant& participant)
    : Publisher(participant, participant.default_publisher_qos()) {}

Publisher::Publisher(const domain::DomainParticipant& participant, const qos::PublisherQos& qos,
                     const ListenerArgument& listener, const core::status::StatusMask& mask)
    : Entity(PublisherState::open(
          std::make_shared<PublisherState>(
              open_state_of<gannet::detail::ParticipantState>(participant), qos),
          listener.erase(mask, &gannet::detail::call_writer_listener<Listener, AnyDataWriter>))) {}

qos::PublisherQos Publisher::qos() const {
  return gannet::detail::read_member<PublisherState>(*this, &PublisherState::qos);
}

void Publisher::qos(const qos::PublisherQos& qos) {
  gannet::detail::change_qos<PublisherState>(*this, qos);
}

qos::DataWriterQos Publisher::default_datawriter_qos() const {
  return gannet::detail::read_member<PublisherState>(*this, &PublisherState::default_endpoint_qos);
}

Publisher& Publisher::default_datawriter_qos(const qos::DataWriterQos& qos) {
  gannet::detail::change_default_qos<PublisherState>(*this, &PublisherState::default_endpoint_qos,
                                                     qos);
  return *this;
}

void Publisher::listener(const ListenerArgument& listener, const core::status::StatusMask& mask) {
  listen(listener.erase(mask, &gannet::detail::call_writer_listener<Listener, AnyDataWriter>));
}

const domain::DomainParticipant& Publisher::participant() const {
  return gannet::detail::state_of<PublisherState>(*this).participant.borrowed;
}

void Publisher::wait_for_acknowledgments(const core::Duration& timeout) {
  using Clock = std::chrono::steady_clock;
  std::vector<std::shared_ptr<gannet::engine::Endpoint>> writers;
  {
    const gannet::detail::GraphLock lock;
    for (const auto* writer : gannet::detail::enabled_state_of<PublisherState>(*this).endpoints()) {
      if (writer->enabled()) writers.push_back(writer->endpoint);
    }
  }
  const Clock::time_point start = Clock::now();
  for (const auto& writer : writers) {
    const core::Duration left = timeout - core::Duration(Clock::now() - start);
    const gannet::Error error =
        static_cast<gannet::engine::Writer&>(*writer).wait_for_acknowledgments(left.to_chrono());
    if (error != gannet::Error::closed) check(error, "wait_for_acknowledgments");
  }
}

CoherentSet::CoherentSet(const Publisher& publisher) : publisher_(publisher) {
  gannet::detail::enabled_state_of<PublisherState>(publisher_).group->begin();
}

CoherentSet::~CoherentSet() { gannet::detail::end_scope(publisher_, &gannet::engine::Group::end); }

void CoherentSet::end() {
  const gannet::Error error = gannet::detail::end_scope(publisher_, &gannet::engine::Group::end);
  if (error != gannet::Error::none) gannet::detail::fail(error, "end");
}

SuspendedPublication::SuspendedPublication(const Publisher& publisher) : publisher_(publisher) {
  gannet::detail::enabled_state_of<PublisherState>(publisher_).group->suspend();
}

SuspendedPublication::~SuspendedPublication() {
  gannet::detail::end_scope(publisher_, &gannet::engine::Group::resume);
}

void SuspendedPublication::resume() {
  const gannet::Error error = gannet::detail::end_scope(publisher_, &gannet::engine::Group::resume);
  if (error != gannet::Error::none) gannet::detail::fail(error, "resume");
}

}  // namespace dds::pub

namespace gannet::detail {

std::vector<dds::core::Entity> find_endpoints(const dds::pub::Publisher& publisher,
                                              const std::string& topic_name) {
  return endpoints_on(publisher, topic_name);
}

}  // namespace gannet::detail
