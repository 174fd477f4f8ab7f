#include "engine/endpoint/local_writer.hpp"

#include <algorithm>
#include <cstring>
#include <new>

#include "engine/endpoint/groups.hpp"
#include "engine/runtime/sleeper.hpp"
#include "engine/runtime/stream_clock.hpp"

namespace gannet::engine {
namespace {

// A thread's, not a writer's: one that goes round many writers is busy though none of them is.
[[gnu::tls_model("initial-exec")]] constinit thread_local StreamClock<> stream_clock;

core::ChangeHeader header_of(std::size_t size, xtypes::Encapsulation encapsulation) noexcept {
  return {.size = static_cast<std::uint32_t>(size), .encapsulation = encapsulation};
}

}  // namespace

// The entry points are flattened, and what is rare is kept out of line: the calls along the way
// were a sixth of a sample's time.

using core::ChangeKind;
using core::WriterInstance;

// Finds the sample's instance, and waits until the history has room for it. Other threads may use
// the writer during a wait, so everything is looked up again after one.
template <class FindKey>
Error LocalWriter::prepare(std::size_t size, const WriteOptions& options, const FindKey& find_key,
                           WriterInstance*& instance) noexcept {
  for (Instant deadline{};;) {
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
    } else if (passing_ && !timed_ && cache_.can_pass_key(key_)) {
      instance = nullptr;
      return Error::none;
    }
    instance = keyed_ ? nullptr : cache_.any_registered();
    if (instance == nullptr) instance = cache_.register_instance(key_);
    if (instance == nullptr) return Error::out_of_resources;
    if (cache_.has_room(*instance, size) || make_room(*instance, size)) return Error::none;
    if (!wait_for_room(instance->handle, size, deadline)) return Error::timeout;
  }
}

inline bool LocalWriter::is_direct(Note found, const WriteOptions& options) noexcept {
  if (found != Note::open) [[unlikely]] {
    if (direct_link_ == nullptr || cache_.history().size() != 0) return false;
    const WriterInstance* const instance = cache_.any_registered();
    if (instance == nullptr || instance->disposed ||
        !direct_link_->expects(cache_.next_sequence()) || !direct_link_->has_room())
      return false;
  }
  return options.instance == 0 && options.extras == nullptr;
}

// A spinning reader has the slot's line. Getting it takes about as long as the rest of a write.
inline void LocalWriter::ask_for_slot() const noexcept {
  core::prefetch_to_write(next_slot_.load(std::memory_order_relaxed));
}

inline void LocalWriter::claim_slots() noexcept {
  for (const Link& link : links_) {
    link.end->prepare_wake();
    if (link.end->has_room()) link.end->claim_slot();
  }
}

[[gnu::flatten]] Error LocalWriter::write(const void* sample,
                                          const WriteOptions& options) noexcept {
  ask_for_slot();
  const std::size_t bound = type_->size_bound(sample, representation_);
  if (bound > runtime()->config.max_sample_size) [[unlikely]]
    return Error::bad_sample;
  {
    const Hold hold(*this);
    const bool direct = is_direct(hold.found(), options);
    WriterInstance* instance = nullptr;
    const auto find_key = [&] {
      type_->key_of_sample(sample, key_);
      return true;
    };
    Error error = direct ? Error::none : prepare(bound, options, find_key, instance);
    if (error != Error::none) [[unlikely]]
      return error;
    core::Chunk* const chunk = allocate(bound);
    if (chunk == nullptr) [[unlikely]]
      return Error::out_of_resources;
    const std::size_t size =
        type_->serialize(sample, representation_, {chunk->data, chunk->capacity})
            .value_or(SIZE_MAX);
    if (size == SIZE_MAX) [[unlikely]] {
      error = Error::bad_sample;
    } else if (direct) {
      direct_link_->claim_slot();  // a long sample has given the reader time to take it back
      core::ChangeHeader header = header_of(size, encapsulation_);
      error = publish<Way::direct>(header, chunk, nullptr, options);
    } else {
      claim_slots();
      core::ChangeHeader header = header_of(size, encapsulation_);
      error = publish<Way::general>(header, chunk, instance, options);
    }
    if (error != Error::none) [[unlikely]] {
      pool_.release(chunk);
      return error;
    }
  }
  receive_acknowledgments();
  return Error::none;
}

[[gnu::flatten]] Error LocalWriter::loan_from_pool(std::size_t size, core::Chunk*& chunk) noexcept {
  if (size > runtime()->config.max_sample_size) return Error::bad_sample;
  const Hold hold(*this);
  if (phase_ != Phase::enabled) return phase_error();
  take_back_ready();
  chunk = allocate(size);
  if (chunk == nullptr) return Error::out_of_resources;
  ++loans_;
  return Error::none;
}

inline void LocalWriter::set_aside(const core::Chunk& like) noexcept {
  if (ready_.load(std::memory_order_relaxed) != nullptr ||
      like.capacity > runtime()->config.max_sample_size)
    return;
  core::Chunk* const chunk = pool_.allocate_like(like);
  if (chunk == nullptr) return;
  ++loans_;
  core::claim_line(chunk->data);  // from its last reader, while no sample waits for that
  ready_.store(chunk, std::memory_order_release);  // Release (ready).
}

void LocalWriter::take_back_ready() noexcept {
  if (ready_.load(std::memory_order_relaxed) == nullptr) return;
  if (core::Chunk* const chunk = ready_.exchange(nullptr, std::memory_order_relaxed)) {
    pool_.release(chunk);
    --loans_;
  }
}

inline Error LocalWriter::hand_in(core::Chunk& chunk, std::size_t size,
                                  xtypes::Encapsulation encapsulation,
                                  const WriteOptions& options) noexcept {
  ask_for_slot();
  {
    const Hold hold(*this);
    Error error = Error::none;
    if (is_direct(hold.found(), options)) [[likely]] {
      direct_link_->claim_slot();  // the processor may have ignored the asking
      core::ChangeHeader header = header_of(size, encapsulation);
      error = publish<Way::direct>(header, &chunk, nullptr, options);
    } else {
      error = publish_loan(chunk, size, encapsulation, options);
    }
    if (error != Error::none) [[unlikely]]
      return error;
    --loans_;
    set_aside(chunk);
  }
  receive_acknowledgments();
  return Error::none;
}

[[gnu::flatten]] Error LocalWriter::publish_loan(core::Chunk& chunk, std::size_t size,
                                                 xtypes::Encapsulation encapsulation,
                                                 const WriteOptions& options) noexcept {
  claim_slots();
  core::ChangeHeader header = header_of(size, encapsulation);
  WriterInstance* instance = nullptr;
  const auto find_key = [&] {
    return type_->key_of_payload({{chunk.data, header.size}, header.encapsulation}, key_);
  };
  const Error error = prepare(header.size, options, find_key, instance);
  return error != Error::none ? error : publish<Way::general>(header, &chunk, instance, options);
}

[[gnu::flatten]] Error LocalWriter::write_loan(core::Chunk& chunk, std::size_t size,
                                               xtypes::Encapsulation encapsulation,
                                               const WriteOptions& options) noexcept {
  if (size > chunk.capacity) [[unlikely]]
    return Error::bad_parameter;
  return hand_in(chunk, size, encapsulation, options);
}

[[gnu::flatten]] Error LocalWriter::write_plain_loan(core::Chunk& chunk,
                                                     const WriteOptions& options) noexcept {
  if (plain_.prefix_size != 0) {
    const std::uint32_t length = plain_.body_size - plain_.prefix_size;
    std::memcpy(chunk.data, &length, sizeof length);
  }
  return hand_in(chunk, plain_.body_size, encapsulation_, options);
}

void LocalWriter::return_loan(core::Chunk& chunk) noexcept {
  std::shared_ptr<Station> last_reference;
  const Hold hold(*this);
  pool_.release(&chunk);
  last_reference = end_loan();
}

core::Chunk* LocalWriter::allocate(std::size_t size) noexcept {
  core::Chunk* const chunk = pool_.allocate_without_growing(size);
  return chunk != nullptr ? chunk : allocate_slowly(size);
}

void LocalWriter::reclaim() noexcept {
  for (const Link& link : links_) link.end->prepare_reclaim();  // so that their misses overlap
  for (const Link& link : links_) link.end->reclaim();
}

core::Chunk* LocalWriter::allocate_slowly(std::size_t size) noexcept {
  take_back_ready();
  reclaim();
  cache_.trim(needed_from());
  core::Chunk* const chunk = pool_.allocate(size);
  if (chunk == nullptr) {
    for (const Link& link : links_) link.end->nudge();  // so that a later call finds room
  }
  return chunk;
}

bool LocalWriter::wait_for_room(InstanceHandle instance, std::size_t size,
                                Instant& deadline) noexcept {
  const Instant now = monotonic_now();
  if (deadline == Instant{}) deadline = core::after(now, qos_.max_blocking_time);
  const auto has_room = [&] {
    WriterInstance* const waiting = cache_.instances().find(instance);
    return waiting == nullptr || make_room(*waiting, size);
  };
  if (block_until(has_room, deadline == core::never ? core::forever : deadline - now)) return true;
  ++counts_.timeouts;
  return false;
}

bool LocalWriter::make_room(WriterInstance& instance, std::size_t size) noexcept {
  reclaim();
  transmit();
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
  tend_links(false);
  return finished;
}

template <LocalWriter::Way way>
core::Timestamp LocalWriter::timestamp(const WriteOptions& options) noexcept {
  if (options.timestamp != core::no_timestamp) [[unlikely]]
    return options.timestamp;
  if (way == Way::general && orders_by_time_) return wall_now();
  return stamped_ = StreamClock<>::following(stamped_, stream_clock.now());
}

// Takes over the reference to `chunk` if it succeeds.
template <LocalWriter::Way way>
Error LocalWriter::publish(core::ChangeHeader& header, core::Chunk* chunk, WriterInstance* instance,
                           const WriteOptions& options) noexcept {
  constexpr bool general = way == Way::general;
  if (!general) direct_link_->prepare_wake();
  header.source_timestamp = timestamp<way>(options);
  header.sequence = cache_.next_sequence();
  bool still_needed = false;
  if (general) {
    header.extras = options.extras;
    if (stamps_group_ && header.kind != ChangeKind::marker) [[unlikely]]
      stamp_group(header);
    still_needed = qos_.durable() || !network_readers_.empty() || header.kind != ChangeKind::alive;
    for (const Link& link : links_)
      still_needed |=
          !link.end->offer(header, chunk, batching_) || (limited_ && link.may_hold_back);
  } else {
    direct_link_->append(header, chunk, batching_);
    next_slot_.store(direct_link_->next_slot(), std::memory_order_relaxed);
  }

  // Readers on this host that keep up have the sample now. What follows is off their path.
  if (!still_needed) {
    if (!general) {
      cache_.history().skip();
    } else if (instance != nullptr) {
      cache_.pass(*instance);
    } else {
      cache_.pass_key(key_);
    }
    pool_.release(chunk);
    if (!batching_) {
      prepare_next<way>(*chunk);
      wake_readers<way>();
    } else if (const std::uint32_t count = ++batched_; count == 1 || count == shm::ring_slots / 4) {
      tend_batch();
    }
  } else if (const Error error = keep(header, chunk, instance); error != Error::none) {
    return error;
  }
  stream_clock.renew();
  ++counts_.samples;
  counts_.bytes += header.size;
  if (timed_ || runtime()->manual.shortest_lease.load(std::memory_order_relaxed) != core::forever)
      [[unlikely]] {
    note_activity(general ? instance : cache_.any_registered(), header.kind);
  }
  const bool short_of_chunks = (!general || chunk != nullptr) && pool_.short_of(*chunk);
  if (general) {
    tend_links(short_of_chunks);
  } else if (short_of_chunks || direct_link_->reclaim_due()) {
    direct_link_->reclaim();
    if (direct_link_->filling()) tend_links(true);
  }
  if (batching_ && header.sequence % claimed_ahead == 0 && chunk != nullptr) claim_ahead(*chunk);
  if (still_needed || (general && cache_.history().size() != 0))
    cache_.trim(needed_from(), trimmed_at_once);
  if (!general && direct_link_->has_room()) note(Note::open);
  return Error::none;
}

// Puts a change in the history, and sends it from there to those who lack it.
Error LocalWriter::keep(core::ChangeHeader& header, core::Chunk* chunk,
                        WriterInstance* instance) noexcept {
  // `prepare` has left out the instance of a sample that it expected to pass.
  const bool of_instance = header.kind != ChangeKind::marker;
  if (instance == nullptr && of_instance) instance = cache_.register_instance(key_);
  if (keyed_ && instance != nullptr) {
    header.has_key_hash = true;
    header.key_hash = instance->key_hash;
  }
  const core::Change* const change =
      instance != nullptr || !of_instance ? cache_.append(header, chunk, instance) : nullptr;
  if (change == nullptr) {
    cache_.history().skip();  // a link or the network may have used its number
    transmit();
    protocol_.send_new(monotonic_now());
    schedule(protocol_.next_deadline());
    return Error::out_of_resources;
  }
  transmit();
  if (network_readers_.empty()) return Error::none;
  if (protocol_.join_batch(*change)) {
    // Beyond this size the processor's own prefetcher has time to start.
    constexpr std::size_t most_prefetched = 2048;
    if (chunk != nullptr)
      pool_.prefetch_next(*chunk, std::min<std::size_t>(header.size, most_prefetched));
    return Error::none;
  }
  protocol_.send_new(monotonic_now());
  schedule(protocol_.next_deadline());
  constexpr std::uint64_t datagrams_a_poll = 16;
  if (protocol_.statistics().datagrams - datagrams_at_poll_ >= datagrams_a_poll) {
    datagrams_at_poll_ = protocol_.statistics().datagrams;
    poll_due_.store(qos_.reliable(), std::memory_order_relaxed);
  }
  return Error::none;
}

// Before the fence, whose wait this overlaps.
template <LocalWriter::Way way>
void LocalWriter::prepare_next(const core::Chunk& like) noexcept {
  if (lookahead_.follow() != Lookahead::Arrival::warm) [[unlikely]]
    return name_moving_lines(like);
  pool_.prefetch_next(like, 1);
  for_each_link<way>([](const shm::OutboundLink& link) { link.prepare_next(); });
}

void LocalWriter::name_moving_lines(const core::Chunk& like) noexcept {
  const core::Chunk* const next = pool_.upcoming(like);
  const shm::OutboundLink* const link = first_link();
  if (next == nullptr || link == nullptr) return;
  lookahead_.set(
      Lookahead::MovingLines{next->data, link->next_slot(), next, next->next, link->next_ticket()});
}

// Without batching a reader looks at each slot before it is filled, and would take it back.
void LocalWriter::claim_ahead(const core::Chunk& like) noexcept {
  for (const Link& link : links_) link.end->claim_ahead(claimed_ahead);
  if (!links_.empty()) pool_.claim_ahead(like, claimed_ahead);
}

void LocalWriter::tend_batch() noexcept {
  constexpr Duration longest = std::chrono::milliseconds(10);
  if (batched_ > 1) {
    transmit();
  } else if (!links_.empty()) {
    schedule(monotonic_now() + std::min(qos_.latency_budget, longest));
  }
}

void LocalWriter::transmit() noexcept {
  batched_ = 0;
  for (const Link& link : links_) link.end->pump();
  wake_readers<Way::general>();
}

template <LocalWriter::Way way>
void LocalWriter::wake_readers() noexcept {
  if (way == Way::general && links_.empty()) return;
  std::atomic_thread_fence(std::memory_order_seq_cst);  // one for all links: see layout.hpp
  for_each_link<way>([](shm::OutboundLink& link) { link.wake_reader(); });
}

void LocalWriter::tend_links(bool short_of_chunks) noexcept {
  for (const Link& link : links_) {
    shm::OutboundLink& end = *link.end;
    if (short_of_chunks || end.reclaim_due()) {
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
  for (const Link& link : links_) {
    needed = std::min(needed, limited_ && link.may_hold_back ? link.end->unconsumed_from()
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

void LocalWriter::stamp_group(core::ChangeHeader& header) noexcept {
  const core::SequenceNumber group_set = publisher_->open_set();
  const bool of_group = qos_.presentation.scope == core::AccessScope::group;
  if (group_set == 0 && !of_group) return;
  extras_ = header.extras != nullptr ? *header.extras : core::ChangeExtras{};
  header.extras = &extras_;
  if (group_set != 0 && open_set_ == 0) open_set_ = header.sequence;
  extras_.coherent_set = group_set != 0 ? open_set_ : 0;
  if (of_group) {
    extras_.group_sequence = publisher_->take_sequence();
    extras_.group_coherent_set = group_set;
    if (qos_.presentation.ordered && !std::exchange(group_advanced_, true)) {
      schedule(monotonic_now() + std::chrono::milliseconds(1));
    }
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
  core::ChangeHeader header{.kind = ChangeKind::marker};
  publish<Way::general>(header, nullptr, nullptr, {.extras = of_group ? &extras : nullptr});
}

Error LocalWriter::publish_end(ChangeKind kind, WriterInstance& instance,
                               const WriteOptions& options) noexcept {
  core::ChangeHeader header{.encapsulation = encapsulation_, .kind = kind};
  if (!keyed_) return publish<Way::general>(header, nullptr, &instance, options);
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
  const Error error = publish<Way::general>(header, chunk, &instance, options);
  if (error != Error::none) pool_.release(chunk);
  return error;
}

}  // namespace gannet::engine
