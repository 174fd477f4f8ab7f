// The rate at which to send to another vendor, which returns no probes. Its readers answer late or
// never, but its discovery answers a heartbeat at once and over the same path: an echo.
// docs/protocol.md has the rules. The thread that runs discovery owns it.
#pragma once

#include <optional>

#include "core/congestion/echo_timer.hpp"

namespace gannet::core {

class EchoControl {
 public:
  // How the next question is to leave.
  struct Plan {
    Seconds pause{};                      // ahead of it. With none it follows a burst
    std::int64_t padded_after_bytes = 0;  // since the last one
  };

  bool may_ask(Instant now) const noexcept { return timer_.may_ask(now); }
  Plan plan(Instant now) const noexcept;
  void ask(const Echo& echo) noexcept { timer_.ask(echo); }
  // `bytes_lost` counts what reliable readers have asked for again. False if nothing was asked.
  bool answer(std::int64_t bytes_lost, Instant now) noexcept;

  Seconds last_round_trip() const noexcept { return timer_.last_round_trip(); }
  double rate() const noexcept { return rate_; }
  Instant congested_until() const noexcept {
    return std::max(congested_until_, short_queue_until_);
  }
  double bytes_in_flight() const noexcept;

 private:
  using Reading = EchoTimer::Reading;

  bool is_pause_due() const noexcept;
  Seconds noise() const noexcept;
  bool shares_queue() const noexcept { return pauses_until_alone_ != 0; }
  void measure_use(const Echo& echo) noexcept;
  void follow_queue(const Reading& before, const Reading& reading) noexcept;
  void speed_up(Instant now) noexcept;
  void follow_share(const Reading& before, const Reading& reading) noexcept;
  void follow_lost_echoes(const Reading& reading) noexcept;
  void back_off_from_overflow(const Echo& lost, Instant now) noexcept;
  void follow_repairs(const Reading& reading, std::int64_t bytes_lost) noexcept;
  void slow_to(double rate, Instant now) noexcept;

  EchoTimer timer_;
  double rate_ = RateControl::first_rate;
  Instant congested_until_ = Instant::min();
  Echo used_from_;
  bool rate_is_used_ = true;  // writers need most of it, and not only within a sample

  // A queue that shows as delay.
  std::optional<Reading> last_;
  double delivered_ = 0;
  double capacity_ = 0;  // what was delivered when a queue last stood
  int clear_rounds_ = 0;
  int standing_rounds_ = 0;  // since the last pause
  int growing_rounds_ = 0;
  int pauses_until_alone_ = 0;  // that must each drain all of the queue

  // One that shows only as lost echoes.
  double lost_by_chance_ = 0;     // the share of those that follow a pause
  double overflow_evidence_ = 0;  // the logarithm of its odds against chance
  int overflows_in_a_row_ = 0;
  double answered_rate_ =
      RateControl::first_rate;  // when one that followed a burst last got through
  double overflow_rate_ = 0;
  Duration hold_{};
  Instant hold_until_ = Instant::min();
  Instant short_queue_until_ = Instant::min();

  // Loss that reliable readers report.
  Reading repairs_from_;
  std::int64_t bytes_lost_ = 0;  // until then
  double random_loss_ = 0;
  std::optional<double> loss_before_slowing_;
};

}  // namespace gannet::core
