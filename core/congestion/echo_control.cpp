#include "core/congestion/echo_control.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

constexpr double least_echoed_rate = 60e3;
// Fast DDS answers after 5 ms, in which nothing is on its way.
constexpr Seconds answer_delay = 6ms;
// Cyclone DDS asks for a repair 100 ms after the loss.
constexpr Duration loss_period = 300ms;
// So that padding adds little to a stream.
constexpr std::int64_t bytes_worth_padding = 24'000;
// Beside others, of the bytes in the queue. The pauses leave it somewhat less of the link.
constexpr double fair_share_of_queue = 0.45;
constexpr int rounds_between_pauses = 3;
constexpr Seconds longest_pause = 1s;
// To find a short queue again costs samples.
constexpr Duration short_queue_memory = 60s;

}  // namespace

EchoControl::Plan EchoControl::plan(Instant now) const noexcept {
  constexpr std::int64_t unpadded = INT64_MAX;
  const Seconds queue = last_ ? last_->queue : Seconds{};
  if (const std::span<const Echo> lost = timer_.unanswered(); !lost.empty()) {
    // Like the lost one, but for the queue. If that fails too, a short one may still get through.
    return {EchoTimer::noise * lost.size(), lost.size() == 1 && lost[0].padded ? 0 : unpadded};
  }
  if (is_pause_due()) return {queue, unpadded};
  // A queue that shows well needs no padding, unless it is others' and says nothing of this rate.
  if (queue > 3 * noise()) return {{}, shares_queue() ? bytes_worth_padding / 2 : unpadded};
  return {{}, now < short_queue_until_ ? bytes_worth_padding / 4 : bytes_worth_padding};
}

bool EchoControl::is_pause_due() const noexcept {
  return standing_rounds_ >= rounds_between_pauses;
}

Seconds EchoControl::noise() const noexcept { return EchoTimer::noise + Seconds(3000 / rate_); }

bool EchoControl::answer(std::int64_t bytes_lost, Instant now) noexcept {
  const std::optional<Reading> reading = timer_.answer(now);
  if (!reading) return false;
  if (!last_) {
    last_ = repairs_from_ = *reading;
    used_from_ = reading->echo;
    bytes_lost_ = bytes_lost;
    return true;
  }
  measure_use(reading->echo);
  follow_lost_echoes(*reading);
  if (is_pause_due() && reading->echo.pause >= last_->queue) {
    standing_rounds_ = 0;
    if (reading->lost == 0) follow_share(*last_, *reading);
  } else {
    follow_queue(*last_, *reading);
    last_ = reading;
  }
  follow_repairs(*reading, bytes_lost);
  return true;
}

double EchoControl::bytes_in_flight() const noexcept {
  const Seconds others = shares_queue() ? last_->queue : Seconds{};
  const Seconds on_the_way = timer_.least_round_trip() + others - answer_delay;
  return std::clamp(on_the_way.count() * std::min(rate_, 2 * delivered_), 0.0, 16e6);
}

void EchoControl::measure_use(const Echo& echo) noexcept {
  const Seconds span = echo.sent - used_from_.sent;
  if (span < 100ms) return;
  rate_is_used_ = static_cast<double>(echo.bytes_sent - used_from_.bytes_sent) >
                  0.8 * std::min(used_from_.rate, echo.rate) * span.count();
  used_from_ = echo;
}

// Alone it keeps no queue, since only an empty one shows the least round trip again.
void EchoControl::follow_queue(const Reading& before, const Reading& reading) noexcept {
  const Instant now = reading.answered;
  const Seconds span = std::max<Seconds>(now - before.answered, 1ms);
  delivered_ = static_cast<double>(reading.echo.bytes_sent - before.echo.bytes_sent) / span.count();
  if (reading.queue <= noise()) {
    growing_rounds_ = 0;
    // What counts as noise grows as the rate falls, and must not hide why that does.
    if (reading.queue <= 0.7 * noise()) standing_rounds_ = 0;
    if (reading.echo.limited && (reading.lost == 0 || overflow_evidence_ == 0)) speed_up(now);
    return;
  }
  clear_rounds_ = 0;
  if (before.queue <= noise()) return;  // one late echo may only mean that a thread was not running
  // A pause would not drain what is ours of a queue that grows.
  const bool grows = reading.queue > before.queue * 9 / 8 + EchoTimer::noise / 4;
  const bool has_grown = growing_rounds_ != 0;
  growing_rounds_ = grows ? growing_rounds_ + 1 : 0;
  standing_rounds_ = grows || reading.queue > longest_pause
                         ? std::min(standing_rounds_ + 1, rounds_between_pauses - 1)
                         : standing_rounds_ + 1;
  if (shares_queue() && growing_rounds_ < 3) return;
  // A queue that moves has dropped nothing. One that stands may be full, and hide any excess,
  // unless it is only turning after the last step.
  const bool stands =
      std::chrono::abs(reading.queue - before.queue) < std::min(before.queue / 16, span / 20);
  const bool falls = !stands && reading.queue < before.queue && !reading.echo.follows_pause() &&
                     !before.echo.follows_pause();
  capacity_ = falls ? delivered_ : std::min(delivered_, rate_) * (stands && !has_grown ? 0.8 : 1);
  slow_to(capacity_ * std::max(1 - reading.queue / (3 * span), 0.7), now);
}

void EchoControl::speed_up(Instant now) noexcept {
  if (now < short_queue_until_ && !rate_is_used_) return;
  const double most = now < hold_until_ ? 0.88 * overflow_rate_ : RateControl::unlimited_rate;
  if (rate_ >= most) {
    clear_rounds_ = 0;
    return;
  }
  ++clear_rounds_;
  if (loss_before_slowing_) return;
  const double gain =
      now < congested_until() ? std::min(1 + clear_rounds_ * clear_rounds_ / 800.0, 1.5) : 2;
  rate_ = std::min(std::max(rate_ * gain, 0.95 * capacity_), most);
}

// What remains of a queue after a pause of its length is others'.
void EchoControl::follow_share(const Reading& before, const Reading& reading) noexcept {
  const double own = 1 - reading.queue / before.queue;
  // One in which TCP has halved its window looks like no others at all.
  pauses_until_alone_ = own < 0.75 ? 3 : std::max(pauses_until_alone_ - 1, 0);
  if (!shares_queue()) return;
  capacity_ = 0;
  if (own > fair_share_of_queue) {
    slow_to(rate_ * std::max(fair_share_of_queue / own, 0.75), reading.answered);
  } else if (before.echo.limited && overflow_evidence_ == 0) {
    rate_ = std::min(rate_ * fair_share_of_queue / std::max(own, fair_share_of_queue / 1.5),
                     RateControl::unlimited_rate);
  }
}

// A queue that overflows drops nearly every padded echo that follows a burst, and none that follows
// a pause. Chance drops both alike.
void EchoControl::follow_lost_echoes(const Reading& reading) noexcept {
  constexpr double lost_by_overflow = 0.75;
  constexpr double enough_evidence = 5;
  constexpr double most_by_chance = 0.5;
  const bool is_clear = reading.queue <= noise();
  const double chance = std::clamp(lost_by_chance_, 0.02, most_by_chance);
  const Echo& first = reading.lost != 0 ? reading.first_lost : reading.echo;
  if (reading.echo.follows_pause() && is_clear) {
    const int lost = std::min(reading.lost - (first.follows_pause() ? 0 : 1), 8);
    for (int each = 0; each < lost; ++each) lost_by_chance_ += (1 - lost_by_chance_) / 16;
    lost_by_chance_ -= lost_by_chance_ / 16;
  }
  if (is_clear && lost_by_chance_ > most_by_chance) {
    overflow_evidence_ = 0;
    return;
  }
  if (!first.follows_pause() && reading.lost == 0) answered_rate_ = first.rate;
  if (first.follows_pause() || !first.padded) return;
  if (reading.lost == 0) {
    overflow_evidence_ =
        std::max(overflow_evidence_ + std::log((1 - lost_by_overflow) / (1 - chance)), 0.0);
    overflows_in_a_row_ = 0;
    return;
  }
  overflow_evidence_ += std::log(lost_by_overflow / chance);
  if (overflow_evidence_ < enough_evidence) return;
  overflow_evidence_ = enough_evidence / 2;
  back_off_from_overflow(first, reading.answered);
}

// Nothing tells by how much the rate is too high, nor whether it still is, but to try it. That
// costs samples, so it waits the longer the more often it has met the same limit.
void EchoControl::back_off_from_overflow(const Echo& lost, Instant now) noexcept {
  const Seconds span = lost.sent - last_->echo.sent;
  if (overflows_in_a_row_ == 0) {
    const bool same_limit = std::abs(rate_ - overflow_rate_) < rate_ / 4;
    const auto longest = std::chrono::round<Duration>(1s + 50 * timer_.least_round_trip());
    hold_ = same_limit ? std::min(4 * hold_, longest) : longest / 16;
  }
  overflow_rate_ = rate_;
  // Small changes do not wait for the rate until the path is known to be congested.
  if (!lost.limited && now >= congested_until() && span > Seconds{}) {
    rate_ = std::max(rate_,
                     static_cast<double>(lost.bytes_sent - last_->echo.bytes_sent) / span.count());
  }
  // A long queue takes long to fill, and each step takes as long.
  const bool is_long = last_->queue > 10ms;
  if (is_long) overflows_in_a_row_ = std::max(overflows_in_a_row_, 2);
  constexpr std::array<double, 4> steps{0.9, 0.85, 0.7, 0.5};
  const double answered_at = lost.limited ? answered_rate_ : rate_;
  slow_to(std::min(rate_ * steps[std::min(overflows_in_a_row_++, 3)], 0.98 * answered_at), now);
  capacity_ = 0;
  clear_rounds_ = 0;
  hold_until_ = now + hold_;
  if (!is_long) short_queue_until_ = now + short_queue_memory;
}

// Also for the reader's socket, which echoes do not pass. Loss is random as far as it remains after
// slowing down.
void EchoControl::follow_repairs(const Reading& reading, std::int64_t bytes_lost) noexcept {
  const auto sent = static_cast<double>(reading.echo.bytes_sent - repairs_from_.echo.bytes_sent);
  if (reading.answered - repairs_from_.answered < loss_period || sent < 150'000) return;
  const double share = std::min(static_cast<double>(bytes_lost - bytes_lost_) / sent, 0.5);
  const double sending_rate = sent / Seconds(reading.answered - repairs_from_.answered).count();
  repairs_from_ = reading;
  bytes_lost_ = bytes_lost;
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
