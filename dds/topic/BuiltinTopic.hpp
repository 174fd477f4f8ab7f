// The samples of the built-in topics (DDS 2.2.5).
#pragma once

#include <memory>

#include "dds/core/BuiltinTopicKey.hpp"
#include "dds/core/policy/GannetPolicy.hpp"
#include "dds/topic/Filter.hpp"
#include "dds/topic/TopicTraits.hpp"

namespace gannet::detail {

// Only the library sees inside these.
struct EndpointAnnouncement;
struct ParticipantAnnouncement;

class AnnouncedTopic {
 public:
  AnnouncedTopic() = default;
  explicit AnnouncedTopic(std::shared_ptr<const EndpointAnnouncement> announced)
      : announced_(std::move(announced)) {}

  dds::topic::BuiltinTopicKey key() const;
  const std::string& type_name() const noexcept;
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
  bool operator==(const AnnouncedTopic& other) const;

  // For the library.
  const EndpointAnnouncement& announced() const noexcept;

 protected:
  const std::string& topic() const noexcept;

 private:
  std::shared_ptr<const EndpointAnnouncement> announced_;
};

class AnnouncedEndpoint : public AnnouncedTopic {
 public:
  using AnnouncedTopic::AnnouncedTopic;

  dds::topic::BuiltinTopicKey participant_key() const;
  const std::string& topic_name() const noexcept { return topic(); }
  dds::core::policy::UserData user_data() const;
  dds::core::policy::Presentation presentation() const;
  dds::core::policy::Partition partition() const;
  dds::core::policy::GroupData group_data() const;

  // Gannet's additions. Each is an address with its port. With none, it uses its participant's.
  dds::core::StringSeq unicast_locators() const;
  dds::core::StringSeq multicast_locators() const;
};

}  // namespace gannet::detail

namespace dds::topic {

class ParticipantBuiltinTopicData {
 public:
  ParticipantBuiltinTopicData() = default;
  explicit ParticipantBuiltinTopicData(
      std::shared_ptr<const gannet::detail::ParticipantAnnouncement> announced)
      : announced_(std::move(announced)) {}

  BuiltinTopicKey key() const;
  core::policy::UserData user_data() const;
  bool operator==(const ParticipantBuiltinTopicData& other) const;

  // Gannet's additions.
  gannet::policy::Property property() const;
  const std::string& name() const noexcept;
  std::array<std::uint8_t, 2> vendor_id() const noexcept;
  std::array<std::uint8_t, 2> protocol_version() const noexcept;
  core::Duration lease_duration() const noexcept;
  // Where it takes samples: each is an address with its port.
  core::StringSeq unicast_locators() const;
  core::StringSeq multicast_locators() const;

  // For the library.
  const gannet::detail::ParticipantAnnouncement& announced() const noexcept;

 private:
  std::shared_ptr<const gannet::detail::ParticipantAnnouncement> announced_;
};

// A topic is known from its endpoints, and has the policies of one of them.
struct TopicBuiltinTopicData : gannet::detail::AnnouncedTopic {
  using AnnouncedTopic::AnnouncedTopic;
  const std::string& name() const noexcept { return topic(); }
};

struct PublicationBuiltinTopicData : gannet::detail::AnnouncedEndpoint {
  using AnnouncedEndpoint::AnnouncedEndpoint;
  core::policy::OwnershipStrength ownership_strength() const;
};

struct SubscriptionBuiltinTopicData : gannet::detail::AnnouncedEndpoint {
  using AnnouncedEndpoint::AnnouncedEndpoint;
  core::policy::TimeBasedFilter time_based_filter() const;
  core::policy::TypeConsistencyEnforcement type_consistency() const;
  // Gannet's addition.
  std::optional<Filter> content_filter() const;
};

inline std::string participant_topic_name() { return "DCPSParticipant"; }
inline std::string topic_topic_name() { return "DCPSTopic"; }
inline std::string publication_topic_name() { return "DCPSPublication"; }
inline std::string subscription_topic_name() { return "DCPSSubscription"; }

}  // namespace dds::topic
