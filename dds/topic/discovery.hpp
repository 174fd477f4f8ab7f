// Finding the topics of a participant and of its domain.
#pragma once

#include "dds/participant/ignore.hpp"
#include "dds/topic/BuiltinTopic.hpp"
#include "dds/topic/Topic.hpp"

namespace gannet::detail {

Link find_topic(const dds::domain::DomainParticipant& participant, const std::string& name,
                Sort sort, std::uint32_t index);
// Another entity for the same name, type and QoS.
Link copy_topic(const dds::topic::TopicDescription& topic);
std::optional<dds::topic::TopicBuiltinTopicData> await_topic(
    const dds::domain::DomainParticipant& participant, const std::string& name,
    const dds::core::Duration& timeout);
Link open_discovered_topic(const dds::domain::DomainParticipant& participant,
                           const std::string& name, const dds::core::Duration& timeout);
dds::topic::qos::TopicQos topic_qos_of(const AnnouncedTopic& topic);

}  // namespace gannet::detail

namespace dds::topic {

using domain::ignore;

// An open topic or filtered topic of this participant, or nil. `index` counts through those
// of one name (XTypes 7.6.3.2).
template <class Handle>
Handle find(const domain::DomainParticipant& participant, const std::string& name,
            std::uint32_t index = 0) {
  return Handle(gannet::detail::find_topic(participant, name, Handle::sort(), index));
}

// A new topic like the participant's own of that name, or else like that which another announces.
// Where no type is given or known, its samples are gannet::SerializedSample. Nil at the timeout
// (DDS 2.2.2.2.1.11).
template <class Handle>
Handle discover(const domain::DomainParticipant& participant, const std::string& name,
                const core::Duration& timeout = core::Duration::infinite()) {
  if (auto own = find<Handle>(participant, name); !own.is_nil()) {
    return Handle(gannet::detail::copy_topic(own));
  }
  if constexpr (requires { typename Handle::DataType; }) {
    const auto found = gannet::detail::await_topic(participant, name, timeout);
    if (!found) return core::null;
    return Handle(participant, name, found->type_name(), gannet::detail::topic_qos_of(*found));
  } else {
    return Handle(gannet::detail::open_discovered_topic(participant, name, timeout));
  }
}

// One for each topic that is known so far.
std::vector<TopicBuiltinTopicData> discover_topic_data(
    const domain::DomainParticipant& participant);

// A new topic for each of those. Both return how many.
template <class Handle, class Iterator>
std::uint32_t discover(const domain::DomainParticipant& participant, Iterator output,
                       std::uint32_t max_size) {
  std::uint32_t count = 0;
  for (const TopicBuiltinTopicData& data : discover_topic_data(participant)) {
    if (count == max_size) break;
    Handle found = discover<Handle>(participant, data.name(), core::Duration::zero());
    if (found.is_nil()) continue;
    *output++ = std::move(found);
    ++count;
  }
  return count;
}
template <class Handle, class Iterator>
std::uint32_t discover_all(const domain::DomainParticipant& participant, Iterator output) {
  return discover<Handle>(participant, output, UINT32_MAX);
}

}  // namespace dds::topic
