// What a forked child makes of its parent's state. It inherits memory and descriptors but no
// threads, so it must neither use nor tidy up what they had.
#pragma once

#include <cstdint>

namespace gannet::core {

namespace detail {
[[gnu::visibility(
    "hidden")]] extern std::uint32_t forks;  // changes only in a child, while that has one thread
}

// Remembers the process in which it was made.
class Origin {
 public:
  bool inherited() const noexcept { return forks_ != detail::forks; }

 private:
  std::uint32_t forks_ = detail::forks;
};

// Keeps other threads from forking while state that a child needs is changed. Any number may exist
// at once, and they wait only for a fork in progress.
class ForkDelay {
 public:
  ForkDelay() noexcept;
  ForkDelay(const ForkDelay&) = delete;
  ForkDelay& operator=(const ForkDelay&) = delete;
  ~ForkDelay();

 private:
  Origin origin_;
};

// Has each forked child call `action` before `fork` returns, while the descriptors are still open.
// Call it once for each action. It returns true, for the initializer of a static.
bool in_forked_child(void (*action)() noexcept) noexcept;

}  // namespace gannet::core
