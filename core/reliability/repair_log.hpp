// The repairs lately sent to one reader. It lists what it misses in every answer, also while the
// repair is still on its way, and that must not be sent twice.
#pragma once

#include <array>
#include <cstdint>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::core {

class RepairLog {
 public:
  struct Entry {
    SequenceNumber fragments_of = 0;  // 0 if the numbers are sequence numbers
    std::int64_t from = 0;
    std::int64_t to = 0;
    Instant time{};
    std::int64_t sent_before = 0;  // SendWindow::sent
  };

  void add(const Entry& entry) noexcept { entries_[next_++ % entries_.size()] = entry; }

  // Forgets each repair that the reader would have had by the time of its present answer.
  void expire(Instant now, Duration round_trip, std::int64_t drained) noexcept {
    for (Entry& entry : entries_) {
      const Duration on_its_way = drained < entry.sent_before ? 2 * round_trip : round_trip / 2;
      if (now - entry.time >= on_its_way) entry.to = 0;
    }
  }

  bool covers(SequenceNumber fragments_of, std::int64_t number) const noexcept {
    for (const Entry& entry : entries_) {
      if (number < entry.to && number >= entry.from && fragments_of == entry.fragments_of) {
        return true;
      }
    }
    return false;
  }

 private:
  std::array<Entry, 16> entries_;
  std::size_t next_ = 0;
};

}  // namespace gannet::core
