// What one reader has asked for again: first while it waits to be sent, and then while it is on its
// way. The reader lists what it misses in every answer, and none of that must be sent twice.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "core/base/function_ref.hpp"
#include "core/base/time.hpp"
#include "core/wire/position.hpp"

namespace gannet::core {

class Repairs {
 public:
  struct Range {
    Position from;
    Position to;
  };

  // Forgets what is acknowledged, and what the reader would have had by its present answer.
  void expire(SequenceNumber acknowledged, Instant now, Duration round_trip,
              std::int64_t drained) noexcept;
  // Adds those parts that are not here yet. Without room it does not, and the reader asks again.
  void request(Range range, FunctionRef<void(Range)> added) noexcept;

  bool any_waiting() const noexcept { return waiting_ != 0; }
  Range first_waiting() const noexcept;
  // All that waited below `end` has left. `sent_before` is SendWindow::sent.
  void mark_sent(Position end, Instant now, std::int64_t sent_before) noexcept;
  void drop_waiting() noexcept;

 private:
  struct Entry : Range {
    Instant sent = never;
    std::int64_t sent_before = 0;
  };

  bool insert(std::size_t index, const Entry& entry) noexcept;

  std::vector<Entry> entries_;  // in order, and apart
  std::size_t waiting_ = 0;
  std::size_t first_waiting_ = 0;  // none waits before it
};

}  // namespace gannet::core
