// How a participant names itself and its entities.
#pragma once

#include "core/discovery/records.hpp"

namespace gannet::engine {

// The vendor id, which is "unknown", and ten random bytes (RTPS 9.3.1.5).
core::GuidPrefix random_prefix();

// The host, process and program, under the property names that other vendors' tools read.
core::Properties process_properties();

// The kinds of RTPS table 9.1.
enum class EntityKind : std::uint32_t {
  keyed_writer = 2,
  writer = 3,
  reader = 4,
  keyed_reader = 7,
  publisher = 8,
  subscriber = 9,
};

constexpr core::EntityId entity_id(std::uint32_t number, EntityKind kind) noexcept {
  return static_cast<core::EntityId>(number << 8 | static_cast<std::uint32_t>(kind));
}

}  // namespace gannet::engine
