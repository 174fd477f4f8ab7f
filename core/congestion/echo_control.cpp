#include "core/congestion/echo_control.hpp"

#include <algorithm>
#include <utility>

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

constexpr double least_echoed_rate = 60e3;
constexpr Seconds echo_noise = 1500us;
// Fast DDS answers after 5 ms, in which nothing is on its way.
constexpr Seconds answer_delay = 6ms;
// Cyclone DDS asks for a repair 100 ms after the loss.
constexpr Duration loss_period = 300ms;

}  // namespace

// The next answer counts for the first question: at worst that shows a queue which is not there.
void EchoControl::ask(const Probe& question) noexcept {
  if (!open_) open_ = question;
  const Duration round_trip = last_ ? last_->answered - last_->question.sent : Duration{};
  ask_again_at_ =
      question.sent +
      std::clamp<Duration>(std::max(question.sent - open_->sent, 2 * round_trip), 100ms, 2s);
}

bool EchoControl::answer(std::int64_t bytes_lost, Instant now) noexcept {
  if (!open_) return false;
  const Reading reading{*open_, now, queue_behind(now - open_->sent, now), bytes_lost};
  open_.reset();
  if (last_) {
    follow_queue(*last_, reading);
    follow_losses(reading);
  } else {
    losses_from_ = reading;
  }
  last_ = reading;
  return true;
}

double EchoControl::bytes_in_flight() const noexcept {
  const Seconds on_the_way = std::ranges::min(least_round_trips_) - answer_delay;
  return std::clamp(on_the_way.count() * std::min(rate_, 2 * delivered_), 0.0, 16e6);
}

Seconds EchoControl::queue_behind(Seconds round_trip, Instant now) noexcept {
  if (now >= period_ends_) {
    least_round_trips_ = {round_trip, last_ ? least_round_trips_[0] : round_trip};
    period_ends_ = now + RateControl::memory;
  }
  least_round_trips_[0] = std::min(least_round_trips_[0], round_trip);
  return round_trip - std::ranges::min(least_round_trips_);
}

// It keeps no queue, since only an empty one shows the least round trip again.
void EchoControl::follow_queue(const Reading& before, const Reading& reading) noexcept {
  const Instant now = reading.answered;
  const Seconds span = std::max<Seconds>(now - before.answered, 1ms);
  delivered_ =
      static_cast<double>(reading.question.bytes_sent - before.question.bytes_sent) / span.count();
  const Seconds noise = echo_noise + Seconds(3000 / rate_);
  if (reading.queue <= noise) {
    if (!reading.question.limited) return;
    ++clear_rounds_;
    const double gain =
        now < congested_until_ ? std::min(1 + clear_rounds_ * clear_rounds_ / 800.0, 1.5) : 2;
    if (!loss_before_slowing_)
      rate_ = std::min(std::max(rate_ * gain, 0.95 * capacity_), RateControl::unlimited_rate);
    return;
  }
  clear_rounds_ = 0;
  if (before.queue <= noise) return;  // one late echo may only mean that a thread was not running
  // A queue that moves has dropped nothing. One that stands may be full, and hide any excess.
  const bool stands =
      std::chrono::abs(reading.queue - before.queue) < std::min(before.queue / 16, span / 20);
  const bool falls = !stands && reading.queue < before.queue;
  capacity_ = falls ? delivered_ : std::min(delivered_, rate_) * (stands ? 0.8 : 1);
  slow_to(capacity_ * std::max(1 - reading.queue / (3 * span), 0.7), now);
}

// For a queue that is too short to show. Loss is random as far as it remains after slowing down.
void EchoControl::follow_losses(const Reading& reading) noexcept {
  const auto sent =
      static_cast<double>(reading.question.bytes_sent - losses_from_.question.bytes_sent);
  if (reading.answered - losses_from_.answered < loss_period || sent < 150'000) return;
  const double share =
      std::min(static_cast<double>(reading.bytes_lost - losses_from_.bytes_lost) / sent, 0.5);
  const double sending_rate = sent / Seconds(reading.answered - losses_from_.answered).count();
  losses_from_ = reading;
  if (const auto before = std::exchange(loss_before_slowing_, std::nullopt)) {
    if (share > *before * 0.6) random_loss_ = std::min(share, 0.35);
  } else if (share > 1.3 * random_loss_ + 0.05) {
    loss_before_slowing_ = share;
    capacity_ = std::min(rate_, sending_rate * (1 - share));
    clear_rounds_ = 0;
    slow_to(capacity_, reading.answered);
  } else if (share < random_loss_ / 2) {
    random_loss_ /= 2;
  }
}

void EchoControl::slow_to(double rate, Instant now) noexcept {
  rate_ = std::max({rate, rate_ / 2, least_echoed_rate});
  congested_until_ = now + RateControl::memory;
}

}  // namespace gannet::core
