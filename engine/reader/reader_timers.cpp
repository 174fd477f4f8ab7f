// A reader's timers, its writers' leases, and what it does while the application does not look.
#include <algorithm>
#include <utility>

#include "engine/reader/local_reader.hpp"

namespace gannet::engine {
namespace {

constexpr Duration poll_interval = std::chrono::milliseconds(4);
constexpr Duration polling_after_change = std::chrono::milliseconds(50);

}  // namespace

Instant LocalReader::instant_of(core::Timestamp time) const noexcept {
  const core::Timestamp wall = wall_now();
  // A peer's timestamp may be anything.
  constexpr Duration century = std::chrono::years(100);
  return monotonic_now() + (std::clamp(time, wall - century, wall + century) - wall);
}

bool LocalReader::service(Instant now, Budget& budget) noexcept {
  if (phase_ != Phase::enabled) return true;
  if (stalled_.empty()) protocol_.retry(now);  // what found no memory
  if (protocol_.next_deadline() <= now) protocol_.on_timer(now);
  if (now < polls_until_) {
    schedule(now + poll_interval - now.time_since_epoch() % poll_interval);  // with other readers
  } else if (journal_ || !runtime()->config.threads) {
    // With no thread of its own to do it, or none that takes, it must hear of each sample.
    request_wakes(shm::wake_service);
  }
  const bool done = advance(monotonic_now(), budget);
  if (journaled_ != 0) plan_polls(now);
  if (ordered_in_group_) follow_group_progress(budget);
  for (const Match* const match : local_.matches()) {
    match->link->answer();
    match->link->report();
  }
  drop_idle_links();
  if (offer_again_.exchange(false) && !cache_.empty()) statuses_.raise(status::data_available);
  conclude();
  if (is_reading_wanted()) give_reading(reading());
  // A writer may have spent a sleeper's request on waking this thread, where it cannot reach the
  // sleeper itself. The sleeper must ask again, even if there was nothing for it.
  if (uses_links()) watchers().wake(News::data);
  return done;
}

// A journal that holds nobody back finds a steady stream by the clock, which spares its writers a
// system call for each change. A stream that could fill a ring meanwhile wakes it as before.
void LocalReader::plan_polls(Instant now) noexcept {
  const bool is_light = std::exchange(journaled_, 0) < shm::ring_slots / 16;
  if (holds_back_ || !uses_links() || !runtime()->config.threads) return;
  polls_until_ = is_light ? now + polling_after_change : Instant::min();
}

// The caller then looks at the rings.
void LocalReader::request_wakes(shm::WakeTarget target) noexcept {
  for (const Match* const match : local_.matches()) match->link->request_wake(target);
  std::atomic_thread_fence(std::memory_order_seq_cst);
}

// False if the budget ran out, or if a writer has `rejoined_`, whose changes may come first.
bool LocalReader::run_timers(Instant until, Budget& budget) noexcept {
  const auto missed = [&](InstanceHandle instance, std::uint64_t periods) {
    statuses_.report_missed_deadline(instance, periods);
  };
  for (bool ran = false;; ran = true) {
    if (!withdraw(budget)) return false;
    if (ran && needs_upkeep_) resume_stalled(cache_.now(), budget);
    const Instant other = std::min(leases_due_, stall_expires_);
    const Instant next = std::min(cache_.next_timer(), other);
    if (rejoined_) return false;
    if (next > until) break;
    if (!budget.spend()) return false;
    if (next < other) {
      // Any timer may let a stalled change in.
      const Instant soon =
          holds_back_ && needs_upkeep_ ? next + std::chrono::milliseconds(1) : until;
      cache_.run_timer(std::min({until, other, soon}), missed);
    } else {
      cache_.set_time(next);
      if (next == stall_expires_) stall_expires_ = core::never;
      if (next == leases_due_) check_leases();
    }
  }
  cache_.set_time(until);
  return true;
}

// A look finds what is due by itself. These are for those who wait, and to free what has expired.
void LocalReader::schedule_timers() noexcept {
  constexpr Duration finest = std::chrono::microseconds(100);
  constexpr Duration sweep_interval = std::chrono::milliseconds(10);
  schedule(std::min(std::max(std::min({cache_.next_urgent_timer(), leases_due_, stall_expires_}),
                             cache_.now() + finest),
                    std::max(cache_.next_timer(), cache_.now() + sweep_interval)));
}

void LocalReader::liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind) {
  post([=, this] {
    for (auto place = matches_.lower_bound({participant});
         place != matches_.end() && place->first.prefix == participant; ++place) {
      if (place->second->liveliness <= kind) renew(*place->second, cache_.now());
    }
  });
}

void LocalReader::renew(Match& match, Instant time) noexcept {
  if (match.lease == core::forever || match.presence != Match::Presence::matched) return;
  match.renewed = std::max(match.renewed, time);
  leases_due_ = std::min(leases_due_, core::after(match.renewed, match.lease));
  if (!std::exchange(match.alive, true)) count_liveliness(match, 1, -1);
}

void LocalReader::check_leases() noexcept {
  leases_due_ = core::never;
  for (const auto& [guid, match] : matches_) {
    if (!match->alive || match->lease == core::forever) continue;
    if (match->link != nullptr) {
      const auto [first, last] = match->link->assertions();
      if (first <= core::after(match->renewed, match->lease)) {
        match->renewed = std::max(match->renewed, last);
      }
    }
    const Instant end = core::after(match->renewed, match->lease);
    if (end > cache_.now()) {
      leases_due_ = std::min(leases_due_, end);
      continue;
    }
    match->alive = false;
    if (!withdrawing_.contains(match.get())) withdrawing_.push_back(match.get());
    needs_upkeep_ = true;
    count_liveliness(*match, -1, 1);
  }
}

// By an assertion or a filtered write, which leave nothing in the ring.
void LocalReader::revive_linked(Instant until) noexcept {
  for (Match* const match : local_.matches()) {
    if (match->alive) continue;
    const auto [first, last] = match->link->assertions();
    if (last > match->renewed && first <= until) renew(*match, last);
  }
}

void LocalReader::count_liveliness(const Match& match, int alive, int not_alive) noexcept {
  liveliness_.alive += alive;
  liveliness_.alive_change += alive;
  liveliness_.not_alive += not_alive;
  liveliness_.not_alive_change += not_alive;
  liveliness_.last = match.source.handle;
  statuses_.raise(status::liveliness_changed);
}

}  // namespace gannet::engine
