// The rate at which to send to another vendor, which returns no probes. Its readers answer late or
// never, but its discovery answers a heartbeat at once and over the same path: an echo.
// docs/protocol.md has the rules. The thread that runs discovery owns it.
#pragma once

#include <array>
#include <optional>

#include "core/congestion/rate_control.hpp"

namespace gannet::core {

class EchoControl {
 public:
  // Cyclone DDS puts off an acknowledgment that repeats one of the last 10 ms.
  static constexpr Duration least_spacing = std::chrono::milliseconds(15);

  // An answer does not name its question, so only one is open, until it seems to be lost.
  bool may_ask(Instant now) const noexcept { return !open_ || now >= ask_again_at_; }
  void ask(const Probe& question) noexcept;
  // `bytes_lost` counts what reliable readers have asked for again. False if nothing was asked.
  bool answer(std::int64_t bytes_lost, Instant now) noexcept;

  double rate() const noexcept { return rate_; }
  Instant congested_until() const noexcept { return congested_until_; }
  double bytes_in_flight() const noexcept;

 private:
  struct Reading {
    Probe question;
    Instant answered{};
    Seconds queue{};
    std::int64_t bytes_lost = 0;
  };

  Seconds queue_behind(Seconds round_trip, Instant now) noexcept;
  void follow_queue(const Reading& before, const Reading& reading) noexcept;
  void follow_losses(const Reading& reading) noexcept;
  void slow_to(double rate, Instant now) noexcept;

  double rate_ = RateControl::first_rate;
  double delivered_ = 0;
  double capacity_ = 0;  // what was delivered when a queue last stood
  int clear_rounds_ = 0;
  Instant congested_until_ = Instant::min();

  std::optional<Probe> open_;
  Instant ask_again_at_{};
  std::optional<Reading> last_;
  std::array<Seconds, 2> least_round_trips_{};  // of this period and of the last
  Instant period_ends_{};

  Reading losses_from_;
  double random_loss_ = 0;
  std::optional<double> loss_before_slowing_;
};

}  // namespace gannet::core
