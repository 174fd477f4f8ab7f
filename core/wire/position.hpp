// A place in a writer's stream, which may lie inside a fragmented change.
#pragma once

#include <compare>
#include <cstdint>

#include "core/base/guid.hpp"

namespace gannet::core {

// It stands after all changes below `sequence`, and after that many of its fragments.
struct Position {
  SequenceNumber sequence = 0;
  std::uint32_t fragment = 0;

  friend constexpr auto operator<=>(const Position&, const Position&) = default;
};

}  // namespace gannet::core
