// Whose turn it is to use one writer or reader.
//
// Taking a free turn is one atomic operation. Only an application's own calls ever wait for one,
// and they lend their priority to the holder. Threads that serve many endpoints only try, and
// leave their work to the holder if they fail.
#pragma once

#include <atomic>
#include <cstdint>

namespace gannet::engine {

class Turn {
 public:
  // Sequentially consistent, as is `unlock`: Station relies on it to hand over work.
  bool try_lock() noexcept {
    std::uint32_t free = 0;
    return holder_.compare_exchange_strong(free, thread_id());
  }
  bool try_lock_briefly() noexcept;
  void lock() noexcept {
    if (!try_lock()) wait_for_turn();
  }
  void unlock() noexcept {
    std::uint32_t self = own_id_;
    if (!holder_.compare_exchange_strong(self, 0)) hand_over();
  }

 private:
  static std::uint32_t thread_id() noexcept { return own_id_ != 0 ? own_id_ : learn_thread_id(); }
  [[gnu::noinline, gnu::cold]] static std::uint32_t learn_thread_id() noexcept;
  [[gnu::noinline]] void wait_for_turn() noexcept;
  [[gnu::noinline]] void hand_over() noexcept;

  [[gnu::tls_model("initial-exec")]] static inline thread_local std::uint32_t own_id_ = 0;
  std::atomic<std::uint32_t> holder_{0};  // a priority-inheriting futex
};

}  // namespace gannet::engine
