#include "tests/dds/model/virtual_clock.hpp"

#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>

namespace model {
namespace {

using Nanoseconds = std::int64_t;
constexpr Nanoseconds second = 1'000'000'000;
constexpr Nanoseconds disarmed = INT64_MAX;

std::atomic<bool> running{false};
std::atomic<Nanoseconds> passed{0};
// Ahead of the kernel's clock, so that no wait until a time ends by itself.
std::atomic<Nanoseconds> monotonic_start{0};

// An eventfd stands in for each timerfd. Unlike that, it is readable as soon as it has been fired.
struct Timer {
  int event = -1;  // a duplicate, since the owner closes its own without notice
  Nanoseconds due = disarmed;
};
std::mutex timers_mutex;
std::map<int, Timer> timers;

Nanoseconds nanoseconds_in(const timespec& time) { return time.tv_sec * second + time.tv_nsec; }

void fire_if_due(Timer& timer) {
  if (timer.due > passed) return;
  timer.due = disarmed;
  eventfd_write(timer.event, 1);
}

}  // namespace

VirtualClock::VirtualClock() {
  const auto start = std::chrono::steady_clock::now() + std::chrono::hours(24);
  monotonic_start = Duration(start.time_since_epoch()).count();
  passed = 0;
  running = true;
}

VirtualClock::~VirtualClock() {
  running = false;
  const std::scoped_lock lock(timers_mutex);
  for (const auto& [descriptor, timer] : timers) close(timer.event);
  timers.clear();
}

VirtualClock::Duration VirtualClock::elapsed() const { return Duration(passed); }

VirtualClock::Duration VirtualClock::until_next_timer() const {
  const std::scoped_lock lock(timers_mutex);
  Nanoseconds next = disarmed;
  for (const auto& [descriptor, timer] : timers) next = std::min(next, timer.due);
  return Duration(next - passed);
}

void VirtualClock::advance(Duration duration) {
  const std::scoped_lock lock(timers_mutex);
  passed += duration.count();
  for (auto& [descriptor, timer] : timers) fire_if_due(timer);
}

extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
  const bool wall = clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE;
  const bool coarse = clock == CLOCK_REALTIME_COARSE || clock == CLOCK_MONOTONIC_COARSE;
  if (!running || !(wall || coarse || clock == CLOCK_MONOTONIC)) {
    return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
  }
  const Nanoseconds start = wall ? VirtualClock::epoch.count() * second : monotonic_start.load();
  const Nanoseconds now = start + (coarse ? passed.load() : ++passed);
  *time = {now / second, now % second};
  return 0;
}

extern "C" int timerfd_create(int /*clock*/, int /*flags*/) noexcept {
  const int descriptor = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  if (descriptor < 0) return descriptor;
  const std::scoped_lock lock(timers_mutex);
  if (timers.contains(descriptor)) close(timers[descriptor].event);
  timers[descriptor] = {.event = dup(descriptor)};
  return descriptor;
}

extern "C" int timerfd_settime(int descriptor, int flags, const itimerspec* setting,
                               itimerspec* /*former*/) noexcept {
  const std::scoped_lock lock(timers_mutex);
  Timer& timer = timers.at(descriptor);
  eventfd_t expirations = 0;
  eventfd_read(timer.event, &expirations);
  const Nanoseconds value = nanoseconds_in(setting->it_value);
  timer.due = value == 0                         ? disarmed
              : (flags & TFD_TIMER_ABSTIME) != 0 ? value - monotonic_start
                                                 : value + passed;
  fire_if_due(timer);
  return 0;
}

}  // namespace model
