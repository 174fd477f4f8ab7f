// The way of a change, from the application's call to its readers and the history.
#include "engine/writer/local_writer.hpp"

#include <cstring>
#include <new>

#include "core/history/arbitration.hpp"

namespace gannet::engine {

using core::ChangeKind;

// The entry points are flattened and kept together, and what is rare is out of line: a thread that
// writes once a cycle finds each page of code gone from its caches.

[[gnu::hot, gnu::flatten]] Error LocalWriter::write(const void* sample,
                                                    const WriteOptions& options) noexcept {
  const std::size_t bound = type_->size_bound(sample, representation_);
  if (bound > max_sample_size_) [[unlikely]]
    return Error::bad_sample;
  application_.lock();
  core::Chunk* const chunk = phase_ == Phase::enabled ? allocate(bound) : nullptr;
  Error error = phase_ == Phase::enabled ? Error::out_of_resources : phase_error();
  if (chunk != nullptr) [[likely]] {
    try {
      if (keyed_) type_->key_of_sample(sample, key_);
      const auto size = type_->serialize(sample, representation_, {chunk->data, chunk->capacity});
      error = size ? publish({chunk, *size, encapsulation_}, options) : Error::bad_sample;
    } catch (const std::bad_alloc&) {
      error = Error::out_of_resources;
    }
    if (error != Error::none) pool_.release(chunk);
  }
  unlock_application();
  return error;
}

[[gnu::hot, gnu::flatten]] Error LocalWriter::loan(std::size_t size, core::Chunk*& chunk) noexcept {
  if (size > max_sample_size_) return Error::bad_sample;
  const std::scoped_lock lock(application_);
  if (phase_ != Phase::enabled) return phase_error();
  chunk = allocate(size);
  if (chunk == nullptr) return Error::out_of_resources;
  ++loans_;
  return Error::none;
}

[[gnu::hot, gnu::flatten]] Error LocalWriter::write_loan(core::Chunk& chunk, std::size_t size,
                                                         xtypes::Encapsulation encapsulation,
                                                         const WriteOptions& options) noexcept {
  if (size > chunk.capacity) [[unlikely]]
    return Error::bad_parameter;
  application_.lock();
  Error error = Error::bad_sample;
  try {
    if (!keyed_ || type_->key_of_payload({{chunk.data, size}, encapsulation}, key_)) {
      error = publish({&chunk, size, encapsulation}, options);
    }
  } catch (const std::bad_alloc&) {
    error = Error::out_of_resources;
  }
  if (error == Error::none) --loans_;
  unlock_application();
  return error;
}

[[gnu::hot]] Error LocalWriter::write_plain_loan(core::Chunk& chunk,
                                                 const WriteOptions& options) noexcept {
  if (plain_.prefix_size != 0) {
    const std::uint32_t length = plain_.body_size - plain_.prefix_size;
    std::memcpy(chunk.data, &length, sizeof length);
  }
  return write_loan(chunk, plain_.body_size, encapsulation_, options);
}

void LocalWriter::return_loan(core::Chunk& chunk) noexcept {
  std::shared_ptr<Strand> last_reference;
  const std::scoped_lock lock(application_);
  pool_.release(&chunk);
  last_reference = end_loan();
}

inline core::Chunk* LocalWriter::allocate(std::size_t size) noexcept {
  core::Chunk* const chunk = pool_.allocate_without_growing(size);
  return chunk != nullptr ? chunk : allocate_slowly(size);
}

// Takes over the chunk if it succeeds. If it fails, nothing has been sent or registered.
Error LocalWriter::publish(const Content& content, const WriteOptions& options) noexcept {
  if (phase_ != Phase::enabled) [[unlikely]]
    return phase_error();
  // Readers rely on this to tell a clock that is wrong: see ClockLag.
  if (options.timestamp != core::no_timestamp && content.kind == ChangeKind::alive &&
      core::end_of_life(options.timestamp, qos_.lifespan) <= wall_now()) [[unlikely]] {
    return publish_expired(content, options);
  }
  Admitted admitted;
  const Error error = admit(content, options, admitted);
  if (error == Error::none) [[likely]]
    send(admitted, options);
  return error;
}

// It is sent to nobody, but registers its instance and asserts liveliness as any write does.
Error LocalWriter::publish_expired(const Content& content, const WriteOptions& options) noexcept {
  const RegisteredInstance* const instance = instances_.find(key_);
  if (options.instance != 0 && (instance == nullptr || instance->handle != options.instance)) {
    return Error::unknown_instance;
  }
  if (instance == nullptr && instances_.add(key_, hash_of_key()) == nullptr) {
    return Error::out_of_resources;
  }
  pool_.release(content.chunk);
  const Instant now = monotonic_now();
  renew_liveliness(local_.readers(), now);
  if (liveliness_.applies() && !assertion_due_.exchange(true)) schedule(now);
  return Error::none;
}

// All that can fail. Other threads may use the writer during a wait, so it starts again after one.
inline Error LocalWriter::admit(const Content& content, const WriteOptions& options,
                                Admitted& admitted) noexcept {
  const bool of_instance = content.kind != ChangeKind::marker;
  for (Instant deadline{};;) {
    admitted.written = queue_.draft();
    if (admitted.written == nullptr) [[unlikely]]
      return Error::out_of_resources;
    admitted.readers = admitted.all_readers = local_.readers();
    if (options.extras != nullptr && options.extras->directed_to != core::Guid{} &&
        publisher_ == nullptr) [[unlikely]] {
      admitted.readers = local_.addressed(admitted.all_readers, options.extras->directed_to);
    }
    admitted.written->change.written = monotonic_now();
    // After the clock, whose reading would wait for it.
    LocalDelivery::prefetch(admitted.readers);
    RegisteredInstance* const instance = of_instance ? instances_.find(key_) : nullptr;
    if (options.instance != 0 && (instance == nullptr || instance->handle != options.instance)) {
      return Error::unknown_instance;
    }
    core::ChangeHeader& header = admitted.written->change.header;
    if (instance != nullptr) [[likely]] {
      header.key_hash = instance->key_hash;
    } else if (of_instance) {
      if (core::unregisters(content.kind)) return Error::unknown_instance;
      if (instances_.is_full()) return Error::out_of_resources;
      header.key_hash = hash_of_key();
    }
    header.size = static_cast<std::uint32_t>(content.size);
    header.encapsulation = content.encapsulation;
    header.kind = content.kind;
    header.has_key_hash = keyed_ && of_instance;
    header.key_only = header.has_key_hash && content.kind != ChangeKind::alive;
    admitted.written->change.chunk = content.chunk;
    admitted.instance = instance;

    admitted.kept = !local_.prepare(admitted.readers, next_sequence_) ||
                    keeps_history_.load(std::memory_order_relaxed);
    admitted.entered = admitted.kept && (may_block_ || of_group_);
    if (!admitted.entered || enter_if_room(header)) [[likely]]
      break;
    if (!wait_for_room(header, deadline)) return Error::timeout;
    if (closing_) return Error::closed;
  }
  if (admitted.instance != nullptr || !of_instance) [[likely]]
    return Error::none;
  admitted.instance = instances_.add(key_, admitted.written->change.header.key_hash);
  if (admitted.instance == nullptr && admitted.entered) leave(data_work);
  return admitted.instance != nullptr ? Error::none : Error::out_of_resources;
}

inline void LocalWriter::send(const Admitted& admitted, const WriteOptions& options) noexcept {
  core::Change& change = admitted.written->change;
  core::ChangeHeader& header = change.header;
  core::Chunk* const chunk = change.chunk;
  const Instant now = change.written;
  header.source_timestamp =
      options.timestamp != core::no_timestamp ? options.timestamp : wall_clock_.at(now);
  header.sequence = next_sequence_++;
  header.extras = options.extras;
  if (publisher_ != nullptr && header.kind != ChangeKind::marker) [[unlikely]]
    stamp_group(change);
  const LocalDelivery::Sent sent = LocalDelivery::send(admitted.readers, change, batching_);

  // Readers on this host that keep up have it now. What follows is off their path.
  if (!admitted.kept) bypassed_below_.store(next_sequence_, std::memory_order_relaxed);
  if (!admitted.kept || !admitted.readers.empty()) {
    std::atomic_thread_fence(std::memory_order_seq_cst);  // for that store, and for layout.hpp
  }
  const bool kept = admitted.kept || keeps_history_.load(std::memory_order_relaxed);
  if (chunk != nullptr) chunk->shares().store(sent.shares + kept, std::memory_order_relaxed);
  LocalDelivery::wake(admitted.readers);

  counts_.samples.add(1);
  counts_.bytes.add(header.size);
  if (admitted.instance != nullptr) {
    admitted.written->instance = admitted.instance->handle;
    instances_.update(*admitted.instance, header.kind);
  }
  // The chunk and the change may be another thread's after this.
  const std::uint32_t size_class = chunk != nullptr ? chunk->size_class : 0;
  const std::size_t size = header.size;
  const bool short_of_chunks = chunk != nullptr && pool_.short_of(*chunk);
  if (kept) {
    hand_over(admitted);
  } else if (sent.shares == 0 && chunk != nullptr) {
    pool_.release(chunk);
  }
  if (sent.begins_batch) [[unlikely]]
    schedule(now + std::min<Duration>(qos_.latency_budget, std::chrono::milliseconds(10)));
  renew_liveliness(admitted.all_readers, now);
  const std::size_t pool_used = pool_.bytes_in_use();
  counts_.pool_used.set(pool_used);
  const bool scarce = local_.ration(admitted.all_readers, pool_used);
  LocalDelivery::reclaim(admitted.readers, short_of_chunks || scarce);
  // In a stream the next sample follows at once. Beyond this size the processor fetches ahead.
  constexpr std::size_t most_prefetched = 2048;
  if (chunk != nullptr)
    pool_.prefetch_next(size_class, batching_ ? std::min(size, most_prefetched) : 1);
}

void LocalWriter::hand_over(const Admitted& admitted) noexcept {
  if (admitted.entered || try_enter_to_write()) [[likely]] {
    const Instant now = admitted.written->change.written;
    {
      const core::ChunkPool::OwnersScope scope(pool_);
      keep(*admitted.written);
    }
    poll_due_ = qos_.reliable() && remote_.expects_acknowledgments(now);
    leave(data_work);
  } else {
    if (queue_.push_draft()) thin_queue();
    leave_work(backlog_work, data_work);
  }
  pool_.collect_returned();
}

// A busy writer reads its own acknowledgments, which keeps its window moving without a thread hop.
inline void LocalWriter::unlock_application() noexcept {
  const bool polls = std::exchange(poll_due_, false);
  application_.unlock();
  if (polls) runtime()->dispatcher.poll();
}

void LocalWriter::renew_liveliness(LocalDelivery::Readers readers, Instant now) noexcept {
  if (liveliness_.applies() && liveliness_.renew(readers, now)) schedule(now);
  if (runtime()->manual.shortest_lease.load(std::memory_order_relaxed) != core::forever &&
      !writes_reports_) {
    runtime()->assert_manual_liveliness(now);
  }
}

}  // namespace gannet::engine
