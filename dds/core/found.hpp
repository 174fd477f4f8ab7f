// How the standard's searches hand over what they find.
#pragma once

#include <cstdint>
#include <vector>

#include "dds/core/Entity.hpp"

namespace gannet::detail {

// Writes at most `limit` of the entities that are of the handle's sort, and returns how many.
template <class Handle, class Iterator>
std::uint32_t hand_over(const std::vector<dds::core::Entity>& found, Iterator output,
                        std::uint32_t limit) {
  std::uint32_t count = 0;
  for (const dds::core::Entity& entity : found) {
    if (count == limit || !entity.is_a(Handle::sort())) continue;
    *output++ = Handle(entity.link());
    ++count;
  }
  return count;
}

template <class Iterator>
std::uint32_t hand_over(const dds::core::InstanceHandleSeq& found, Iterator output,
                        std::uint32_t limit) {
  std::uint32_t count = 0;
  for (; count < limit && count < found.size(); ++count) *output++ = found[count];
  return count;
}

}  // namespace gannet::detail
