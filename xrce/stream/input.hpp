// The receiving ends of streams. Sequence numbers wrap (RFC 1982).
#pragma once

#include "xrce/wire/payloads.hpp"

namespace gannet::xrce {

// How many reliable messages may be under way: as many as one ACKNACK can name.
inline constexpr unsigned stream_window = 16;

class BestEffortInput {
 public:
  // False for a message that is repeated or has been overtaken.
  bool accept(Sequence sequence) {
    // A number far behind is not an old message: the sender has gone more than half way round
    // while the link was down, or this end slept.
    constexpr unsigned reordering = 1024;
    if (started_ && static_cast<Sequence>(last_ - sequence) < reordering) return false;
    started_ = true;
    last_ = sequence;
    return true;
  }

 private:
  Sequence last_ = 0;
  bool started_ = false;
};

// Knows which messages have come (8.4.14.2). Its owner stores those that it cannot use at once.
class ReliableInput {
 public:
  Sequence expected() const { return expected_; }

  // How far the message lies beyond the expected one. Nothing if it is not wanted: it has come
  // before, or lies outside the window.
  std::optional<unsigned> arrive(Sequence sequence);
  // The owner has stored the message at that distance.
  void hold(unsigned distance) { held_ |= 1U << distance; }
  bool holds_expected() const { return (held_ & 1) != 0; }
  // The owner is done with the expected message.
  void advance();

  // True if the sender has given up messages that never came, so that all that is held, and any
  // half-assembled submessage, is void.
  bool hear(const Heartbeat& heartbeat);
  // Names each missing message once, and again after each heartbeat: eProsima's client answers any
  // negative acknowledgement with its whole history.
  AckNack acknack(StreamId stream);

 private:
  Sequence expected_ = 0;
  // Bit 0 is the expected message.
  std::uint32_t announced_ = 0;
  std::uint32_t held_ = 0;
  std::uint32_t reported_ = 0;
};

}  // namespace gannet::xrce
