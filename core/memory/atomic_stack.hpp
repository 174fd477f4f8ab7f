// Hands records from any threads to another, through a member of theirs. Nobody waits: a record is
// added with one exchange, and all are removed together, so there is no ABA problem.
#pragma once

#include <atomic>
#include <utility>

namespace gannet::core {

template <class T, T* T::* next>
class AtomicStack {
 public:
  bool empty() const noexcept { return top_.load(std::memory_order_relaxed) == nullptr; }

  void push(T* record) noexcept { push(record, record); }
  // A chain that runs from `newest` to `oldest`. Release (stack): and what the records hold.
  void push(T* newest, T* oldest) noexcept {
    oldest->*next = top_.load(std::memory_order_relaxed);
    while (!top_.compare_exchange_weak(oldest->*next, newest)) {
    }
  }

  T* take_newest_first() noexcept { return top_.exchange(nullptr); }  // Acquire (stack).
  T* take_oldest_first() noexcept {
    T* oldest = nullptr;
    for (T* record = take_newest_first(); record != nullptr;) {
      T* const older = std::exchange(record->*next, oldest);
      oldest = std::exchange(record, older);
    }
    return oldest;
  }

 private:
  std::atomic<T*> top_{nullptr};
};

}  // namespace gannet::core
