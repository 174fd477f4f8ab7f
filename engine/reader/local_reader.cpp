// The way through `take`: bring the cache up to date, and collect from it.
#include "engine/reader/local_reader.hpp"

#include <algorithm>
#include <new>

#include "engine/reader/subscriber_group.hpp"

namespace gannet::engine {

[[gnu::flatten]] Error LocalReader::access(const core::Selection& selection,
                                           Batch*& batch) noexcept {
  batch = nullptr;
  const Instant until = poll_network(true);
  const Guard guard(*this);
  if (phase_ != Phase::enabled) [[unlikely]]
    return phase_error();
  catch_up(until);
  const Error error = collect(selection, batch);
  if (cache_.empty()) cache_.take_news();  // nothing is left to wake anyone for
  conclude();
  statuses_.clear(status::data_available);
  // Another thread may be waiting for samples that are read, or for instances that are not new.
  if (batch != nullptr && !cache_.empty()) notify(News::data);
  if (needs_upkeep_ && batch != nullptr && selection.take) [[unlikely]] {
    catch_up(until);  // there is room now
    conclude();
  }
  return error;
}

// Reads the socket, as a look at the rings reads those. Returns the time up to which the reader may
// go on without overtaking a datagram, or `never` where none could be overtaken.
inline Instant LocalReader::poll_network(bool for_samples) noexcept {
  if (!uses_network()) return core::never;
  const bool orders = orders_datagrams_.load(std::memory_order_relaxed);
  const Instant until = orders ? monotonic_now() : core::never;
  // A lone datagram is rarely followed by another, and finding that out costs a system call.
  const std::size_t sign_of_more = orders ? 1 : 2;
  for (int round = 0; (orders || for_samples) && round < (orders ? 256 : 4); ++round) {
    if (runtime()->dispatcher.poll() < sign_of_more) break;
  }
  return until;
}

inline void LocalReader::catch_up(Instant until) noexcept {
  Budget budget = Budget::for_application();
  advance(until == core::never && timed_ ? monotonic_now() : until, budget);
}

// `until` may be `never` only if the reader is not `timed_`.
bool LocalReader::advance(Instant until, Budget& budget) noexcept {
  if (needs_upkeep_) [[unlikely]] {
    if (!withdraw(budget)) return false;
    resume_stalled(timed_ ? cache_.now() : core::never, budget);
  }
  // The merge starts again when a writer that was stalled has later changes to take part with.
  do {
    rejoined_ = false;
    const bool drained = local_.drain(until, budget, [&](Match& match, Instant arrival) {
      if (rejoined_ || (timed_ && !run_timers(arrival, budget)) || !pull(match)) return false;
      if (needs_upkeep_) [[unlikely]]
        resume_stalled(arrival, budget);
      return true;
    });
    if (!drained) return false;
    if (timed_ && !rejoined_) {
      if (liveliness_.not_alive != 0) revive_linked(until);
      if (!run_timers(until, budget) && !rejoined_) return false;
    }
  } while (rejoined_);
  if (!needs_upkeep_) [[likely]]
    return true;
  if (coherent_) release_stages();
  return finish_departures(budget) && !budget.is_spent();
}

bool LocalReader::pull(Match& match) noexcept {
  const bool passed = match.link->deliver([&](const shm::Delivery& delivery) {
    return delivery.must_copy ? accept_copy(match, delivery)
                              : accept(match, delivery.header, delivery.body);
  });
  if (const std::uint64_t lost = match.link->take_lost(); lost != 0) report_lost(lost);
  if (!passed) stall(match);
  return passed;
}

inline Error LocalReader::collect(const core::Selection& selection, Batch*& batch) noexcept {
  if (selection.instance != 0 && !selection.next_instance &&
      cache_.instances().find(selection.instance) == nullptr) {
    return Error::unknown_instance;
  }
  if (cache_.empty()) return Error::none;
  Collected* const filled = batches_.take();
  if (filled == nullptr) return Error::out_of_resources;
  try {
    if (ordered_in_group_ && subscriber_->accessing()) [[unlikely]] {
      core::Selection one = selection;  // each entry of the list of readers stands for one sample
      one.max_samples = std::min<std::size_t>(one.max_samples, 1);
      cache_.collect(one, filled->storage);
    } else {
      cache_.collect(selection, filled->storage);
    }
  } catch (const std::bad_alloc&) {
    batches_.give_back(filled);
    return Error::out_of_resources;
  }
  filled->samples = filled->storage;
  if (filled->samples.empty()) {
    batches_.give_back(filled);
  } else {
    batch = filled;
    ++loans_;
  }
  return Error::none;
}

void LocalReader::conclude() noexcept {
  if (timed_) {
    schedule_timers();
    if (cache_.has_overflow()) report_overflow();
  }
  schedule(protocol_.next_deadline());
  if (cache_.take_news()) statuses_.raise(status::data_available, News::data);
}

[[gnu::flatten]] void LocalReader::give_back(Batch* batch) noexcept {
  std::shared_ptr<Strand> last_reference;
  const Guard guard(*this);
  cache_.release(batch->samples);
  batches_.give_back(static_cast<Collected*>(batch));
  if (!retired_.empty()) [[unlikely]]
    drop_idle_links();
  last_reference = end_loan();
}

LocalReader::Look::Look(LocalReader& reader) noexcept
    : until_(reader.poll_network(false)), guard_(reader) {
  if (reader.phase_ != Phase::enabled) return;
  reader.catch_up(until_);
  reader.conclude();
}

bool LocalReader::has_samples(const core::Selection& selection) noexcept {
  const Look look(*this);
  bool found = false;
  if (!cache_.empty()) {
    cache_.peek(selection, [&](const core::CachedSample&) { return !(found = true); });
  }
  return found;
}

bool LocalReader::take_data_available() noexcept {
  const Look look(*this);
  return statuses_.clear(status::data_available);
}

InstanceHandle LocalReader::lookup_instance(const void* key_sample) noexcept {
  const Look look(*this);
  try {
    if (type_->keyed()) type_->key_of_sample(key_sample, key_);
  } catch (const std::bad_alloc&) {
    return 0;
  }
  const core::ReaderInstance* const instance = cache_.instances().find(key_);
  return instance != nullptr ? instance->handle : 0;
}

Error LocalReader::key_value(InstanceHandle handle, void* key_sample) noexcept {
  const Look look(*this);
  const core::ReaderInstance* const instance = cache_.instances().find(handle);
  return instance != nullptr ? copy_key(instance->key, key_sample) : Error::unknown_instance;
}

}  // namespace gannet::engine
