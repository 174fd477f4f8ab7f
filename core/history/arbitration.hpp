// The rules that decide between writers' changes to one instance. A reader's cache and the
// durability service both follow them.
#pragma once

#include <cstdint>
#include <tuple>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::core {

// A writer's claim to an instance under exclusive OWNERSHIP.
struct Claim {
  Guid writer;
  std::int32_t strength = 0;
  Instant until = never;  // when it will have missed its deadline

  // DDS 2.2.3.9.2 leaves a tie to the implementation; every vendor gives it to the lower GUID.
  bool excludes(const Claim& other, Instant now) const noexcept {
    return until > now &&
           (strength != other.strength ? strength > other.strength : writer < other.writer);
  }
};

// The newest change of an instance under BY_SOURCE_TIMESTAMP.
struct SourceOrder {
  Timestamp newest = no_timestamp;
  Guid writer;

  // Whether a change comes too late. A tie goes to the lower GUID.
  bool excludes(Timestamp timestamp, const Guid& from) const noexcept {
    return std::tie(timestamp, writer) < std::tie(newest, from);
  }
};

// LIFESPAN: a sample is gone from this time on.
constexpr Timestamp end_of_life(Timestamp source_timestamp, Duration lifespan) noexcept {
  return after(source_timestamp, lifespan);
}

}  // namespace gannet::core
