// Finding the writers of a publisher.
#pragma once

#include "dds/core/found.hpp"
#include "dds/pub/AnyDataWriter.hpp"

namespace gannet::detail {

std::vector<dds::core::Entity> find_endpoints(const dds::pub::Publisher& publisher,
                                              const std::string& topic_name);

}  // namespace gannet::detail

namespace dds::pub {

template <class Writer, class Iterator>
std::uint32_t find(const Publisher& publisher, const std::string& topic_name, Iterator output,
                   std::uint32_t max_size = UINT32_MAX) {
  return gannet::detail::hand_over<Writer>(gannet::detail::find_endpoints(publisher, topic_name),
                                           output, max_size);
}

}  // namespace dds::pub
