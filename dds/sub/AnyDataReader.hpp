// A reader of any type.
#pragma once

#include "dds/sub/LoanedSamples.hpp"
#include "dds/sub/Subscriber.hpp"
#include "dds/topic/AnyTopic.hpp"

namespace gannet::detail {

class ContentFilter;

// How a read or take hands over its samples.
struct Access {
  bool take;
  bool decode = true;
};

// What a selector has been told.
struct Choice {
  enum class Instances : std::uint8_t { all, one, next };

  dds::sub::status::DataState states;
  Instances instances = Instances::all;
  dds::core::InstanceHandle instance;  // the one, or the one before the next
  std::size_t max_samples = SIZE_MAX;
  std::shared_ptr<const ContentFilter> filter;
};

}  // namespace gannet::detail

namespace dds::sub {

template <class T>
class DataReader;

class AnyDataReader : public core::Entity {
 public:
  using Entity::Entity;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::reader}; }

  AnyDataReader() = default;
  template <std::same_as<core::Entity> General>
  AnyDataReader(const General& general) : Entity(general.link_as(sort())) {}
  // Throws InvalidDowncastError if its type is another.
  template <class T>
  DataReader<T> get() const {
    return core::polymorphic_cast<DataReader<T>>(*this);
  }

  const Subscriber& subscriber() const;
  const topic::TopicDescription& topic_description() const;
  const std::string& topic_name() const { return topic_description().name(); }
  const std::string& type_name() const { return topic_description().type_name(); }

  qos::DataReaderQos qos() const;
  void qos(const qos::DataReaderQos& qos);
  AnyDataReader& operator<<(const qos::DataReaderQos& value) {
    qos(value);
    return *this;
  }
  const AnyDataReader& operator>>(qos::DataReaderQos& value) const {
    value = qos();
    return *this;
  }

  void wait_for_historical_data(const core::Duration& timeout);

  core::status::LivelinessChangedStatus liveliness_changed_status() const;
  core::status::SampleRejectedStatus sample_rejected_status() const;
  core::status::SampleLostStatus sample_lost_status() const;
  core::status::RequestedDeadlineMissedStatus requested_deadline_missed_status() const;
  core::status::RequestedIncompatibleQosStatus requested_incompatible_qos_status() const;
  core::status::SubscriptionMatchedStatus subscription_matched_status() const;

  // Gannet's additions.
  topic::BuiltinTopicKey key() const;
  gannet::ReaderStatistics statistics() const;
  std::vector<gannet::Connection> connections() const;
  std::vector<gannet::Mismatch> mismatches() const;

 protected:
  // A null `qos` is the subscriber's default.
  AnyDataReader(const Subscriber& subscriber, const core::Reference& description,
                const qos::DataReaderQos* qos, const gannet::detail::Listening& listening);

  // `samples` must be empty. A null `choice` is the default filter state.
  gannet::Error access(gannet::detail::Access how, const gannet::detail::Choice* choice,
                       gannet::detail::RawSamples& samples) noexcept;
  status::DataState default_states() const;
  void default_states(const status::DataState& state);
  core::InstanceHandle lookup_key(const void* key) const;
  void fill_key(void* key, const core::InstanceHandle& handle) const;
};

}  // namespace dds::sub
