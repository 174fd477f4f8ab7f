// Protection can turn one datagram into several. If the socket takes only the first of those, the
// rest wait here: the sender's next try would begin with the first again, and might never get on.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <memory>

#include "core/base/datagram.hpp"

namespace gannet::security {

// Any thread may use it, and none waits.
class Remainder {
 public:
  // Each entry has one part. False if they do not fit, or another thread is at it.
  bool keep(std::span<const core::Datagram> entries) noexcept {
    if (claimed_.exchange(true, std::memory_order_acquire)) return false;
    std::size_t count = count_.load(std::memory_order_relaxed);
    std::size_t size = used_;
    for (const core::Datagram& entry : entries) size += entry.parts.front().size();
    const bool fits = size <= room && count + entries.size() <= entries_.size();
    for (const core::Datagram& entry : entries.first(fits ? entries.size() : 0)) {
      std::byte* const place = &bytes_[used_];
      parts_[count] = {place, std::ranges::copy(entry.parts.front(), place).out};
      used_ += parts_[count].size();
      entries_[count] = entry;
      entries_[count].parts = {&parts_[count], 1};
      ++count;
    }
    count_.store(count, std::memory_order_relaxed);
    claimed_.store(false, std::memory_order_release);  // pairs with the next claim
    return fits;
  }

  // Returns whether nothing is left, and so whether there may be room for more.
  bool drain(core::DatagramSender& sender) noexcept {
    if (count_.load(std::memory_order_relaxed) == 0) [[likely]]
      return true;
    if (claimed_.exchange(true, std::memory_order_acquire)) return false;
    const std::size_t count = count_.load(std::memory_order_relaxed);
    if (sent_ < count) sent_ += sender.send(std::span(entries_).subspan(sent_, count - sent_));
    const bool drained = sent_ == count;
    if (drained) {
      sent_ = used_ = 0;
      count_.store(0, std::memory_order_relaxed);
    }
    claimed_.store(false, std::memory_order_release);  // likewise
    return drained;
  }

 private:
  static constexpr std::size_t room = 8 * core::max_datagram_size;

  std::atomic<bool> claimed_{false};
  std::atomic<std::size_t> count_{0};
  std::size_t sent_ = 0;
  std::size_t used_ = 0;
  std::array<core::Datagram, 128> entries_;
  std::array<core::Bytes, 128> parts_{};
  const std::unique_ptr<std::byte[]> bytes_ = std::make_unique_for_overwrite<std::byte[]>(room);
};

}  // namespace gannet::security
