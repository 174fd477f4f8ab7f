// Finding the readers of a subscriber.
#pragma once

#include "dds/core/found.hpp"
#include "dds/sub/AnyDataReader.hpp"

namespace gannet::detail {

std::vector<dds::core::Entity> find_endpoints(const dds::sub::Subscriber& subscriber,
                                              const std::string& topic_name);
std::vector<dds::core::Entity> find_endpoints(const dds::sub::Subscriber& subscriber,
                                              const dds::sub::status::DataState& state);

}  // namespace gannet::detail

namespace dds::sub {

// Its readers, one for each built-in topic, are made when `find` first asks for them.
Subscriber builtin_subscriber(const domain::DomainParticipant& participant);

template <class Reader, class Iterator>
std::uint32_t find(const Subscriber& subscriber, const std::string& topic_name, Iterator output,
                   std::uint32_t max_size = UINT32_MAX) {
  return gannet::detail::hand_over<Reader>(gannet::detail::find_endpoints(subscriber, topic_name),
                                           output, max_size);
}

template <class Reader, class Iterator>
std::uint32_t find(const Subscriber& subscriber, const topic::TopicDescription& description,
                   Iterator output, std::uint32_t max_size = UINT32_MAX) {
  return find<Reader>(subscriber, description.name(), output, max_size);
}

// The readers that have samples in that state. With ordered access at group scope, a reader comes
// once for each sample, in the order in which to take them.
template <class Reader = AnyDataReader, class Iterator>
std::uint32_t find(const Subscriber& subscriber, const status::DataState& state, Iterator output,
                   std::uint32_t max_size = UINT32_MAX) {
  return gannet::detail::hand_over<Reader>(gannet::detail::find_endpoints(subscriber, state),
                                           output, max_size);
}

}  // namespace dds::sub
