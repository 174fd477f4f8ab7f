// The host's clocks, which the core is told and never reads.
#pragma once

#include <chrono>
#include <ctime>

#include "core/base/time.hpp"

namespace gannet::engine {

using core::Duration;
using core::Instant;

// Not through std::chrono, whose clocks are a call further away.
inline Duration read_clock(clockid_t clock) noexcept {
  timespec time;
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + Duration(time.tv_nsec);
}

inline Instant monotonic_now() noexcept { return Instant(read_clock(CLOCK_MONOTONIC)); }
inline core::Timestamp wall_now() noexcept { return core::Timestamp(read_clock(CLOCK_REALTIME)); }

}  // namespace gannet::engine
