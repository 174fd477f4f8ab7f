#include "dds/topic/discovery.hpp"

#include <map>

#include "dds/core/xtypes/DynamicData.hpp"
#include "dds/domain/discovery.hpp"
#include "dds/entities/announcements.hpp"
#include "dds/entities/states.hpp"

namespace gannet::detail {
namespace {

engine::Participant& discovery_of(const dds::core::Reference& participant) {
  return *enabled_state_of<ParticipantState>(participant).engine;
}

dds::topic::TopicBuiltinTopicData topic_of(core::EndpointRecord endpoint) {
  endpoint.guid = TopicState::guid_of(endpoint.topic);
  return dds::topic::TopicBuiltinTopicData(announcement_of(std::move(endpoint)));
}

std::optional<core::EndpointRecord> await_endpoint(
    const dds::domain::DomainParticipant& participant, const std::string& topic,
    const dds::core::Duration& timeout) {
  const auto& state = enabled_state_of<ParticipantState>(participant);
  std::optional<core::EndpointRecord> found;
  const auto seen = [&] {
    for (const core::EndpointRecord& endpoint : state.engine->endpoints()) {
      if (endpoint.topic != topic) continue;
      found = endpoint;
      return true;
    }
    return false;
  };
  state.await_discovery(seen, timeout.to_chrono());
  return found;
}

}  // namespace

Link find_topic(const dds::domain::DomainParticipant& participant, const std::string& name,
                Sort sort, std::uint32_t index) {
  const GraphLock lock;
  for (EntityState* child : open_state_of<ParticipantState>(participant).children) {
    if (child->is_a(sort) && !child->closing() && static_cast<TopicState*>(child)->name == name &&
        index-- == 0) {
      return {child->share()};
    }
  }
  return {};
}

Link copy_topic(const dds::topic::TopicDescription& topic) {
  const auto& original = open_state_of<TopicState>(topic);
  if (original.related) return topic.link();
  return TopicState::open(
      std::make_shared<TopicState>(original.participant, original.name,
                                   TopicType{original.support, original.sample, original.type_name},
                                   read_member<TopicState>(topic, &TopicState::qos)),
      {});
}

std::optional<dds::topic::TopicBuiltinTopicData> await_topic(
    const dds::domain::DomainParticipant& participant, const std::string& name,
    const dds::core::Duration& timeout) {
  const auto endpoint = await_endpoint(participant, name, timeout);
  if (!endpoint) return std::nullopt;
  return topic_of(*endpoint);
}

Link open_discovered_topic(const dds::domain::DomainParticipant& participant,
                           const std::string& name, const dds::core::Duration& timeout) {
  const auto endpoint = await_endpoint(participant, name, timeout);
  if (!endpoint) return {};
  const AnnouncedTopic found(announcement_of(*endpoint));
  const xtypes::DynamicType type =
      discovered_type(participant, found.key().handle(), std::min(timeout, dds::core::Duration(5)));
  return dds::topic::Topic<SerializedSample>(participant, name, found.type_name(), type,
                                             topic_qos_of(found))
      .link();
}

dds::topic::qos::TopicQos topic_qos_of(const AnnouncedTopic& topic) {
  return load_all<dds::topic::qos::TopicQos>(topic.announced().qos);
}

}  // namespace gannet::detail

namespace dds::topic {

std::vector<TopicBuiltinTopicData> discover_topic_data(
    const domain::DomainParticipant& participant) {
  std::map<std::string, gannet::core::EndpointRecord> by_name;
  for (const auto& endpoint : gannet::detail::discovery_of(participant).endpoints()) {
    by_name.emplace(endpoint.topic, endpoint);
  }
  std::vector<TopicBuiltinTopicData> topics;
  topics.reserve(by_name.size());
  for (const auto& [name, endpoint] : by_name) topics.push_back(gannet::detail::topic_of(endpoint));
  return topics;
}

}  // namespace dds::topic

namespace dds::domain {

void ignore(const DomainParticipant& participant, const core::InstanceHandle& handle) {
  gannet::engine::Participant& engine = gannet::detail::discovery_of(participant);
  if (engine.ignore(handle.value())) return;
  for (const auto& found : topic::discover_topic_data(participant)) {
    if (found.key().handle() == handle) return engine.ignore_topic(found.name());
  }
  throw core::InvalidArgumentError("ignore: no participant, endpoint or topic has this handle");
}

core::InstanceHandleSeq discovered_participants(const DomainParticipant& participant) {
  core::InstanceHandleSeq handles;
  for (const auto& record : gannet::detail::discovery_of(participant).participants()) {
    const topic::BuiltinTopicKey key({record.prefix, gannet::core::EntityId::participant});
    if (key != participant.key()) handles.push_back(key.handle());
  }
  return handles;
}

topic::ParticipantBuiltinTopicData discovered_participant_data(const DomainParticipant& participant,
                                                               const core::InstanceHandle& handle) {
  for (auto& record : gannet::detail::discovery_of(participant).participants()) {
    topic::ParticipantBuiltinTopicData data(gannet::detail::announcement_of(std::move(record)));
    if (data.key().handle() == handle) return data;
  }
  throw core::PreconditionNotMetError("no participant with this handle has been discovered");
}

}  // namespace dds::domain
