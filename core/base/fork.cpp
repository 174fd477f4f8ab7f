#include "core/base/fork.hpp"

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>

#include "core/base/descriptor.hpp"

namespace gannet::core {

constinit std::uint32_t detail::forks = 0;

namespace {

constexpr int forking = -1;
constexpr unsigned fork_pause_microseconds = 100;

constinit std::atomic<int> fork_delays{0};
constinit thread_local bool excludes_delays = false;
constinit std::array<std::atomic<void (*)() noexcept>, 16> child_actions{};
constinit std::atomic<std::size_t> child_action_count{0};

// It gives up after some seconds, since a signal or log handler may fork within a delay.
void before_fork() {
  for (int tries = 0; tries < 30'000; ++tries) {
    int none = 0;
    excludes_delays = fork_delays.compare_exchange_strong(none, forking);
    if (excludes_delays) return;
    usleep(fork_pause_microseconds);
  }
}

void after_fork_in_parent() {
  if (excludes_delays) fork_delays.store(0);
}

void after_fork_in_child() {
  ++detail::forks;
  fork_delays.store(0);
  for (const auto& slot : child_actions) {
    if (const auto action = slot.load()) action();
  }
  Descriptor::close_inherited();
}

// At once, so that the application's own handlers take their locks first.
[[maybe_unused]] const int fork_handlers =
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);

}  // namespace

ForkDelay::ForkDelay() noexcept {
  const int error = errno;
  for (int count = fork_delays.load();;) {
    if (count == forking) {
      usleep(fork_pause_microseconds);
      count = fork_delays.load();
    } else if (fork_delays.compare_exchange_weak(count, count + 1)) {
      break;
    }
  }
  errno = error;
}

ForkDelay::~ForkDelay() {
  if (!origin_.inherited()) fork_delays.fetch_sub(1);
}

bool in_forked_child(void (*action)() noexcept) noexcept {
  child_actions.at(child_action_count.fetch_add(1)).store(action);
  return true;
}

}  // namespace gannet::core
