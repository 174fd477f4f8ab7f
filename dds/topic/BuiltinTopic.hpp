// The samples of the built-in topics (DDS 2.2.5). `record()` is Gannet's: all that was announced.
#pragma once

#include "core/discovery/records.hpp"
#include "dds/gannet/Policy.hpp"
#include "dds/topic/BuiltinTopicKey.hpp"
#include "dds/topic/TopicTraits.hpp"

namespace gannet::detail {

class AnnouncedTopic {
 public:
  AnnouncedTopic() = default;
  explicit AnnouncedTopic(core::EndpointRecord record) : record_(std::move(record)) {}

  dds::topic::BuiltinTopicKey key() const { return dds::topic::BuiltinTopicKey(record_.guid); }
  const std::string& type_name() const noexcept { return record_.type_name; }
  dds::core::policy::Durability durability() const;
  dds::core::policy::DurabilityService durability_service() const;
  dds::core::policy::Deadline deadline() const;
  dds::core::policy::LatencyBudget latency_budget() const;
  dds::core::policy::Liveliness liveliness() const;
  dds::core::policy::Reliability reliability() const;
  dds::core::policy::TransportPriority transport_priority() const;
  dds::core::policy::Lifespan lifespan() const;
  dds::core::policy::DestinationOrder destination_order() const;
  dds::core::policy::History history() const;
  dds::core::policy::ResourceLimits resource_limits() const;
  dds::core::policy::Ownership ownership() const;
  dds::core::policy::TopicData topic_data() const;
  dds::core::policy::DataRepresentation representation() const;

  const core::EndpointRecord& record() const noexcept { return record_; }
  bool operator==(const AnnouncedTopic&) const = default;

 private:
  core::EndpointRecord record_;
};

class AnnouncedEndpoint : public AnnouncedTopic {
 public:
  using AnnouncedTopic::AnnouncedTopic;

  dds::topic::BuiltinTopicKey participant_key() const {
    return dds::topic::BuiltinTopicKey({record().guid.prefix, core::EntityId::participant});
  }
  const std::string& topic_name() const noexcept { return record().topic; }
  dds::core::policy::UserData user_data() const;
  dds::core::policy::Presentation presentation() const;
  dds::core::policy::Partition partition() const;
  dds::core::policy::GroupData group_data() const;
};

}  // namespace gannet::detail

namespace dds::topic {

class ParticipantBuiltinTopicData {
 public:
  ParticipantBuiltinTopicData() = default;
  explicit ParticipantBuiltinTopicData(gannet::core::ParticipantRecord record)
      : record_(std::move(record)) {}

  BuiltinTopicKey key() const {
    return BuiltinTopicKey({record_.prefix, gannet::core::EntityId::participant});
  }
  core::policy::UserData user_data() const { return core::policy::UserData(record_.user_data); }
  gannet::policy::Property property() const;

  const gannet::core::ParticipantRecord& record() const noexcept { return record_; }
  bool operator==(const ParticipantBuiltinTopicData&) const = default;

 private:
  gannet::core::ParticipantRecord record_;
};

// A topic is known from its endpoints, and has the policies of the first.
struct TopicBuiltinTopicData : gannet::detail::AnnouncedTopic {
  using AnnouncedTopic::AnnouncedTopic;
  const std::string& name() const noexcept { return record().topic; }
};

struct PublicationBuiltinTopicData : gannet::detail::AnnouncedEndpoint {
  using AnnouncedEndpoint::AnnouncedEndpoint;
  core::policy::OwnershipStrength ownership_strength() const;
};

struct SubscriptionBuiltinTopicData : gannet::detail::AnnouncedEndpoint {
  using AnnouncedEndpoint::AnnouncedEndpoint;
  core::policy::TimeBasedFilter time_based_filter() const;
  core::policy::TypeConsistencyEnforcement type_consistency() const;
};

inline std::string participant_topic_name() { return "DCPSParticipant"; }
inline std::string topic_topic_name() { return "DCPSTopic"; }
inline std::string publication_topic_name() { return "DCPSPublication"; }
inline std::string subscription_topic_name() { return "DCPSSubscription"; }

}  // namespace dds::topic
