// The wall clock for one thread's timestamps. Reading the host's takes a quarter of a small write,
// so while samples follow each other closely it is read about once a `span`, and the processor's
// counter fills in between.
//
// The counter is trusted only while it has predicted the last reading to within `tolerance`. That
// one check covers a counter that is unsteady or absent, and a clock that is slewed or stepped.
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>

#include "core/base/processor.hpp"
#include "engine/runtime/clock.hpp"

namespace gannet::engine {

struct HostTime {
  static std::uint64_t count() noexcept { return core::cycle_count(); }
  static core::Timestamp wall() noexcept { return wall_now(); }
};

template <class Time = HostTime>
class StreamClock {
 public:
  static constexpr Duration span = std::chrono::microseconds(250);
  static constexpr Duration tolerance = std::chrono::nanoseconds(100);

  // It goes back only when the host's clock has.
  core::Timestamp now() noexcept {
    if (!busy_) return read();
    const std::uint64_t count = Time::count();
    if (count - anchor_count_ >= reach_) [[unlikely]]
      return read();
    return last_ = std::max(last_, predict(count));
  }

  // Once a sample has gone: makes the reading that would soon hold up another.
  void renew() noexcept {
    if (last_ - anchor_ > span * 3 / 4 && busy_) [[unlikely]]
      read();
  }

  // The time that follows `last`: a little behind it is an error of reading, and no step back.
  static core::Timestamp following(core::Timestamp last, core::Timestamp time) noexcept {
    return time >= last || last - time > 2 * span ? time : last;
  }

 private:
  static constexpr int fraction_bits = 32;

  core::Timestamp predict(std::uint64_t count) const noexcept {
    return anchor_ + Duration((count - anchor_count_) * scale_ >> fraction_bits);
  }

  [[gnu::noinline]] core::Timestamp read() noexcept {
    const core::Timestamp wall = Time::wall();
    const Duration elapsed = wall - anchor_;
    if (busy_ && (elapsed >= span / 2 || elapsed < Duration{})) calibrate(wall);
    busy_ = wall - last_ < span / 8;
    return last_ = following(last_, wall);
  }

  void calibrate(core::Timestamp wall) noexcept {
    // After the clock, which first waits for whatever the kernel's tick has changed.
    const std::uint64_t count = Time::count();
    const Duration elapsed = wall - anchor_;
    const bool comparable = elapsed > Duration{} && elapsed < 4 * span && count != anchor_count_;
    const bool foreseen = comparable && std::chrono::abs(predict(count) - wall) <= tolerance;
    scale_ = comparable ? scaled(elapsed) / (count - anchor_count_) : 0;
    reach_ = foreseen && scale_ != 0 ? scaled(span) / scale_ : 0;
    anchor_count_ = count;
    anchor_ = wall;
  }

  static std::uint64_t scaled(Duration time) noexcept {
    return static_cast<std::uint64_t>(time.count()) << fraction_bits;
  }

  bool busy_ = false;
  std::uint64_t reach_ = 0;  // in counts from the anchor; 0 while the counter is not trusted
  std::uint64_t scale_ = 0;  // nanoseconds a count, in fixed point
  std::uint64_t anchor_count_ = 0;
  core::Timestamp anchor_{};
  core::Timestamp last_{};
};

}  // namespace gannet::engine
