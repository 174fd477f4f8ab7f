// While one of these lives, the process's clocks and timers move only when it says so. The program
// defines clock_gettime and the timerfd calls for that, so the code under test is as it is shipped.
#pragma once

#include <chrono>

namespace model {

class VirtualClock {
 public:
  using Duration = std::chrono::nanoseconds;
  // The wall clock starts here: in the past, so that the kernel's timestamps are never mistaken for
  // older ones.
  static constexpr std::chrono::seconds epoch{1'000'000'000};

  VirtualClock();
  VirtualClock(const VirtualClock&) = delete;
  VirtualClock& operator=(const VirtualClock&) = delete;
  ~VirtualClock();

  // Each reading of a precise clock also adds a nanosecond, so that no two are equal.
  Duration elapsed() const;
  Duration until_next_timer() const;
  // Fires the timers that are then due.
  void advance(Duration duration);
};

}  // namespace model
