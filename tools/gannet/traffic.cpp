#include "tools/gannet/traffic.hpp"

#include <cmath>
#include <iterator>

namespace gannet::tools {

bool SeenSequences::insert(core::SequenceNumber number) {
  const auto next = runs_.upper_bound(number);
  auto run = next == runs_.begin() ? runs_.end() : std::prev(next);
  if (run != runs_.end() && run->second >= number) return false;
  if (run == runs_.end() || run->second != number - 1) run = runs_.emplace(number, number).first;
  run->second = number;
  if (next != runs_.end() && next->first - 1 == number) {
    run->second = next->second;
    runs_.erase(next);
  }
  if (runs_.size() > max_gaps + 1) {
    const auto second = std::next(runs_.begin());
    runs_.begin()->second = second->second;
    runs_.erase(second);
  }
  return true;
}

void Jitter::add(core::Duration sent, core::Duration received) noexcept {
  const auto delay =
      static_cast<std::uint64_t>(received.count()) - static_cast<std::uint64_t>(sent.count());
  const auto change = static_cast<double>(static_cast<std::int64_t>(delay - delay_));
  if (started_) nanoseconds_ += (std::abs(change) - nanoseconds_) / 16;
  started_ = true;
  delay_ = delay;
}

}  // namespace gannet::tools
