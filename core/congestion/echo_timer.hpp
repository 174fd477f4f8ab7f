// Pairs another vendor's acknowledgments with the heartbeats that asked for them. An answer does
// not name its question, so only one is open until it seems to be lost. The thread that runs
// discovery owns it.
#pragma once

#include <algorithm>
#include <array>
#include <optional>
#include <span>

#include "core/congestion/rate_control.hpp"

namespace gannet::core {

// A question as it left.
struct Echo {
  Instant sent{};
  std::int64_t bytes_sent = 0;
  double rate = 0;
  Seconds pause{};       // ahead of it. With none it followed a burst, where the queue is longest
  bool limited = false;  // a writer has waited for that rate since the last one
  bool padded = false;   // to the size of a fragment, so that a full queue has no room for it

  bool follows_pause() const noexcept { return pause > Seconds{}; }
};

class EchoTimer {
 public:
  // Cyclone DDS puts off an acknowledgment that repeats one of the last 10 ms.
  static constexpr Duration least_spacing = std::chrono::milliseconds(15);
  static constexpr Seconds noise = std::chrono::microseconds(1500);

  struct Reading {
    Echo echo;
    Instant answered{};
    Seconds queue{};
    int lost = 0;  // the questions just before it
    Echo first_lost{};
  };

  bool may_ask(Instant now) const noexcept;
  void ask(const Echo& echo) noexcept;
  // None if nothing was asked.
  std::optional<Reading> answer(Instant now) noexcept;

  std::span<const Echo> unanswered() const noexcept { return {open_.data(), open_count_}; }
  Seconds last_round_trip() const noexcept { return round_trip_.value_or(Seconds{}); }
  Seconds least_round_trip() const noexcept { return std::ranges::min(least_round_trips_); }

 private:
  bool answers_newest(Instant now) const noexcept;
  Seconds queue_behind(Seconds round_trip, Instant now) noexcept;

  std::array<Echo, 8> open_;  // the first `open_count_`, oldest first
  std::size_t open_count_ = 0;
  Instant answered_at_{};
  std::optional<Seconds> round_trip_;           // of that answer
  std::array<Seconds, 2> least_round_trips_{};  // of this period and of the last
  Instant period_ends_{};
};

}  // namespace gannet::core
