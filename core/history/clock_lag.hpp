// How far a remote writer's clock is plainly behind this host's.
//
// A writer sends no sample that has expired by its own clock. So while none of its samples arrives
// alive, the clocks disagree, and LIFESPAN counts from reception instead (DDS 2.2.3.16).
#pragma once

#include <algorithm>

#include "core/base/time.hpp"

namespace gannet::core {

class ClockLag {
 public:
  // Takes the end of a sample's life by the writer's clock, and returns it by this host's.
  Instant correct(Instant end, Instant arrival, Duration lifespan) noexcept {
    if (end > arrival) {
      trusted_ = true;
      late_since_ = never;
      return end;
    }
    // One late sample may be a repair. A whole lifespan of them is a clock that was set back.
    late_since_ = std::min(late_since_, arrival);
    trusted_ = trusted_ && arrival < after(late_since_, lifespan);
    return trusted_ ? end : after(arrival, lifespan);
  }
  // The reader itself has kept changes waiting.
  void excuse_delay() noexcept { late_since_ = never; }

 private:
  bool trusted_ = false;
  Instant late_since_ = never;
};

}  // namespace gannet::core
