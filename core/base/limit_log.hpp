// What peers have been refused, by limit. Any thread notes a refusal without waiting or allocating,
// and one thread logs them later.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::core {

enum class Limit {
  participants,
  stranger_rate,
  handshakes,
  keys,
  endpoints,
  locators,
  types,
  type_request_rate,
  participant_announcement,
  announcement_size,
  discovery_bytes,
  sample_size,
  pending_bytes,
  reader_bytes,
  instances,
  coherent_changes,
  unreadable_sample,
  inbox,
  link_offers,
  connections,
  writer_pool,
  file_size,
  memory,
};

class LimitLog {
 public:
  // `source` is a writer, a participant, or nil where that is not known.
  void note(Limit limit, const Guid& source = {}) noexcept;
  std::uint64_t count(Limit limit) const noexcept {
    return entries_[static_cast<std::size_t>(limit)].count.load(std::memory_order_relaxed);
  }
  // A line for each limit with news, but none within 10 s of that limit's last. So a flood neither
  // fills the log nor hides another kind.
  void report(Instant now) noexcept {
    if (news_.load(std::memory_order_relaxed)) report_news(now);
  }

 private:
  struct Entry {
    std::atomic<std::uint64_t> count{0};
    // Whoever sets `claimed` writes `source`, and publishes it by `named`. The reporter reads it
    // and then clears both.
    std::atomic<bool> claimed{false};
    std::atomic<bool> named{false};
    Guid source;
    Instant quiet_until = Instant::min();
  };

  void report_news(Instant now) noexcept;

  std::array<Entry, static_cast<std::size_t>(Limit::memory) + 1> entries_;
  std::atomic<bool> news_{false};
};

}  // namespace gannet::core
