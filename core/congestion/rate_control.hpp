// The rate at which to send to another Gannet, from what it delivers and how long its queue is.
// docs/protocol.md has the rules and their reasons. One thread at a time owns it.
#pragma once

#include <optional>

#include "core/wire/probe.hpp"

namespace gannet::core {

using Seconds = std::chrono::duration<double>;

class RateControl {
 public:
  static constexpr double least_rate = 8e3;  // all rates are in bytes a second
  static constexpr double first_rate = 12.5e6;
  static constexpr double unlimited_rate = 1e11;
  static constexpr Duration memory = std::chrono::seconds(10);  // of congestion and round trips

  // Returns for how long the sender should pause, so that its own part of the queue drains.
  Seconds learn(const Probe& probe, std::int64_t bytes_sent, Instant now) noexcept;

  double rate() const noexcept { return rate_; }
  // Until then the path counts as a bottleneck.
  Instant congested_until() const noexcept { return congested_until_; }
  // What the path itself holds, beside the peer's socket. A short one counts as none, since there
  // the rate may be far above that at which the socket is read.
  double bytes_in_flight() const noexcept {
    const Seconds round_trip =
        least_round_trip() + std::min(queue_, 2 * others_) - std::chrono::microseconds(500);
    return std::clamp(
        round_trip.count() *
            (congested_until_ != Instant::min() ? rate_ : std::min(rate_, 2 * delivered_)),
        0.0, 16e6);
  }

 private:
  struct Delivery {
    double rate = 0;
    bool is_telling = false;  // else the link may well deliver more
  };

  Seconds least_round_trip() const noexcept {
    return std::min(least_round_trips_[0], least_round_trips_[1]);
  }
  Seconds queue_ahead_of(const Probe& probe, Instant now) noexcept;
  Delivery measure_delivery(const Probe& probe, Seconds behind) noexcept;
  bool loses_too_much(const Probe& probe, Seconds round) noexcept;
  void speed_up(const Probe& probe, double delivered, double gain, Seconds round) noexcept;
  void note_congestion(Instant now) noexcept;

  double rate_ = first_rate;
  double delivered_ = 0;
  Instant congested_until_ = Instant::min();
  std::optional<Probe> last_;

  std::array<Seconds, 2> least_round_trips_{};  // of this period and of the last
  Instant period_ends_{};
  Duration least_delay_{};  // one way, between two clocks
  Seconds last_behind_{};
  Seconds queue_{};   // that stood at the last probe
  Seconds others_{};  // what remains of it after a pause
  Instant paused_at_{};
  Instant clear_since_ = never;  // the rate has been the limit since then, and met no queue

  std::array<Probe, 2> spans_;  // the delivery rate counts from the first
  Probe losses_from_;
  bool queue_seen_ = false;  // since then
  double random_loss_ = 0;
  Instant slowed_at_ = never;  // for loss, until it is known how much of that has remained
};

}  // namespace gannet::core
