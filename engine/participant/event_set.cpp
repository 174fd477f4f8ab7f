#include "engine/participant/event_set.hpp"

#include <sys/epoll.h>
#include <sys/timerfd.h>

#include <algorithm>
#include <array>
#include <utility>

namespace gannet::engine {
namespace {

constexpr std::uint32_t alarm_source = 1U << 30;
constexpr std::uint32_t timer_source = 1U << 31;

}  // namespace

EventSet::EventSet(Alarm& alarm)
    : alarm_(alarm),
      epoll_(Descriptor(epoll_create1(EPOLL_CLOEXEC), "creating an epoll set")),
      timer_(Descriptor(timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC | TFD_NONBLOCK),
                        "creating a timer")) {
  watch(alarm.event().descriptor().get(), alarm_source);
  watch(timer_.get(), timer_source);
  plan(Instant::min());
}

void EventSet::watch(int descriptor, std::uint32_t source) {
  epoll_event event{.events = EPOLLIN, .data = {.u32 = source}};
  if (epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
    throw_system_error("watching a descriptor");
  }
}

void EventSet::unwatch(int descriptor) noexcept {
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, descriptor, nullptr);
}

std::uint32_t EventSet::wait(Instant deadline) noexcept {
  int milliseconds = -1;
  if (deadline != core::never) {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - monotonic_now());
    milliseconds = static_cast<int>(std::clamp<std::int64_t>(left.count(), 0, INT32_MAX));
  }
  std::array<epoll_event, 8> events{};
  const int count =
      epoll_wait(epoll_.get(), events.data(), static_cast<int>(events.size()), milliseconds);
  std::uint32_t ready = 0;
  for (int index = 0; index < count; ++index) ready |= events[index].data.u32;

  alarm_.awake();
  if ((ready & alarm_source) != 0) alarm_.event().clear();
  if ((ready & timer_source) != 0) timer_set_ = Instant::min();  // setting it again clears it
  return ready;
}

void EventSet::plan(Instant own) noexcept {
  const Instant time = std::max(alarm_.plan(own), Instant(Duration(1)));
  if (std::exchange(timer_set_, time) == time) return;
  const auto nanoseconds = time == core::never ? 0 : time.time_since_epoch().count();
  const itimerspec setting{.it_value = {nanoseconds / 1'000'000'000, nanoseconds % 1'000'000'000}};
  timerfd_settime(timer_.get(), TFD_TIMER_ABSTIME, &setting, nullptr);
}

}  // namespace gannet::engine
