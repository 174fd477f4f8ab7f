// DEADLINE, LIFESPAN, TIME_BASED_FILTER and READER_DATA_LIFECYCLE.
#include <algorithm>
#include <utility>

#include "core/history/reader_cache.hpp"

namespace gannet::core {

Duration ReaderCache::period_of(std::uint8_t liveness) const noexcept {
  if (liveness == state::alive) return qos_.deadline;
  return liveness == state::disposed ? qos_.purge_disposed_delay : qos_.purge_no_writers_delay;
}

void ReaderCache::start_timer(ReaderInstance& instance) noexcept {
  stop_timer(instance);
  const Duration period = period_of(instance.liveness);
  if (period == forever) return;
  instance.updated = clock_.now();
  instance.timed = true;
  timers_of(instance.liveness).push_back(&instance);
  next_deadline_ = std::min(next_deadline_, after(instance.updated, period));
}

void ReaderCache::stop_timer(ReaderInstance& instance) noexcept {
  if (std::exchange(instance.timed, false)) timers_of(instance.liveness).erase(&instance);
}

void ReaderCache::restart_timers() noexcept {
  find_simple_depth();
  instances_.for_each([&](ReaderInstance& instance) { start_timer(instance); });
  next_deadline_ = clock_.now();
}

// Measured on source timestamps, so that the result does not depend on when the reader looks.
bool ReaderCache::too_soon(ReaderInstance& instance, CachedSample* sample) noexcept {
  drop_withheld(instance);
  const Timestamp stamp = sample->source_timestamp;
  if (instance.last_passed == no_timestamp || stamp < instance.last_passed ||
      stamp >= after(instance.last_passed, qos_.minimum_separation)) {
    instance.last_passed = stamp;
    return false;
  }
  ++counts_.filtered;
  if (!qos_.reliable()) {
    destroy(sample);
    return true;
  }
  // A reliable reader still gets the last value once the writer falls quiet (DDS 2.2.3.12).
  instance.withheld = sample;
  instance.withheld_at = clock_.now();
  withholding_.push_back(&instance);
  next_deadline_ = std::min(next_deadline_, after(instance.withheld_at, qos_.minimum_separation));
  return true;
}

void ReaderCache::drop_withheld(ReaderInstance& instance) noexcept {
  if (instance.withheld == nullptr) return;
  withholding_.erase(&instance);
  destroy(std::exchange(instance.withheld, nullptr));
}

void ReaderCache::deliver_withheld(ReaderInstance& instance) noexcept {
  if (instance.withheld == nullptr || room_in(instance) != Admission::done) {
    drop_withheld(instance);
    return;
  }
  withholding_.erase(&instance);
  --counts_.filtered;
  instance.last_passed = instance.withheld->source_timestamp;
  store(instance, std::exchange(instance.withheld, nullptr));
}

void ReaderCache::drop_expired(Instant now) noexcept {
  if (now < next_expiry_) return;
  next_expiry_ = never;
  for (CachedSample* sample = arrivals_.front(); sample != nullptr;) {
    CachedSample* const next = ArrivalList::next(sample);
    if (sample->expires <= now) {
      ReaderInstance& instance = *sample->instance;
      ++counts_.expired;
      unlink(sample);
      remove_if_unused(instance);
    } else {
      next_expiry_ = std::min(next_expiry_, sample->expires);
    }
    sample = next;
  }
}

void ReaderCache::purge(ReaderInstance& instance) noexcept {
  stop_timer(instance);
  while (!instance.samples.empty()) unlink(instance.samples.front());
  remove_if_unused(instance);
}

void ReaderCache::on_timer(Instant now,
                           FunctionRef<void(InstanceHandle)> deadline_missed) noexcept {
  if (now < next_deadline_) return;
  while (ReaderInstance* const instance = withholding_.front()) {
    if (after(instance->withheld_at, qos_.minimum_separation) > now) break;
    deliver_withheld(*instance);
  }
  drop_expired(now);

  // Reading drops expired samples on time. The timer only frees them, and need not hurry.
  constexpr auto sweep_interval = std::chrono::milliseconds(10);
  Instant next = std::max(next_expiry_, now + sweep_interval);
  if (!withholding_.empty()) {
    next = std::min(next, after(withholding_.front()->withheld_at, qos_.minimum_separation));
  }
  for (const std::uint8_t liveness : {state::alive, state::disposed, state::no_writers}) {
    TimerList& timers = timers_of(liveness);
    const Duration period = period_of(liveness);
    for (std::size_t left = timers.size(); left != 0; --left) {
      ReaderInstance& instance = *timers.front();
      if (after(instance.updated, period) > now) break;
      if (liveness != state::alive) {
        purge(instance);
        continue;
      }
      deadline_missed(instance.handle);
      instance.owner = nullptr;  // an owner that misses its deadline gives way (DDS 2.2.3.9.2)
      start_timer(instance);
    }
    if (!timers.empty()) next = std::min(next, after(timers.front()->updated, period));
  }
  next_deadline_ = next;
}

}  // namespace gannet::core
