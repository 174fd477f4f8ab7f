// A priority-inheriting lock that costs one atomic operation to take and one to release.
#pragma once

#include <atomic>
#include <cstdint>

namespace gannet::engine {

class Lock {
 public:
  // Sequentially consistent, as is `unlock`: Strand relies on it to hand over work.
  bool try_lock() noexcept {
    std::uint32_t free = 0;
    return holder_.compare_exchange_strong(free, thread_id());
  }
  bool is_free() const noexcept { return holder_.load() == 0; }
  // Spins for some microseconds at most, while another thread has it.
  void await_briefly() const noexcept;
  void lock() noexcept {
    if (!try_lock()) wait_for_holder();
  }
  void unlock() noexcept {
    std::uint32_t self = own_id_;
    if (!holder_.compare_exchange_strong(self, 0)) hand_over();
  }

 private:
  static std::uint32_t thread_id() noexcept { return own_id_ != 0 ? own_id_ : learn_thread_id(); }
  [[gnu::noinline, gnu::cold]] static std::uint32_t learn_thread_id() noexcept;
  [[gnu::noinline]] void wait_for_holder() noexcept;
  [[gnu::noinline]] void hand_over() noexcept;

  [[gnu::tls_model("initial-exec")]] static inline thread_local std::uint32_t own_id_ = 0;
  std::atomic<std::uint32_t> holder_{0};  // a priority-inheriting futex
};

}  // namespace gannet::engine
