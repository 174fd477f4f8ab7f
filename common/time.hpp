// The two kinds of time.
#pragma once

#include <chrono>

namespace gannet::detail {

using Duration = std::chrono::nanoseconds;
// Monotonic: every timer uses it.
using Instant = std::chrono::time_point<std::chrono::steady_clock, Duration>;
// Wall-clock: only the timestamps of samples use it.
using Timestamp = std::chrono::time_point<std::chrono::system_clock, Duration>;

inline constexpr Duration forever = Duration::max();
inline constexpr Instant never = Instant::max();
inline constexpr Timestamp no_timestamp = Timestamp::min();

// Saturates, so that a wait of `forever` ends at `never`.
template <class TimePoint>
constexpr TimePoint after(TimePoint start, Duration wait) noexcept {
  const Duration since = start.time_since_epoch();
  const bool overflows = since > Duration::zero() && wait > Duration::max() - since;
  return wait == forever || overflows ? TimePoint::max() : start + wait;
}

}  // namespace gannet::detail
