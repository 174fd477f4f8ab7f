#include "dds/topic/discovery.hpp"

#include <algorithm>
#include <iterator>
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

// Endpoints come first, since they know more.
std::vector<core::EndpointRecord> signs_of_topics(engine::Participant& participant) {
  std::vector<core::EndpointRecord> all = participant.endpoints();
  std::ranges::move(participant.topics(), std::back_inserter(all));
  return all;
}

std::optional<core::EndpointRecord> await_sign_of(const dds::domain::DomainParticipant& participant,
                                                  const std::string& topic,
                                                  const dds::core::Duration& timeout) {
  const auto& state = enabled_state_of<ParticipantState>(participant);
  std::optional<core::EndpointRecord> found;
  const auto seen = [&] {
    for (const core::EndpointRecord& sign : signs_of_topics(*state.engine)) {
      // One of its own that suited the caller would have been found already.
      const bool is_own = sign.is_topic() && sign.guid.prefix == state.engine->guid().prefix;
      if (sign.topic != topic || is_own) continue;
      found = sign;
      return true;
    }
    return false;
  };
  state.await_discovery(seen, timeout.to_chrono());
  return found;
}

xtypes::DynamicType await_type_of(const dds::domain::DomainParticipant& participant,
                                  const core::EndpointRecord& sign,
                                  const dds::core::Duration& timeout) {
  if (!sign.is_topic())
    return discovered_type(participant, dds::topic::BuiltinTopicKey(sign.guid).handle(), timeout);
  const auto& state = enabled_state_of<ParticipantState>(participant);
  std::shared_ptr<const xtypes::Type> type;
  const auto settled = [&] {
    type = state.engine->resolve_type(sign.guid);
    return type != nullptr || sign.type_information.empty();
  };
  state.await_discovery(settled, timeout.to_chrono());
  return type ? xtypes::DynamicType(type) : xtypes::DynamicType();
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
  const auto sign = await_sign_of(participant, name, timeout);
  if (!sign) return std::nullopt;
  return topic_of(*sign);
}

Link open_discovered_topic(const dds::domain::DomainParticipant& participant,
                           const std::string& name, const dds::core::Duration& timeout) {
  const auto sign = await_sign_of(participant, name, timeout);
  if (!sign) return {};
  const AnnouncedTopic found(announcement_of(*sign));
  const xtypes::DynamicType type =
      await_type_of(participant, *sign, std::min(timeout, dds::core::Duration(5)));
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
  using namespace gannet::detail;
  for (const auto& sign : signs_of_topics(discovery_of(participant)))
    by_name.emplace(sign.topic, sign);
  std::vector<TopicBuiltinTopicData> topics;
  topics.reserve(by_name.size());
  for (const auto& [name, sign] : by_name) topics.push_back(topic_of(sign));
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
