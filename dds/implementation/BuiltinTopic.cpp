#include "dds/topic/BuiltinTopic.hpp"

#include "dds/entities/announcements.hpp"
#include "dds/entities/qos_rules.hpp"
#include "net/transport/address.hpp"

namespace gannet::detail {
namespace {

dds::core::StringSeq locator_texts(const std::vector<core::Locator>& locators) {
  dds::core::StringSeq texts;
  for (const core::Locator& locator : locators) {
    const std::string address = net::address_text(locator);
    texts.push_back((locator.kind == core::LocatorKind::udp_v6 ? '[' + address + ']' : address) +
                    ':' + std::to_string(locator.port));
  }
  return texts;
}

template <class Announcement>
const Announcement& or_blank(const std::shared_ptr<const Announcement>& announced) noexcept {
  static const Announcement blank{};
  return announced ? *announced : blank;
}

}  // namespace

const EndpointAnnouncement& AnnouncedTopic::announced() const noexcept {
  return or_blank(announced_);
}
bool AnnouncedTopic::operator==(const AnnouncedTopic& other) const {
  return announced() == other.announced();
}
dds::topic::BuiltinTopicKey AnnouncedTopic::key() const {
  return dds::topic::BuiltinTopicKey(announced().guid);
}
const std::string& AnnouncedTopic::topic() const noexcept { return announced().topic; }
const std::string& AnnouncedTopic::type_name() const noexcept { return announced().type_name; }
dds::core::policy::Durability AnnouncedTopic::durability() const {
  return load<dds::core::policy::Durability>(announced().qos);
}
dds::core::policy::DurabilityService AnnouncedTopic::durability_service() const {
  return load<dds::core::policy::DurabilityService>(announced().qos);
}
dds::core::policy::Deadline AnnouncedTopic::deadline() const {
  return load<dds::core::policy::Deadline>(announced().qos);
}
dds::core::policy::LatencyBudget AnnouncedTopic::latency_budget() const {
  return load<dds::core::policy::LatencyBudget>(announced().qos);
}
dds::core::policy::Liveliness AnnouncedTopic::liveliness() const {
  return load<dds::core::policy::Liveliness>(announced().qos);
}
dds::core::policy::Reliability AnnouncedTopic::reliability() const {
  return load<dds::core::policy::Reliability>(announced().qos);
}
dds::core::policy::TransportPriority AnnouncedTopic::transport_priority() const {
  return load<dds::core::policy::TransportPriority>(announced().qos);
}
dds::core::policy::Lifespan AnnouncedTopic::lifespan() const {
  return load<dds::core::policy::Lifespan>(announced().qos);
}
dds::core::policy::DestinationOrder AnnouncedTopic::destination_order() const {
  return load<dds::core::policy::DestinationOrder>(announced().qos);
}
dds::core::policy::History AnnouncedTopic::history() const {
  return load<dds::core::policy::History>(announced().qos);
}
dds::core::policy::ResourceLimits AnnouncedTopic::resource_limits() const {
  return load<dds::core::policy::ResourceLimits>(announced().qos);
}
dds::core::policy::Ownership AnnouncedTopic::ownership() const {
  return load<dds::core::policy::Ownership>(announced().qos);
}
dds::core::policy::TopicData AnnouncedTopic::topic_data() const {
  return load<dds::core::policy::TopicData>(announced().qos);
}
dds::core::policy::DataRepresentation AnnouncedTopic::representation() const {
  return load<dds::core::policy::DataRepresentation>(announced().qos);
}

dds::topic::BuiltinTopicKey AnnouncedEndpoint::participant_key() const {
  return dds::topic::BuiltinTopicKey({announced().guid.prefix, EntityId::participant});
}
dds::core::StringSeq AnnouncedEndpoint::unicast_locators() const {
  return locator_texts(announced().unicast);
}
dds::core::StringSeq AnnouncedEndpoint::multicast_locators() const {
  return locator_texts(announced().multicast);
}
dds::core::policy::UserData AnnouncedEndpoint::user_data() const {
  return load<dds::core::policy::UserData>(announced().qos);
}
dds::core::policy::Presentation AnnouncedEndpoint::presentation() const {
  return load<dds::core::policy::Presentation>(announced().qos);
}
dds::core::policy::Partition AnnouncedEndpoint::partition() const {
  return load<dds::core::policy::Partition>(announced().qos);
}
dds::core::policy::GroupData AnnouncedEndpoint::group_data() const {
  return load<dds::core::policy::GroupData>(announced().qos);
}

}  // namespace gannet::detail

namespace dds::topic {

core::policy::OwnershipStrength PublicationBuiltinTopicData::ownership_strength() const {
  return gannet::detail::load<core::policy::OwnershipStrength>(announced().qos);
}
core::policy::TimeBasedFilter SubscriptionBuiltinTopicData::time_based_filter() const {
  return gannet::detail::load<core::policy::TimeBasedFilter>(announced().qos);
}
core::policy::TypeConsistencyEnforcement SubscriptionBuiltinTopicData::type_consistency() const {
  return gannet::detail::load<core::policy::TypeConsistencyEnforcement>(announced().qos);
}
std::optional<Filter> SubscriptionBuiltinTopicData::content_filter() const {
  const auto& filter = announced().filter;
  if (!filter) return std::nullopt;
  return Filter(filter->expression, filter->parameters);
}

const gannet::detail::ParticipantAnnouncement& ParticipantBuiltinTopicData::announced()
    const noexcept {
  return gannet::detail::or_blank(announced_);
}
bool ParticipantBuiltinTopicData::operator==(const ParticipantBuiltinTopicData& other) const {
  return announced() == other.announced();
}
BuiltinTopicKey ParticipantBuiltinTopicData::key() const {
  return BuiltinTopicKey({announced().prefix, gannet::core::EntityId::participant});
}
core::policy::UserData ParticipantBuiltinTopicData::user_data() const {
  return core::policy::UserData(announced().user_data);
}
const std::string& ParticipantBuiltinTopicData::name() const noexcept { return announced().name; }
std::array<std::uint8_t, 2> ParticipantBuiltinTopicData::vendor_id() const noexcept {
  return announced().vendor;
}
std::array<std::uint8_t, 2> ParticipantBuiltinTopicData::protocol_version() const noexcept {
  return announced().version;
}
core::Duration ParticipantBuiltinTopicData::lease_duration() const noexcept {
  return announced().lease;
}
core::StringSeq ParticipantBuiltinTopicData::unicast_locators() const {
  return gannet::detail::locator_texts(announced().data_unicast);
}
core::StringSeq ParticipantBuiltinTopicData::multicast_locators() const {
  return gannet::detail::locator_texts(announced().data_multicast);
}
gannet::policy::Property ParticipantBuiltinTopicData::property() const {
  gannet::policy::Property properties;
  for (const auto& entry : announced().properties) properties.set(entry);
  return properties;
}

}  // namespace dds::topic
