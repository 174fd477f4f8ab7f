// DEADLINE, LIFESPAN, TIME_BASED_FILTER and READER_DATA_LIFECYCLE.
#include <algorithm>
#include <utility>

#include "core/history/reader_lists.hpp"

namespace gannet::core {

bool ReaderCache::needs_time() const noexcept {
  return qos_.deadline != forever || qos_.minimum_separation != Duration::zero() ||
         qos_.purge_disposed_delay != forever || qos_.purge_no_writers_delay != forever;
}

Duration ReaderCache::period_of(const Qos& qos, std::uint8_t liveness) noexcept {
  if (liveness == state::alive) return qos.deadline;
  return liveness == state::disposed ? qos.purge_disposed_delay : qos.purge_no_writers_delay;
}

Instant ReaderCache::release_time(const ReaderInstance& instance) const noexcept {
  return instance.withheld != nullptr ? after(instance.last_passed, qos_.minimum_separation)
                                      : never;
}

Instant ReaderCache::due_time(const ReaderInstance& instance) const noexcept {
  return std::min(after(instance.updated, period_of(qos_, instance.liveness)),
                  release_time(instance));
}

// A timer that is too early stays, so that a steady stream moves it once a period.
void ReaderCache::start_period(ReaderInstance& instance) noexcept {
  instance.updated = now_;
  timers_.set(&instance, std::min(instance.timer.due, due_time(instance)));
}

void ReaderCache::restart_timers(const Qos& former) noexcept {
  instances_.for_each([&](ReaderInstance& instance) {
    if (period_of(former, instance.liveness) != period_of(qos_, instance.liveness)) {
      instance.updated = now_;
    }
    timers_.set(&instance, due_time(instance));
    if (former.deadline != forever) return;
    // Without a deadline the times of writes may not have been kept.
    for (auto* writer = instance.writers.front(); writer != nullptr;
         writer = writer->of_instance.next) {
      writer->written = std::max(writer->written, now_);
    }
  });
}

Instant ReaderCache::expiry_of(const Arrival& arrival) const noexcept {
  Source& source = arrival.source;
  const Instant end =
      clock_.instant_of(end_of_life(arrival.header.source_timestamp, source.lifespan));
  return source.clock_lag ? source.clock_lag->correct(end, now_, source.lifespan) : end;
}

// A reliable reader still gets the last value when the separation ends (DDS 2.2.3.12).
void ReaderCache::withhold(ReaderInstance& instance, CachedSample* sample,
                           Instant expires) noexcept {
  ++counts_.filtered;
  if (!qos_.reliable()) return destroy(sample);
  drop_withheld(instance);
  instance.withheld = sample;
  instance.withheld_expires = expires;
  timers_.set(&instance, due_time(instance));
}

void ReaderCache::drop_withheld(ReaderInstance& instance) noexcept {
  if (instance.withheld != nullptr) destroy(std::exchange(instance.withheld, nullptr));
}

void ReaderCache::deliver_withheld(ReaderInstance& instance) noexcept {
  if (instance.withheld == nullptr || instance.withheld_expires <= now_) {
    return drop_withheld(instance);
  }
  --counts_.filtered;
  if (const Admission room = room_in(instance); room != Admission::done) {
    overflow_ = {overflow_.count + 1, room, instance.handle};
    return drop_withheld(instance);
  }
  instance.last_passed = now_;
  store(instance, std::exchange(instance.withheld, nullptr), instance.withheld_expires);
}

void ReaderCache::run_timer(Instant horizon, DeadlineMissed missed) noexcept {
  const Instant due = next_timer();
  set_time(due);
  if (expiry_.next_due() == due) {
    ++counts_.expired;
    return discard(expiry_.front());
  }
  ReaderInstance& instance = *timers_.front();
  if (release_time(instance) <= now_) deliver_withheld(instance);
  const Duration period = period_of(qos_, instance.liveness);
  if (after(instance.updated, period) <= now_) {
    if (instance.liveness != state::alive) {
      while (!instance.samples.empty()) unlink(instance.samples.front());
      instance.end_unseen = false;
      instance.updated = never;
      timers_.set(&instance, never);
      return remove_if_unused(instance);
    }
    // All that it misses before the next change at once, so that a tiny period costs no more.
    const auto periods = (std::max(horizon, now_) - instance.updated) / period;
    instance.updated += periods * period;
    missed(instance.handle, static_cast<std::uint64_t>(periods));
  }
  timers_.set(&instance, due_time(instance));
}

}  // namespace gannet::core
