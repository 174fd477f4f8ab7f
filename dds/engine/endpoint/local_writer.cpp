#include "dds/engine/endpoint/local_writer.hpp"

#include <algorithm>
#include <cstring>
#include <new>

#include "core/base/processor.hpp"
#include "dds/engine/endpoint/groups.hpp"
#include "dds/engine/runtime/sleeper.hpp"

namespace gannet::engine {

using core::ChangeKind;
using core::WriterInstance;

Error LocalWriter::write(const void* sample, const WriteOptions& options) noexcept {
  const std::size_t bound = type_->size_bound(sample, representation_);
  if (bound > runtime()->config.max_sample_size) return Error::bad_sample;
  {
    const Hold hold(*this);
    WriterInstance* instance = nullptr;
    const auto find_key = [&] {
      type_->key_of_sample(sample, key_);
      return true;
    };
    if (const Error error = prepare(bound, options, find_key, instance); error != Error::none) {
      return error;
    }
    core::Chunk* const chunk = allocate(bound);
    if (chunk == nullptr) return Error::out_of_resources;
    const auto size = type_->serialize(sample, representation_, {chunk->data, chunk->capacity});
    const Error error =
        size ? publish({.size = static_cast<std::uint32_t>(*size), .encapsulation = encapsulation_},
                       chunk, instance, options)
             : Error::bad_sample;
    if (error != Error::none) {
      pool_.release(chunk);
      return error;
    }
  }
  receive_acknowledgments();
  return Error::none;
}

Error LocalWriter::loan(std::size_t size, Buffer& buffer) noexcept {
  if (size > runtime()->config.max_sample_size) return Error::bad_sample;
  const Hold hold(*this);
  if (phase_ != Phase::enabled) return phase_error();
  core::Chunk* const chunk = allocate(size);
  if (chunk == nullptr) return Error::out_of_resources;
  ++loans_;
  buffer = {chunk, chunk->data, chunk->capacity};
  return Error::none;
}

Error LocalWriter::write_loan(const Buffer& buffer, std::size_t size,
                              xtypes::Encapsulation encapsulation,
                              const WriteOptions& options) noexcept {
  if (buffer.chunk == nullptr || size > buffer.capacity) return Error::bad_parameter;
  {
    const Hold hold(*this);
    WriterInstance* instance = nullptr;
    const auto find_key = [&] {
      return type_->key_of_payload({{buffer.data, size}, encapsulation}, key_);
    };
    Error error = prepare(size, options, find_key, instance);
    if (error == Error::none) {
      error = publish({.size = static_cast<std::uint32_t>(size), .encapsulation = encapsulation},
                      buffer.chunk, instance, options);
    }
    if (error != Error::none) return error;
    --loans_;
  }
  receive_acknowledgments();
  return Error::none;
}

Error LocalWriter::write_plain_loan(const Buffer& buffer, const WriteOptions& options) noexcept {
  if (!plain_ || buffer.capacity < plain_->body_size) return Error::bad_parameter;
  if (plain_->prefix_size != 0) {
    const std::uint32_t length = plain_->body_size - plain_->prefix_size;
    std::memcpy(buffer.data, &length, sizeof length);
  }
  return write_loan(buffer, plain_->body_size, encapsulation_, options);
}

void LocalWriter::return_loan(const Buffer& buffer) noexcept {
  std::shared_ptr<Station> last_reference;
  const Hold hold(*this);
  pool_.release(buffer.chunk);
  last_reference = end_loan();
}

core::Chunk* LocalWriter::allocate(std::size_t size) noexcept {
  core::Chunk* chunk = pool_.allocate_without_growing(size);
  if (chunk != nullptr) [[likely]]
    return chunk;
  for (const Link& link : links_) link.end->reclaim();
  cache_.trim(needed_from());
  chunk = pool_.allocate(size);
  if (chunk == nullptr) {
    for (const Link& link : links_) link.end->nudge();  // so that a later call finds room
  }
  return chunk;
}

// Finds the sample's instance, and waits until the history has room for it.
Error LocalWriter::prepare(std::size_t size, const WriteOptions& options, FindKey find_key,
                           WriterInstance*& instance) noexcept {
  for (std::optional<Instant> deadline;;) {
    if (phase_ != Phase::enabled) return phase_error();
    try {
      if (keyed_ && !find_key()) return Error::bad_sample;
    } catch (const std::bad_alloc&) {
      return Error::out_of_resources;
    }
    if (options.instance != 0) {
      instance = cache_.instances().find(key_);
      if (instance == nullptr || instance->handle != options.instance) {
        return Error::unknown_instance;
      }
    }
    instance = keyed_ ? nullptr : cache_.any_registered();
    if (instance == nullptr) instance = cache_.register_instance(key_, *type_);
    if (instance == nullptr) return Error::out_of_resources;
    if (cache_.has_room(*instance, size) || make_room(*instance, size)) [[likely]] {
      return Error::none;
    }

    // Other threads may use the writer meanwhile, so everything is looked up again afterwards.
    const Instant now = monotonic_now();
    if (!deadline) deadline = core::after(now, qos_.max_blocking_time);
    const auto has_room = [this, size, handle = instance->handle] {
      WriterInstance* const waiting = cache_.instances().find(handle);
      return waiting == nullptr || make_room(*waiting, size);
    };
    if (!block_until(has_room, *deadline == core::never ? core::forever : *deadline - now)) {
      ++counts_.timeouts;
      return Error::timeout;
    }
  }
}

bool LocalWriter::make_room(WriterInstance& instance, std::size_t size) noexcept {
  for (const Link& link : links_) link.end->reclaim();
  transmit(nullptr);
  cache_.trim(needed_from());

  core::SequenceNumber held_from = cache_.history().next_sequence();
  if (qos_.reliable() && !network_readers_.empty()) held_from = protocol_.needed_from();
  for (const Link& link : links_) {
    if (link.may_hold_back && link.end->connected()) {
      held_from = std::min(held_from, link.end->unconsumed_from());
    }
  }
  return cache_.make_room(instance, size, held_from);
}

// Gives up the turn while it waits, and takes it for each call of `done`.
bool LocalWriter::block_until(core::FunctionRef<bool()> done, Duration timeout) noexcept {
  if (!network_readers_.empty()) {
    protocol_.request_acknowledgments(monotonic_now());
    schedule(protocol_.next_deadline());
  }
  leave();
  Sleeper sleeper(bells_);
  Watch watch{.station = this, .for_data = true};
  sleeper.add(watch);
  // A reader that is taking makes room within microseconds, and a nudge would only disturb it.
  constexpr int patience = 256;
  int attempts = 0;
  const bool finished = sleeper.wait(
      [&] {
        const Hold hold(*this);
        if (phase_ == Phase::closed || done()) return true;
        ++attempts;
        for (const Link& link : links_) {
          if (link.local || attempts > patience) link.end->nudge();
        }
        return false;
      },
      timeout);
  sleeper.remove(watch);
  enter();
  catch_up_scheduled_ = false;  // the sleeper's request replaced the service loop's
  tend_links();
  return finished;
}

Error LocalWriter::publish(core::ChangeHeader header, core::Chunk* chunk, WriterInstance* instance,
                           const WriteOptions& options) noexcept {
  header.source_timestamp =
      options.timestamp != core::no_timestamp ? options.timestamp : wall_now();
  if (keyed_ && instance != nullptr) {
    header.has_key_hash = true;
    header.key_hash = instance->key_hash;
  }
  header.extras = options.extras;
  std::optional<core::ChangeExtras> extras;
  if (stamps_group_ && instance != nullptr) [[unlikely]] {
    stamp_group(extras.emplace(options.extras != nullptr ? *options.extras : core::ChangeExtras{}));
    if (extras->coherent_set != 0 || extras->group_sequence != 0) header.extras = &*extras;
  }
  const core::Change* const change = cache_.append(header, chunk, instance);
  if (change == nullptr) return Error::out_of_resources;
  transmit(change);

  // The sample has left. What follows is off its path.
  if (!network_readers_.empty()) {
    protocol_.send_new(monotonic_now());
    schedule(protocol_.next_deadline());
    constexpr std::uint64_t datagrams_a_poll = 16;
    if (protocol_.statistics().datagrams - datagrams_at_poll_ >= datagrams_a_poll) {
      datagrams_at_poll_ = protocol_.statistics().datagrams;
      poll_due_.store(qos_.reliable(), std::memory_order_relaxed);
    }
  }
  ++counts_.samples;
  counts_.bytes += header.size;
  if (timed_ || runtime()->manual.shortest_lease.load(std::memory_order_relaxed) != core::forever)
      [[unlikely]] {
    note_activity(instance, header.kind);
  }
  tend_links();
  cache_.trim(needed_from());
  if (chunk != nullptr) {
    // A reader had this line last. Fetching it now spares the next sample the wait.
    if (const core::Chunk* const next = pool_.successor(*chunk))
      core::prefetch_to_write(next->data);
  }
  return Error::none;
}

void LocalWriter::transmit(const core::Change* newest) noexcept {
  if (links_.empty()) return;
  for (const Link& link : links_) link.end->pump(newest);
  std::atomic_thread_fence(std::memory_order_seq_cst);  // one for all links: see layout.hpp
  for (const Link& link : links_) link.end->wake_reader();
}

void LocalWriter::tend_links() noexcept {
  for (const Link& link : links_) {
    shm::OutboundLink& end = *link.end;
    if (end.reclaim_due()) {
      end.reclaim();
      if ((link.local || !link.may_hold_back) && end.filling()) end.nudge();
    }
    if (end.behind() && !catch_up_scheduled_) {
      catch_up_scheduled_ = true;
      schedule(monotonic_now() + std::chrono::milliseconds(1));
    }
  }
}

core::SequenceNumber LocalWriter::needed_from() const noexcept {
  core::SequenceNumber needed =
      network_readers_.empty() ? cache_.next_sequence() : protocol_.needed_from();
  // Under explicit limits, what waits in a ring counts as it would on its way over a network.
  const bool limited = qos_.limits.max_samples != core::unlimited ||
                       qos_.limits.max_samples_per_instance != core::unlimited;
  for (const Link& link : links_) {
    needed = std::min(needed, limited && link.may_hold_back ? link.end->unconsumed_from()
                                                            : link.end->unsent_from());
  }
  return needed;
}

// A busy writer reads its own acknowledgments, which keeps its window moving without a thread hop.
void LocalWriter::receive_acknowledgments() noexcept {
  if (!poll_due_.load(std::memory_order_relaxed)) return;
  poll_due_.store(false, std::memory_order_relaxed);
  runtime()->dispatcher.poll();
}

void LocalWriter::stamp_group(core::ChangeExtras& extras) noexcept {
  const core::SequenceNumber group_set = publisher_->open_set();
  if (group_set != 0 && open_set_ == 0) open_set_ = cache_.next_sequence();
  extras.coherent_set = group_set != 0 ? open_set_ : 0;
  if (qos_.presentation.scope == core::AccessScope::group) {
    extras.group_sequence = publisher_->take_sequence();
    extras.group_coherent_set = group_set;
  }
}

void LocalWriter::end_coherent_set(core::SequenceNumber group_set) noexcept {
  const Hold hold(*this);
  const bool of_group = qos_.presentation.scope == core::AccessScope::group;
  const core::SequenceNumber first = std::exchange(open_set_, 0);
  if (phase_ != Phase::enabled || (first == 0 && !of_group)) return;
  core::ChangeExtras extras;
  if (of_group) {
    extras.coherent_set = first != 0 ? first : cache_.next_sequence();
    extras.group_sequence = publisher_->take_sequence();
    extras.group_coherent_set = group_set;
  }
  publish({.kind = ChangeKind::marker}, nullptr, nullptr, {.extras = of_group ? &extras : nullptr});
}

Error LocalWriter::register_instance(const void* key_sample, InstanceHandle& handle) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  const Error error = find_instance(key_sample, 0, instance);
  if (error != Error::none && error != Error::unknown_instance) return error;
  instance = cache_.register_instance(key_, *type_);
  if (instance == nullptr) return Error::out_of_resources;
  handle = instance->handle;
  return Error::none;
}

// Leaves the sample's key in `key_`.
Error LocalWriter::find_instance(const void* key_sample, InstanceHandle handle,
                                 WriterInstance*& instance) noexcept {
  if (phase_ != Phase::enabled) return phase_error();
  try {
    if (key_sample != nullptr && keyed_) type_->key_of_sample(key_sample, key_);
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  instance =
      key_sample != nullptr ? cache_.instances().find(key_) : cache_.instances().find(handle);
  const bool found =
      instance != nullptr && instance->registered && (handle == 0 || handle == instance->handle);
  return found ? Error::none : Error::unknown_instance;
}

Error LocalWriter::end_instance(ChangeKind kind, const void* key_sample,
                                const WriteOptions& options) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  const Error error = find_instance(key_sample, options.instance, instance);
  if (error == Error::unknown_instance && key_sample != nullptr && options.instance == 0 &&
      core::disposes(kind)) {
    // Disposing registers, as writing does: another writer may have made the instance.
    instance = cache_.register_instance(key_, *type_);
    if (instance == nullptr) return Error::out_of_resources;
  } else if (error != Error::none) {
    return error;
  }
  if (kind == ChangeKind::unregistered && qos_.autodispose)
    kind = ChangeKind::disposed_unregistered;
  return publish_end(kind, *instance, options);
}

Error LocalWriter::publish_end(ChangeKind kind, WriterInstance& instance,
                               const WriteOptions& options) noexcept {
  core::ChangeHeader header{.encapsulation = encapsulation_, .kind = kind};
  if (!keyed_) return publish(header, nullptr, &instance, options);
  try {
    header.encapsulation = type_->key_payload(instance.key, representation_, key_body_);
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  header.size = static_cast<std::uint32_t>(key_body_.size());
  header.key_only = true;
  core::Chunk* const chunk = allocate(key_body_.size());
  if (chunk == nullptr) return Error::out_of_resources;
  std::ranges::copy(key_body_, chunk->data);
  const Error error = publish(header, chunk, &instance, options);
  if (error != Error::none) pool_.release(chunk);
  return error;
}

InstanceHandle LocalWriter::lookup_instance(const void* key_sample) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  return find_instance(key_sample, 0, instance) == Error::none ? instance->handle : 0;
}

Error LocalWriter::key_value(InstanceHandle handle, void* key_sample) noexcept {
  const Hold hold(*this);
  WriterInstance* instance = nullptr;
  const Error error = find_instance(nullptr, handle, instance);
  return error != Error::none ? error : copy_key(instance->key, key_sample);
}

}  // namespace gannet::engine
