// Which of the paths to one peer is in use: one on which the peer is heard. A link can split with
// its carrier up, so only silence tells. docs/network.md has the times.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/time.hpp"

namespace gannet::core {

class PathChoice {
 public:
  // The best comes first. The path in use stays so while it is among them.
  void offer(std::vector<Path> paths);
  std::optional<Path> current() const noexcept;
  std::span<const Path> all() const noexcept { return paths_; }

  // Others may pass an announcement on, so one from an unknown address says nothing of a path.
  void hear(const Locator& source, bool is_announcement, Instant now) noexcept;
  // Data depends on it from now on, so silence is looked into.
  void watch() noexcept { watched_ = true; }

  Instant deadline() const noexcept;
  // Returns the paths on which to ask the peer for an answer. `current` may have changed.
  std::span<const Path> on_timer(Instant now) noexcept;

 private:
  std::vector<Path> paths_;
  std::size_t current_ = 0;
  bool proven_ = false;  // the peer has been heard on the current one
  bool watched_ = false;
  Instant heard_{};
  std::optional<std::size_t> other_;  // on which it was last heard since then
  Instant asking_since_ = never;
  Instant asked_{};
};

}  // namespace gannet::core
