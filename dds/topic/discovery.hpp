// Finding the topics of a participant and of its domain.
#pragma once

#include "dds/domain/discovery.hpp"
#include "dds/topic/Topic.hpp"

namespace gannet::detail {

Link find_topic(const dds::domain::DomainParticipant& participant, const std::string& name,
                Sort sort);
dds::topic::TopicBuiltinTopicData await_topic(const dds::domain::DomainParticipant& participant,
                                              const std::string& name,
                                              const dds::core::Duration& timeout);
dds::topic::qos::TopicQos topic_qos_of(const AnnouncedTopic& topic);

}  // namespace gannet::detail

namespace dds::topic {

using domain::ignore;

// An open topic or filtered topic of this participant, or nil.
template <class AnyOrTyped>
AnyOrTyped find(const domain::DomainParticipant& participant, const std::string& name) {
  return AnyOrTyped(gannet::detail::find_topic(participant, name, AnyOrTyped::sort()));
}

// The participant's own topic of that name, or else a new one like that which another announces.
// Throws TimeoutError.
template <class Typed>
Typed discover(const domain::DomainParticipant& participant, const std::string& name,
               const core::Duration& timeout = core::Duration::infinite()) {
  if (auto own = find<Typed>(participant, name); !own.is_nil()) return own;
  const TopicBuiltinTopicData found = gannet::detail::await_topic(participant, name, timeout);
  return Typed(participant, name, found.type_name(), gannet::detail::topic_qos_of(found));
}

// One for each topic that a writer or reader in the domain uses.
std::vector<TopicBuiltinTopicData> discover_topic_data(
    const domain::DomainParticipant& participant);

}  // namespace dds::topic
