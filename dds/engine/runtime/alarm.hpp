// Tells the service loop when it is next needed, with a system call only if it would sleep past
// that time. All its atomics are sequentially consistent: a caller stores its need and then reads
// the plan, the loop stores its plan and then reads the needs, so one of them sees the other.
#pragma once

#include <algorithm>
#include <atomic>

#include "dds/engine/runtime/clock.hpp"
#include "shm/wake/bell.hpp"

namespace gannet::engine {

class Alarm {
 public:
  // Some endpoint has a timer at `time`.
  void set(Instant time) noexcept {
    Instant due = due_.load();
    while (time < due && !due_.compare_exchange_weak(due, time)) {
    }
    if (time < planned_.load()) interrupt_sleep();
  }

  // The loop should go round once more.
  void wake() noexcept {
    woken_.store(true);
    interrupt_sleep();
  }

  // The rest belongs to the loop.
  const shm::Event& event() const noexcept { return event_; }
  void awake() noexcept {
    planned_.store(Instant::min());
    woken_.store(false);
  }
  // If true, the loop looks at every endpoint and sets the timers that are still to come again.
  bool take_due(Instant now) noexcept {
    if (due_.load() > now) return false;
    due_.store(core::never);
    return true;
  }
  // Returns when the loop must wake, given its `own` next deadline.
  Instant plan(Instant own) noexcept {
    planned_.store(std::min(own, due_.load()));
    return woken_.load() ? Instant::min() : std::min(own, due_.load());
  }

 private:
  void interrupt_sleep() noexcept {
    if (planned_.exchange(Instant::min()) != Instant::min()) event_.signal();
  }

  shm::Event event_;
  std::atomic<Instant> due_{core::never};
  std::atomic<Instant> planned_{Instant::min()};  // the minimum while the loop is awake
  std::atomic<bool> woken_{false};
};

}  // namespace gannet::engine
