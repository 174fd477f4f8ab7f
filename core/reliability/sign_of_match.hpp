// Whether a remote endpoint has ever spoken to a local one, and so has matched it too. The thread
// that has the local one sets it, and discovery's reads it. It guards nothing, so it is relaxed.
#pragma once

#include <atomic>

namespace gannet::core {

class SignOfMatch {
 public:
  void note() noexcept {
    if (!is_seen()) seen_.store(true, std::memory_order_relaxed);
  }
  bool is_seen() const noexcept { return seen_.load(std::memory_order_relaxed); }

 private:
  std::atomic<bool> seen_{false};
};

}  // namespace gannet::core
