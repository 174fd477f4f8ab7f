// Which of a sender's latest counters have come.
#pragma once

#include <bitset>
#include <cstdint>

namespace gannet::security {

class ReplayWindow {
 public:
  // The counter is the sender's for all destinations and threads, so they come far out of order.
  static constexpr std::uint64_t size = 8192;

  // False if it has come before, or is too old to tell.
  bool admit(std::uint64_t counter) noexcept {
    if (counter > newest_) {
      if (counter - newest_ >= size) {
        seen_.reset();
        newest_ = counter;
      }
      while (newest_ < counter) seen_[++newest_ % size] = false;
    }
    if (newest_ - counter >= size || seen_[counter % size]) return false;
    seen_[counter % size] = true;
    return true;
  }

 private:
  std::bitset<size> seen_;
  std::uint64_t newest_ = 0;
};

}  // namespace gannet::security
