// Tells the service loop when it is next needed, with a system call only if it would sleep past
// that time. All its atomics are sequentially consistent: a caller stores its need and then reads
// the plan, the loop stores its plan and then reads the needs, so one of them sees the other.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>

#include "core/base/guid.hpp"
#include "engine/runtime/clock.hpp"
#include "shm/wake/doorbell.hpp"

namespace gannet::engine {

class Alarm {
 public:
  // Endpoints are in groups, so that one timer does not make the loop look at them all.
  static constexpr std::size_t groups = 61;
  static constexpr std::size_t group_of(core::EntityId endpoint) noexcept {
    return static_cast<std::uint32_t>(endpoint) % groups;
  }

  Alarm() {
    for (std::atomic<Instant>& due : due_by_group_) due.store(core::never);
  }

  // Some endpoint of the group has a timer at `time`.
  void set(std::size_t group, Instant time) noexcept {
    lower(due_by_group_[group], time);
    lower(due_, time);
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
  // `check` looks at the endpoints of a group that is due, and returns its next timer.
  template <class Check>
  void check_due(Instant now, Check check) {
    if (due_.load() > now) return;
    due_.store(core::never);
    for (std::size_t group = 0; group < groups; ++group) {
      std::atomic<Instant>& due = due_by_group_[group];
      if (due.load() <= now) {
        due.store(core::never);
        lower(due, check(group));
      }
      lower(due_, due.load());
    }
  }
  // Returns when the loop must wake, given its `own` next deadline.
  Instant plan(Instant own) noexcept {
    planned_.store(std::min(own, due_.load()));
    return woken_.load() ? Instant::min() : std::min(own, due_.load());
  }

 private:
  static void lower(std::atomic<Instant>& due, Instant time) noexcept {
    Instant known = due.load();
    while (time < known && !due.compare_exchange_weak(known, time)) {
    }
  }
  void interrupt_sleep() noexcept {
    if (planned_.exchange(Instant::min()) != Instant::min()) event_.signal();
  }

  shm::Event event_;
  std::atomic<Instant> due_{core::never};
  std::atomic<Instant> planned_{Instant::min()};  // the minimum while the loop is awake
  std::atomic<bool> woken_{false};
  std::array<std::atomic<Instant>, groups> due_by_group_;
};

}  // namespace gannet::engine
