// One limit on the memory of several pools. Each asks before it grows, and what some keep idle is
// freed before another is refused. One thread at a time owns it.
#pragma once

#include <cstddef>

namespace gannet::core {

class MemoryLimit {
 public:
  explicit MemoryLimit(std::size_t limit) noexcept : limit_(limit) {}

  // Whether the pools may grow by `bytes`, and still leave `spare`.
  bool permits(std::size_t bytes, std::size_t spare = 0) noexcept {
    return (bytes == 0 && spare <= room_) || permits_after_counting(bytes, spare);
  }
  // What an addition leaves spare, so that a sample of that size can still replace another.
  std::size_t headroom(std::size_t size) const noexcept { return limit_ / 16 + 3 * size; }
  // The most that a pool of records adds at once.
  std::size_t step() const noexcept { return limit_ / 256; }

 protected:
  ~MemoryLimit() = default;

 private:
  virtual std::size_t footprint() const noexcept = 0;
  virtual void trim() noexcept = 0;

  [[gnu::noinline]] bool permits_after_counting(std::size_t bytes, std::size_t spare) noexcept {
    const auto fits = [&] {
      const std::size_t held = footprint();
      room_ = held < limit_ ? limit_ - held : 0;
      return bytes + spare <= room_;
    };
    if (!fits() && (trim(), !fits())) return false;
    room_ -= bytes;
    return true;
  }

  const std::size_t limit_;
  std::size_t room_ = 0;  // as last counted
};

}  // namespace gannet::core
