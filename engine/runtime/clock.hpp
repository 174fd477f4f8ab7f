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

// The wall clock at a monotonic time that has just been read, for a fraction of a second reading.
// The two differ by a constant that only a step changes, and a step changes the coarse wall clock.
class WallClock {
 public:
  core::Timestamp at(Instant now) noexcept {
    const Duration tick = read_clock(CLOCK_REALTIME_COARSE);
    if (tick != tick_) [[unlikely]] {
      const Duration offset = tick - read_clock(CLOCK_MONOTONIC_COARSE);
      if (read_clock(CLOCK_REALTIME_COARSE) != tick) return wall_now();
      tick_ = tick;
      offset_ = offset;
    }
    return core::Timestamp(now.time_since_epoch() + offset_);
  }

 private:
  Duration tick_{};
  Duration offset_{};
};

}  // namespace gannet::engine
