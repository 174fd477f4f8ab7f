#include "core/congestion/flow.hpp"

#include <cstdlib>
#include <utility>

namespace gannet::core {
namespace {

// Small changes go ahead of the flows that wait, up to a share of the rate and a burst.
struct Overdraft {
  std::int64_t room(const Bucket& bucket, double rate, Instant now) const noexcept {
    constexpr double least = 1500;
    return bucket.room(static_cast<std::int64_t>(std::clamp(rate * share / 25, least, most)),
                       rate * share, now);
  }

  double share;
  double most;
};
constexpr Overdraft of_one_flow{0.25, 16'000};
constexpr Overdraft of_all_flows{0.75, 48'000};

}  // namespace

Flow::Allowance Flow::allowance(std::int32_t priority, Instant now) const noexcept {
  const Pacer& path = *pacer_;
  const double rate = path.rate();
  Allowance allowance{.bulk = 0};
  const bool outranked = now < path.claimed_until_.load(std::memory_order_relaxed) &&
                         priority < path.claimant_.load(std::memory_order_relaxed);
  if (turn_ == never ? !outranked : now >= turn_) {
    allowance.bulk = reserved_ + path.bucket_.room(2 * path.quantum(now), rate, now);
  }
  // To hold a small change back may be to lose it, so that takes a reason.
  if (!path.is_congested(now)) return allowance;
  allowance.small = allowance.bulk;
  if (turn_ == never) {
    allowance.small += std::min(of_one_flow.room(overdraft_, rate, now),
                                of_all_flows.room(path.overdraft_, rate, now));
  }
  return allowance;
}

void Flow::spend(std::int64_t bytes, bool all_small, Instant now) noexcept {
  Pacer& path = *pacer_;
  burst_ += bytes;
  const bool has_turn = now >= turn_;
  if (all_small && !has_turn && !path.is_congested(now)) [[likely]]
    return;
  const double rate = path.rate();
  if (has_turn) {
    bytes -= std::exchange(reserved_, 0);
    turn_ = never;
  } else if (all_small) {
    const std::int64_t ahead = bytes - path.bucket_.room(2 * path.quantum(now), rate, now);
    if (ahead > 0) {
      overdraft_.charge(ahead, rate * of_one_flow.share, now);
      path.overdraft_.charge(ahead, rate * of_all_flows.share, now);
    }
  }
  path.bucket_.charge(bytes, rate, now);
}

Instant Flow::await_turn(std::int32_t priority, Instant now) noexcept {
  if (turn_ != never) return turn_;
  Pacer& path = *pacer_;
  const Instant claimed_until = path.claimed_until_.load(std::memory_order_relaxed);
  if (now < claimed_until && priority < path.claimant_.load(std::memory_order_relaxed)) {
    return claimed_until;
  }
  const double rate = path.rate();
  reserved_ = path.quantum(now);
  const Instant end = path.bucket_.charge(reserved_, rate, now);
  turn_ = std::max(end - Bucket::time_of(2 * reserved_, rate), now + Duration(1));
  path.limited_.store(true, std::memory_order_relaxed);
  path.claimant_.store(priority, std::memory_order_relaxed);
  path.claimed_until_.store(end, std::memory_order_relaxed);
  return turn_;
}

void Flow::probe_drained_path(Instant now) noexcept {
  if (pacer_->drained_at_.exchange(never, std::memory_order_relaxed) == never) {
    return;
  }
  if (!pacer_->sends_probes()) return pacer_->send_echo_if(Pacer::EchoStage::after_pause, now);
  pacer_->send(pacer_->make_probe(now), reader_.prefix, {reader_.entity, writer_});
}

void Flow::count_burst(Instant now) noexcept {
  Pacer& path = *pacer_;
  const std::int64_t burst = std::exchange(burst_, 0);
  const std::int64_t sent = path.bytes_sent_.fetch_add(burst, std::memory_order_relaxed) + burst;
  if (!path.sends_probes()) {
    path.request_echo_if_due(sent, now);
    // In case the pause ended before its question could be seen.
    if (path.drained_at_.load(std::memory_order_relaxed) == never)
      path.send_echo_if(Pacer::EchoStage::after_pause, now);
    if (has_made_longest_queue(burst, now)) path.send_echo_if(Pacer::EchoStage::after_burst, now);
    return;
  }
  if (burst < 0 || !path.is_probe_due(sent, now)) [[likely]]
    return;
  Probe probe = path.make_probe(now);
  probe.burst = burst;
  probe.burst_time = std::max(probe.sent - now, Duration{});
  path.send(probe, reader_.prefix, {reader_.entity, writer_});
}

// The queue that a sample makes is longest at its end, or a turn before if the last burst is short.
// The sample before tells where that will be.
bool Flow::has_made_longest_queue(std::int64_t burst, Instant now) noexcept {
  run_bytes_ += burst;
  if (!has_turn_ahead()) {
    last_run_bytes_ = std::exchange(run_bytes_, 0);
    run_began_ = never;
    return true;
  }
  run_began_ = std::min(run_began_, now);
  return std::abs(last_run_bytes_ - run_bytes_) < burst ||
         now - run_began_ >= EchoTimer::least_spacing;
}

void Flow::note_loss(std::int64_t bytes) noexcept {
  pacer_->bytes_lost_.fetch_add(bytes, std::memory_order_relaxed);
}

}  // namespace gannet::core
