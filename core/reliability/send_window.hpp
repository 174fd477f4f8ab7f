// How much may be on its way to one reader without overflowing its socket buffer.
//
// A socket is drained in order. So once a reader has spoken of a position, as received or as
// missing, all that was sent before it has left the buffer, and a lost datagram does not close the
// window. Amounts are costs: bytes, plus what the kernel charges for each datagram.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>

#include "core/base/time.hpp"
#include "core/wire/position.hpp"

namespace gannet::core {

class SendWindow {
 public:
  // `receive_buffer` is 0 if the reader did not say.
  void fit(std::uint32_t receive_buffer, bool reliable) noexcept;

  // What is on its way over a long path takes no room in the socket.
  void widen_by(std::int64_t in_flight) noexcept { in_flight_ = in_flight; }

  std::int64_t size() const noexcept { return size_ + in_flight_; }
  // None rather than little, which would make short segment batches.
  std::int64_t room() const noexcept {
    const std::int64_t left = size() - (sent_ - drained_);
    return left >= size_ / 8 ? left : 0;
  }
  std::int64_t sent() const noexcept { return sent_; }
  std::int64_t drained() const noexcept { return drained_; }
  bool wants_answer() const noexcept { return sent_ - asked_ >= size_ / 4 + in_flight_ / 8; }

  void charge(std::int64_t cost) noexcept { sent_ += cost; }
  // The sender refused what stood after `position`.
  void refund(std::int64_t cost, Position position) noexcept;
  // The reader was asked to answer for all before `position`.
  void ask(Position position) noexcept;
  // It has spoken of all before `seen`, while the stream stands at `cursor`.
  void answer(Position seen, Position cursor) noexcept;
  // Pacing, where answers are slow or absent: assumes that a window drains in that time.
  void leak(Duration drain_time, Instant now) noexcept;
  // A long run of datagrams was lost, as when a queue overflows. Scattered loss changes nothing.
  void overflowed() noexcept;

 private:
  struct Question {
    Position position;
    std::int64_t sent = 0;
  };

  std::int64_t limit_ = 0;
  std::int64_t size_ = 0;
  std::int64_t in_flight_ = 0;
  std::int64_t sent_ = 0;
  std::int64_t drained_ = 0;
  std::int64_t asked_ = 0;
  std::int64_t shrunk_at_ = -1;  // `sent_` at the last overflow
  Instant leaked_{};
  std::size_t open_ = 0;
  std::array<Question, 8> questions_;  // the first `open_`, oldest first
};

}  // namespace gannet::core
