#include "core/congestion/rate_control.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gannet::core {
namespace {

using namespace std::chrono_literals;

constexpr double datagram_bytes = 1500;
constexpr Seconds probe_noise = 100us;  // of a measured delay
// What a sender that has the link to itself keeps in the queue, so that the link never idles.
constexpr double own_queue_bytes = 3 * datagram_bytes;
// Beside others it keeps this much for each byte of theirs, and so gets two fifths of the link.
constexpr double share_of_others = 0.7;
constexpr Duration least_span = 2ms;
constexpr std::int64_t least_bytes_in_span = 12'000;

}  // namespace

Seconds RateControl::learn(const Probe& probe, std::int64_t bytes_sent, Instant now) noexcept {
  if (probe.sent > now ||
      (last_ && (probe.sent < last_->sent || probe.bytes_sent < last_->bytes_sent)))
    return {};
  const Seconds behind = queue_ahead_of(probe, now);
  // The peer counts from nothing again when its own way back has changed.
  if (!last_ || probe.bytes_received < last_->bytes_received) {
    last_ = spans_[0] = spans_[1] = losses_from_ = probe;
  }
  const Delivery delivery = measure_delivery(probe, behind);
  const auto former = static_cast<double>(probe.rate);
  const double delivered = delivery.is_telling ? delivery.rate : std::max(delivery.rate, former);
  if (delivery.is_telling) delivered_ = delivered;
  const Seconds spacing = std::min<Seconds>(probe.sent - last_->sent, 50ms);
  last_ = probe;
  if (probe.burst == 0) {
    others_ = behind + std::max(others_ - behind, Seconds{}) / 4;
    return {};
  }

  // One late probe may only mean that a thread was not running.
  const Seconds own_burst(static_cast<double>(probe.burst) / former);
  const Seconds latest = std::max(behind - own_burst, Seconds{});
  const Seconds queue = std::min(latest, std::exchange(queue_, latest));
  const Seconds round = least_round_trip() + queue + spacing;
  const Seconds alone = probe_noise + Seconds(own_queue_bytes / delivery.rate);
  const Seconds target = alone + (1 + share_of_others) * others_;
  const double gain = std::clamp(1 + (target - queue) / (2 * (round + least_span)), 0.5,
                                 slowed_at_ == never ? 1.5 : 1.0);

  queue_seen_ = queue_seen_ || queue > probe_noise;
  // A few datagrams that were lost together must not bring the rate to nothing.
  const double least = std::max(former / 16, least_rate);
  if (loses_too_much(probe, round)) {
    note_congestion(now);
    slowed_at_ = now;
    others_ *= 0.7;  // the queue has no room for what that would ask for
    rate_ = std::min(rate_, std::max(delivered * std::min(gain, 0.9), least));
  } else if (queue > probe_noise) {
    note_congestion(now);
    if (probe.limited || queue > target)
      rate_ = std::max(delivered / (1 - random_loss_) * gain, least);
  } else if (probe.limited && slowed_at_ == never && latest <= probe_noise) {
    speed_up(probe, delivered, gain, round);
  } else if (now >= congested_until_) {
    rate_ = std::max(rate_, delivered);  // small changes do not wait for it then
  }
  rate_ = std::min(rate_, unlimited_rate);

  const Seconds between_pauses =
      queue > 2 * target ? 2 * round : std::max<Seconds>(8 * round, 100ms);
  // While far more is on its way than has been seen to queue, the rate has yet to take effect.
  const Seconds own =
      Seconds(static_cast<double>(bytes_sent - probe.bytes_sent) / delivered) - least_round_trip();
  if (queue <= probe_noise || own > 2 * (queue + spacing) ||
      probe.sent < paused_at_ + between_pauses)
    return {};
  paused_at_ = now;
  return std::max(own, queue);
}

Seconds RateControl::queue_ahead_of(const Probe& probe, Instant now) noexcept {
  const Seconds round_trip = std::max(now - probe.sent - probe.held, Duration{});
  if (now >= period_ends_) {
    least_round_trips_ = {round_trip, last_ ? least_round_trips_[0] : round_trip};
    period_ends_ = now + memory;
  }
  least_round_trips_[0] = std::min(least_round_trips_[0], round_trip);
  // The two clocks drift apart, but no queue is longer than what the round trip has grown by.
  const Duration delay = probe.arrival - probe.sent;
  const auto at_most = std::chrono::round<Duration>(round_trip - least_round_trip());
  least_delay_ = std::clamp(last_ ? least_delay_ : delay, delay - at_most, delay);
  return delay - least_delay_;
}

RateControl::Delivery RateControl::measure_delivery(const Probe& probe, Seconds behind) noexcept {
  const auto sent = static_cast<double>(probe.bytes_sent - last_->bytes_sent);
  const auto rate = static_cast<double>(probe.rate);
  // An average says something of the link only while that, or the rate, has been the limit.
  const Seconds busy =
      std::exchange(last_behind_, behind) + Seconds(1.5 * sent / rate) + 10 * probe_noise;
  if (probe.burst == 0 || probe.sent - probe.burst_time - last_->sent > busy) {
    spans_[0] = spans_[1] = probe;
    if (probe.burst != 0) clear_since_ = never;
  } else if (probe.arrival - spans_[1].arrival >= std::max<Seconds>(least_span, 4 * probe_noise) &&
             probe.bytes_sent - spans_[1].bytes_sent >= least_bytes_in_span) {
    spans_ = {spans_[1], probe};
  }
  Delivery delivery;
  if (const Seconds span = probe.arrival - spans_[0].arrival; span > probe_noise) {
    delivery = {static_cast<double>(probe.bytes_received - spans_[0].bytes_received) / span.count(),
                true};
  } else {
    // All that arrived of the last burst passed within this time, whatever came before it.
    const double arrived =
        sent > 0 ? static_cast<double>(probe.bytes_received - last_->bytes_received) / sent : 1;
    const Seconds time = behind + probe.burst_time + probe_noise;
    delivery = {static_cast<double>(probe.burst) * std::min(arrived, 1.0) / time.count(),
                probe.burst > 16'000};
  }
  delivery.rate = std::max(std::min(delivery.rate, 2 * rate), least_rate);
  return delivery;
}

// Loss is random as far as it remains after slowing down to what was delivered.
bool RateControl::loses_too_much(const Probe& probe, Seconds round) noexcept {
  if (slowed_at_ != never && losses_from_.sent <= slowed_at_) {
    losses_from_ = probe;
    queue_seen_ = false;
    return false;
  }
  const double sent =
      static_cast<double>(probe.bytes_sent - losses_from_.bytes_sent) / datagram_bytes;
  const double lost =
      sent -
      static_cast<double>(probe.bytes_received - losses_from_.bytes_received) / datagram_bytes;
  if (sent <= 0) return false;
  // Only a sender that is pushing its rate up has reason to take a little loss for its own doing.
  constexpr double most_random = 0.35;
  const double expected = probe.limited && slowed_at_ == never ? random_loss_ : most_random;
  const bool too_much = lost > sent * (expected + 0.03) + 3 * std::sqrt(sent * expected) + 3;
  const bool is_enough = slowed_at_ == never
                             ? sent >= 500
                             : sent >= 100 || probe.sent - slowed_at_ > 4 * round + 200ms;
  if (!too_much && !is_enough) return false;
  const double share = std::clamp(lost / sent, 0.0, most_random);
  if (!too_much && std::exchange(slowed_at_, never) != never && !queue_seen_) {
    random_loss_ = share;
  } else if (share < random_loss_ / 2) {
    random_loss_ /= 2;
  }
  losses_from_ = probe;
  return too_much;
}

// From the rate at which the probe was sent, so that it is once a round trip however many return.
void RateControl::speed_up(const Probe& probe, double delivered, double gain,
                           Seconds round) noexcept {
  clear_since_ = std::min(clear_since_, probe.sent);
  const double rounds = (probe.sent - clear_since_) / (round + least_span / 2);
  const bool knows_limit = probe.sent < congested_until_;
  gain = std::max(gain, knows_limit ? std::min(1 + rounds * rounds / 32, 1.5) : 2);
  rate_ = std::max(rate_, std::max(static_cast<double>(probe.rate), delivered) * gain);
}

void RateControl::note_congestion(Instant now) noexcept {
  congested_until_ = now + memory;
  clear_since_ = never;
}

}  // namespace gannet::core
