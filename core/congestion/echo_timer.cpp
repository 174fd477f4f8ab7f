#include "core/congestion/echo_timer.hpp"

namespace gannet::core {

using namespace std::chrono_literals;

// A queue may grow severalfold from one question to the next, which a path's own delay does not.
bool EchoTimer::may_ask(Instant now) const noexcept {
  if (open_count_ == 0) return true;
  const Instant newest = open_[open_count_ - 1].sent;
  const Seconds usual =
      round_trip_ ? *round_trip_ * 1.25 + 2 * (*round_trip_ - least_round_trip() + noise) : 100ms;
  return now - newest >=
         std::min<Seconds>(std::max<Seconds>(usual, (newest - open_[0].sent) / 2), 2s);
}

void EchoTimer::ask(const Echo& echo) noexcept {
  open_count_ = std::min(open_count_ + 1, open_.size());
  open_[open_count_ - 1] = echo;
}

std::optional<EchoTimer::Reading> EchoTimer::answer(Instant now) noexcept {
  if (open_count_ == 0) return std::nullopt;
  const std::size_t lost = answers_newest(now) ? open_count_ - 1 : 0;
  const Echo& echo = open_[lost];
  // One that may yet be the late answer to an earlier question sets no record.
  const Seconds round_trip =
      std::max<Seconds>(now - echo.sent, lost != 0 ? least_round_trip() : Seconds{});
  const Reading reading{echo, now, queue_behind(round_trip, now), static_cast<int>(lost), open_[0]};
  round_trip_ = round_trip;
  answered_at_ = now;
  std::shift_left(open_.begin(), open_.begin() + open_count_, lost + 1);
  open_count_ -= lost + 1;
  return reading;
}

// One that comes after the usual time shows that the earlier questions were lost. Any other counts
// for the oldest: at worst that shows a queue which is not there.
bool EchoTimer::answers_newest(Instant now) const noexcept {
  const Instant asked = open_[open_count_ - 1].sent;
  return round_trip_ && asked > answered_at_ && now - asked <= *round_trip_ * 1.25 + noise;
}

Seconds EchoTimer::queue_behind(Seconds round_trip, Instant now) noexcept {
  if (now >= period_ends_) {
    least_round_trips_ = {round_trip, round_trip_ ? least_round_trips_[0] : round_trip};
    period_ends_ = now + RateControl::memory;
  }
  least_round_trips_[0] = std::min(least_round_trips_[0], round_trip);
  return round_trip - least_round_trip();
}

}  // namespace gannet::core
