// Finding the topics of a participant and of its domain.
#pragma once

#include "dds/participant/ignore.hpp"
#include "dds/topic/BuiltinTopic.hpp"
#include "dds/topic/Topic.hpp"

namespace gannet::detail {

Link find_topic(const dds::domain::DomainParticipant& participant, const std::string& name,
                Sort sort);
dds::topic::TopicBuiltinTopicData await_topic(const dds::domain::DomainParticipant& participant,
                                              const std::string& name,
                                              const dds::core::Duration& timeout);
Link open_discovered_topic(const dds::domain::DomainParticipant& participant,
                           const std::string& name, const dds::core::Duration& timeout);
dds::topic::qos::TopicQos topic_qos_of(const AnnouncedTopic& topic);

}  // namespace gannet::detail

namespace dds::topic {

using domain::ignore;

// An open topic or filtered topic of this participant, or nil.
template <class Handle>
Handle find(const domain::DomainParticipant& participant, const std::string& name) {
  return Handle(gannet::detail::find_topic(participant, name, Handle::sort()));
}

// The participant's own topic of that name, or else a new one like that which another announces.
// Where no type is given, the new one's samples are gannet::SerializedSample. Throws TimeoutError.
template <class Handle>
Handle discover(const domain::DomainParticipant& participant, const std::string& name,
                const core::Duration& timeout = core::Duration::infinite()) {
  if (auto own = find<Handle>(participant, name); !own.is_nil()) return own;
  if constexpr (requires { typename Handle::DataType; }) {
    const TopicBuiltinTopicData found = gannet::detail::await_topic(participant, name, timeout);
    return Handle(participant, name, found.type_name(), gannet::detail::topic_qos_of(found));
  } else {
    return Handle(gannet::detail::open_discovered_topic(participant, name, timeout));
  }
}

// One for each topic that a writer or reader in the domain uses.
std::vector<TopicBuiltinTopicData> discover_topic_data(
    const domain::DomainParticipant& participant);

}  // namespace dds::topic
