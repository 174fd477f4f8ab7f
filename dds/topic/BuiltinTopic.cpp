#include "dds/topic/BuiltinTopic.hpp"

#include "dds/entities/qos_rules.hpp"

namespace gannet::detail {

dds::core::policy::Durability AnnouncedTopic::durability() const {
  return load<dds::core::policy::Durability>(record().qos);
}
dds::core::policy::DurabilityService AnnouncedTopic::durability_service() const {
  return load<dds::core::policy::DurabilityService>(record().qos);
}
dds::core::policy::Deadline AnnouncedTopic::deadline() const {
  return load<dds::core::policy::Deadline>(record().qos);
}
dds::core::policy::LatencyBudget AnnouncedTopic::latency_budget() const {
  return load<dds::core::policy::LatencyBudget>(record().qos);
}
dds::core::policy::Liveliness AnnouncedTopic::liveliness() const {
  return load<dds::core::policy::Liveliness>(record().qos);
}
dds::core::policy::Reliability AnnouncedTopic::reliability() const {
  return load<dds::core::policy::Reliability>(record().qos);
}
dds::core::policy::TransportPriority AnnouncedTopic::transport_priority() const {
  return load<dds::core::policy::TransportPriority>(record().qos);
}
dds::core::policy::Lifespan AnnouncedTopic::lifespan() const {
  return load<dds::core::policy::Lifespan>(record().qos);
}
dds::core::policy::DestinationOrder AnnouncedTopic::destination_order() const {
  return load<dds::core::policy::DestinationOrder>(record().qos);
}
dds::core::policy::History AnnouncedTopic::history() const {
  return load<dds::core::policy::History>(record().qos);
}
dds::core::policy::ResourceLimits AnnouncedTopic::resource_limits() const {
  return load<dds::core::policy::ResourceLimits>(record().qos);
}
dds::core::policy::Ownership AnnouncedTopic::ownership() const {
  return load<dds::core::policy::Ownership>(record().qos);
}
dds::core::policy::TopicData AnnouncedTopic::topic_data() const {
  return load<dds::core::policy::TopicData>(record().qos);
}
dds::core::policy::DataRepresentation AnnouncedTopic::representation() const {
  return load<dds::core::policy::DataRepresentation>(record().qos);
}

dds::core::policy::UserData AnnouncedEndpoint::user_data() const {
  return load<dds::core::policy::UserData>(record().qos);
}
dds::core::policy::Presentation AnnouncedEndpoint::presentation() const {
  return load<dds::core::policy::Presentation>(record().qos);
}
dds::core::policy::Partition AnnouncedEndpoint::partition() const {
  return load<dds::core::policy::Partition>(record().qos);
}
dds::core::policy::GroupData AnnouncedEndpoint::group_data() const {
  return load<dds::core::policy::GroupData>(record().qos);
}

}  // namespace gannet::detail

namespace dds::topic {

core::policy::OwnershipStrength PublicationBuiltinTopicData::ownership_strength() const {
  return gannet::detail::load<core::policy::OwnershipStrength>(record().qos);
}
core::policy::TimeBasedFilter SubscriptionBuiltinTopicData::time_based_filter() const {
  return gannet::detail::load<core::policy::TimeBasedFilter>(record().qos);
}
core::policy::TypeConsistencyEnforcement SubscriptionBuiltinTopicData::type_consistency() const {
  return gannet::detail::load<core::policy::TypeConsistencyEnforcement>(record().qos);
}

gannet::policy::Property ParticipantBuiltinTopicData::property() const {
  gannet::policy::Property properties;
  for (const auto& entry : record_.properties) properties.set(entry);
  return properties;
}

}  // namespace dds::topic
