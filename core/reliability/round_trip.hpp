// The measured round trip to one peer, and the timeouts that follow from it.
#pragma once

#include <algorithm>
#include <chrono>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::core {

// No routine deadline is nearer, so that setting one never has to wake the timer's thread.
inline constexpr Duration timer_tick = std::chrono::milliseconds(1);

// Discovery talks to every participant at once, and most are slow to answer just then.
constexpr Duration least_timeout(EntityId endpoint) noexcept {
  return is_builtin(endpoint) ? 20 * timer_tick : timer_tick;
}

class RoundTrip {
 public:
  static constexpr Duration longest_timeout = std::chrono::seconds(1);

  // Loss only ever lengthens a measurement, so the estimate falls fast and rises slowly. One whose
  // question was `repeated` is no more than an upper bound.
  void measure(Duration elapsed, bool repeated) noexcept {
    // Threads read the clock before they take their locks, so an answer can seem to come first.
    elapsed = std::max<Duration>(elapsed, std::chrono::microseconds(1));
    if (elapsed < estimate_) {
      estimate_ = measured_ ? (estimate_ + elapsed) / 2 : elapsed;
    } else {
      estimate_ += std::min(elapsed - estimate_, repeated ? estimate_ : longest_timeout) / 4;
    }
    estimate_ = std::min(estimate_, longest_timeout);
    measured_ = true;
  }

  Duration estimate() const noexcept { return estimate_; }
  Duration timeout(Duration least) const noexcept { return std::max(2 * estimate_, least); }

  static Duration back_off(Duration wait, int doublings) noexcept {
    return std::min(wait * (1 << std::clamp(doublings, 0, 10)), longest_timeout);
  }

 private:
  Duration estimate_ = std::chrono::milliseconds(10);
  bool measured_ = false;
};

}  // namespace gannet::core
