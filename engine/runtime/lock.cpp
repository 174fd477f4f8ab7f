#include "engine/runtime/lock.hpp"

#include <linux/futex.h>
#include <pthread.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "core/base/processor.hpp"

namespace gannet::engine {

std::uint32_t Lock::learn_thread_id() noexcept {
  [[maybe_unused]] static const int forgets_in_child =
      pthread_atfork(nullptr, nullptr, [] { own_id_ = 0; });
  own_id_ = static_cast<std::uint32_t>(gettid());
  return own_id_;
}

void Lock::await_briefly() const noexcept {
  for (int attempt = 0; attempt < 200; ++attempt) {
    const std::uint32_t holder = holder_.load(std::memory_order_relaxed) & FUTEX_TID_MASK;
    if (holder == 0 || holder == thread_id()) return;
    core::spin_pause();
  }
}

void Lock::wait_for_holder() noexcept {
  for (int round = 0; round < 8; ++round) {
    await_briefly();
    if (try_lock()) return;
  }
  while (syscall(SYS_futex, &holder_, FUTEX_LOCK_PI_PRIVATE, 0, nullptr, nullptr, 0) != 0) {
    if (try_lock()) return;
    sched_yield();
  }
  holder_.fetch_or(0);  // Acquire (handed over): the kernel's own store is outside the C++ model.
}

void Lock::hand_over() noexcept {
  holder_.fetch_or(0);  // Release (handed over).
  syscall(SYS_futex, &holder_, FUTEX_UNLOCK_PI_PRIVATE, 0, nullptr, nullptr, 0);
}

}  // namespace gannet::engine
