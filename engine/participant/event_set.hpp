// What a loop sleeps on: some descriptors, an alarm and a timer. One thread at a time owns it.
#pragma once

#include <cstdint>

#include "engine/runtime/alarm.hpp"

namespace gannet::engine {

class EventSet {
 public:
  // The first wait returns at once.
  explicit EventSet(Alarm& alarm);

  // Readable whenever `wait` would not sleep.
  int descriptor() const noexcept { return epoll_.get(); }
  // `source` is one of the low 30 bits.
  void watch(int descriptor, std::uint32_t source);
  void unwatch(int descriptor) noexcept;

  // Returns the sources that are ready. `plan` follows, after the work.
  std::uint32_t wait(Instant deadline) noexcept;
  // The next wait ends at `own`, or earlier if the alarm says so.
  void plan(Instant own) noexcept;

 private:
  Alarm& alarm_;
  Descriptor epoll_;
  Descriptor timer_;
  Instant timer_set_ = core::never;
};

}  // namespace gannet::engine
