// What a writer keeps for the readers that lack it, and how it makes room.
#include <algorithm>

#include "engine/runtime/sleeper.hpp"
#include "engine/writer/local_writer.hpp"

namespace gannet::engine {
namespace {

// One acknowledgment may free hundreds of changes. Each write drops a few, so that none of them
// waits for all. Whatever needs the room drops the rest.
constexpr std::size_t trimmed_at_once = 4;
// Of unregistered instances that a reader has yet to hear of, beyond as many as ever lived at once.
constexpr std::size_t most_leaving = 32768;

}  // namespace

// Takes over a share of the chunk.
[[gnu::flatten]] void LocalWriter::keep(const WrittenChange& written) noexcept {
  const core::Change& change = written.change;
  const core::SequenceNumber next = cache_.history().next_sequence();
  if (change.header.sequence < next) [[unlikely]] {
    if (change.chunk != nullptr) pool_.release(change.chunk);  // no reader was matched for it
    return;
  }
  if (!may_block_ && !cache_.has_room(change.header)) [[unlikely]] {
    cache_.trim(needed_from());
    cache_.make_room(change.header, next);
  }
  const core::Change* const kept = cache_.append(change, written.instance);
  remote_.send(kept, change.written);
  if (local_.catch_up(false) && !std::exchange(catch_up_scheduled_, true)) {
    schedule(change.written + std::chrono::milliseconds(1));
  }
  cache_.trim(needed_from(), trimmed_at_once);
  if (cache_.leaving() > most_leaving && !(may_block_ && qos_.keeps_all())) [[unlikely]]
    cache_.limit_leaving(most_leaving + instances_.most_ever(), next);
  schedule(std::min(remote_.protocol().next_deadline(),
                    core::after(change.written, std::min(qos_.deadline, qos_.lifespan))));
}

void LocalWriter::absorb_backlog() noexcept {
  queue_.drain([&](const WrittenChange& written) { keep(written); });
}

// The thread that has the history is stalled, so the queue follows HISTORY by itself.
void LocalWriter::thin_queue() noexcept {
  const std::size_t depth = qos_.keeps_all() ? core::WriterCache::window_changes
                                             : static_cast<std::size_t>(qos_.history.depth);
  const auto instance_of = [&](const WrittenChange& written) {
    const bool is_sample = written.change.header.kind == core::ChangeKind::alive;
    return is_sample ? instances_.find(written.instance) : nullptr;
  };
  queue_.thin([&](WrittenChange& written) {
    if (RegisteredInstance* const instance = instance_of(written)) instance->waiting = 0;
    return false;
  });
  queue_.thin([&](WrittenChange& written) {
    RegisteredInstance* const instance = instance_of(written);
    if (instance == nullptr || ++instance->waiting <= depth) return false;
    pool_.release_share(written.change.chunk);
    return true;
  });
}

core::SequenceNumber LocalWriter::needed_from() const noexcept {
  const core::SequenceNumber first = std::min(remote_.needed_from(), local_.needed_from(limited_));
  if (!needs_keeper()) return first;
  return std::min(first, keepers_->needed_from(cache_.history().next_sequence()));
}

void LocalWriter::conclude() noexcept {
  cache_.trim(needed_from(), trimmed_at_once);
  schedule(remote_.protocol().next_deadline());
  notify(News::data);
}

core::Chunk* LocalWriter::allocate_slowly(std::size_t size) noexcept {
  LocalDelivery::reclaim(local_.readers(), true);
  if (keeps_history_.load(std::memory_order_relaxed) && try_enter_to_write()) {
    cache_.trim(needed_from());
    leave(data_work);
  }
  pool_.collect_returned();
  if (core::Chunk* const chunk = allocate_growing(size)) return chunk;

  // The pool is at its limit, and only the history can give way.
  const Guard guard(*this);
  local_.reclaim_all();
  local_.tidy();
  cache_.trim(needed_from());
  const core::SequenceNumber held_from =
      std::min(may_block_ ? remote_.held_from() : core::max_sequence,
               local_.unconsumed_from(&LinkedReader::may_hold_back));
  do {
    pool_.collect_returned();
    if (core::Chunk* const chunk = allocate_growing(size)) return chunk;
  } while (cache_.shed(held_from));
  for (const LinkedReader& reader : local_.current())
    reader.link->notify_once();  // for later calls
  runtime()->limit_log.note(memory_.limit(), id());
  counts_.without_memory.add(1);
  return nullptr;
}

core::Chunk* LocalWriter::allocate_growing(std::size_t size) noexcept {
  core::Chunk* const chunk = pool_.allocate(size);
  counts_.pool_used.set(pool_.bytes_in_use());
  counts_.pool_size.set(pool_.bytes_reserved());
  return chunk;
}

bool LocalWriter::enter_if_room(const core::ChangeHeader& header) noexcept {
  enter(data_work);
  const bool must_go = closing_ || header.kind == core::ChangeKind::marker;
  if (cache_.has_room(header) || make_room(header) || must_go) return true;
  leave(data_work);
  return false;
}

bool LocalWriter::make_room(const core::ChangeHeader& header) noexcept {
  const core::ChunkPool::OwnersScope scope(pool_);
  local_.reclaim_all();
  local_.flush(false);
  cache_.trim(needed_from());
  if (side_ && !cache_.has_room(header)) drop_delivered_calls();
  return cache_.make_room(
      header,
      std::min({remote_.held_from(),
                needs_keeper() && qos_.keeps_all() ? keepers_->held_from() : core::max_sequence,
                local_.unconsumed_from(&LinkedReader::may_hold_back)}));
}

// A client or server that stands still must hold up only its own requests or replies. The others'
// then count as lost to it, which is nothing to a service.
void LocalWriter::drop_delivered_calls() noexcept {
  cache_.drop_if([&](const core::ChangeHeader& header) {
    if (header.extras == nullptr || header.extras->directed_to == core::Guid{}) return false;
    return undelivered_from(header.extras->directed_to).value_or(core::max_sequence) >
           header.sequence;
  });
}

bool LocalWriter::wait_for_room(core::ChangeHeader header, Instant& deadline) noexcept {
  if (deadline == Instant{}) deadline = core::after(monotonic_now(), qos_.max_blocking_time);
  xtypes::Key key = std::exchange(key_, {});
  application_.unlock();
  const bool has_room = block_until(
      [&] {
        remote_.resume_after_wait();
        return closing_ || make_room(header);
      },
      deadline);
  application_.lock();
  key_ = std::move(key);
  if (!has_room) counts_.timeouts.add(1);
  return has_room;
}

// It takes both halves for each call of `done`.
bool LocalWriter::block_until(core::FunctionRef<bool()> done, Instant deadline) noexcept {
  {
    const Guard guard(*this);
    if (!remote_.empty()) remote_.protocol().request_acknowledgments(monotonic_now());
    schedule(remote_.protocol().next_deadline());
  }
  Sleeper sleeper(doorbells_);
  Watch watch{.strand = this, .for_data = true};
  sleeper.add(watch);
  // A reader that is taking makes room within microseconds, and a notification would only disturb
  // it.
  constexpr int patience = 256;
  int attempts = 0;
  const bool finished = sleeper.wait(
      [&] {
        const BothHalves both(*this);
        if (phase_ == Phase::closed || done()) return true;
        ++attempts;
        for (const LinkedReader& reader : local_.current()) {
          const bool is_local = reader.guid.prefix == id().prefix;
          if (is_local || attempts > patience) reader.link->notify_once();
        }
        return false;
      },
      deadline == core::never ? core::forever : deadline - monotonic_now());
  sleeper.remove(watch);
  if (!uses_links()) return finished;
  // The sleeper's requests to the readers have replaced the service loop's.
  schedule(monotonic_now() + std::chrono::milliseconds(1));
  if (!finished) {
    const BothHalves both(*this);  // so that a call that hardly waits succeeds some time
    for (const LinkedReader& reader : local_.current()) reader.link->notify_once();
  }
  return finished;
}

void LocalWriter::request_wakes(shm::WakeTarget target) noexcept {
  for (const LinkedReader& reader : local_.current()) reader.link->request_wake(target);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  for (const LinkedReader& reader : local_.current()) reader.link->notify();
}

void LocalWriter::flush_all() noexcept {
  local_.reclaim_all();
  local_.flush(false);
  remote_.flush();
  schedule(remote_.protocol().next_deadline());
}

void LocalWriter::flush() noexcept {
  const Guard guard(*this);
  local_.flush(false);
  remote_.flush();
  schedule(remote_.protocol().next_deadline());
}

Error LocalWriter::wait_for_acknowledgments(Duration timeout) noexcept {
  core::SequenceNumber written = 0;  // what other threads write meanwhile is not waited for
  Error error = Error::none;
  const auto done = [&] {
    local_.reclaim_all();
    local_.flush(false);
    const bool acknowledged = (remote_.empty() || remote_.needed_from() >= written) &&
                              local_.unconsumed_from(&LinkedReader::reliable) >= written;
    const bool kept = !needs_keeper() || kept_below() >= written;
    // A reader that lags is named first, unless it may be the service.
    error =
        !kept && (acknowledged || !keepers_->readers.empty()) ? Error::not_kept : Error::timeout;
    return acknowledged && kept;
  };
  {
    const BothHalves both(*this);
    if (phase_ != Phase::enabled) return phase_error();
    written = next_sequence_;
    if (!qos_.reliable() || done()) return Error::none;
  }
  return block_until(done, core::after(monotonic_now(), timeout)) ? Error::none : error;
}

}  // namespace gannet::engine
