// The writer's end of a link: a window that moves over its changes, and the private record of which
// chunks the reader has.
//
// Two threads may want it: the one that writes, and the one that has the writer's history. The ring
// belongs to whichever has the change that the reader needs next. So while the reader keeps up it
// stays with the writing thread, and neither ever waits for the other.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>

#include "core/base/processor.hpp"
#include "core/history/writer_history.hpp"
#include "shm/link/layout.hpp"
#include "shm/memory/shared_pool.hpp"

namespace gannet::shm {

class OutboundLink {
 public:
  // Gives `files` to the reader, which starts with the next change written.
  OutboundLink(const SharedPool& memory, core::ChunkPool& pool, std::uint64_t quota,
               LinkFiles& files);
  // Frees what the reader had, so it must be dead, or `released`.
  ~OutboundLink();

  // For the writing thread.

  // Whether it can `append` or `skip` the change with this number. If not, the history must get it.
  bool is_ready_for(core::SequenceNumber sequence) noexcept {
    return (in_step_ && has_room()) || try_to_get_ready(sequence);
  }
  // A spinning reader has the next slot's line. Asking for it early overlaps that wait with work.
  void prefetch_slot() const noexcept {
    if (in_step_) core::prefetch_to_write(&forward_.slot(pushed_));
  }
  bool in_step() const noexcept { return in_step_; }
  // The caller gives it a share of the chunk. Returns whether a batch has begun, which stays hidden
  // until it is full or revealed, so that the reader does not chase each slot.
  bool append(const core::Change& change, bool batching) noexcept;
  void skip(core::SequenceNumber sequence) noexcept { next_ = sequence + 1; }
  // Reading what the reader has returned costs a miss, so a write does it seldom, and at its end.
  bool reclaim_due() const noexcept { return pushed_ - reclaimed_at_ >= reclaim_interval; }
  // While it is in step, or while no other thread can have the history.
  void reclaim() noexcept { reclaim(true); }
  // Likewise. Has a reader that is not taking empty the ring into its cache, if that is due.
  void notify_if_filling() noexcept;
  // Likewise, unless it has been told since the last change.
  void notify_once() noexcept;
  void assert_liveliness(core::Instant alive_since, core::Instant now) noexcept {
    forward_.alive_since.store(alive_since.time_since_epoch().count(), std::memory_order_relaxed);
    // Release (assertion).
    forward_.asserted_at.store(now.time_since_epoch().count(), std::memory_order_release);
  }

  // For the thread that has the history.

  // Before any thread writes to it: the reader starts with `history` if there is one.
  void start(const core::WriterHistory* history) noexcept;
  // Until then the reader cannot be woken.
  void connect(std::shared_ptr<Ringer> ringer) noexcept;
  // The first change that the reader needs from the history, or `nothing`.
  core::SequenceNumber needed_from() const noexcept {
    return needed_.load(std::memory_order_relaxed);
  }
  // Puts in the ring what the reader needs and what fits. False if it needed nothing.
  enum class Reminder { none, if_filling, if_behind };
  bool catch_up(const core::WriterHistory& history, const core::ChangeFilter* filter,
                Reminder reminder) noexcept;
  void request_wake(WakeTarget target) noexcept { waking_.request(target); }
  // All of the writer's changes up to that number of its publisher's are in the ring.
  void announce_group(core::SequenceNumber current) noexcept;
  // Once the writing thread can no longer find it: takes back what the reader has returned.
  void reclaim_retired() noexcept { reclaim(false); }
  bool released() const noexcept {
    return backward_.released.load(std::memory_order_acquire) != 0;  // Acquire (released).
  }

  // For any thread.

  static constexpr core::SequenceNumber nothing = INT64_MAX;
  bool connected() const noexcept { return ringer_.load(std::memory_order_relaxed) != nullptr; }
  // Shows the reader the open batch. False if there is none.
  bool reveal() noexcept;
  // After a fence.
  void wake_reader() noexcept {
    if (waking_.wanted()) serve_reader();
  }
  // Has the reader's own thread look at the link.
  void notify() noexcept;
  // A reader that has more than this gets one change at a time, and copies it.
  void set_allowance(std::uint64_t bytes) noexcept;
  // As of the last reclaim.
  core::SequenceNumber unconsumed_from() const noexcept {
    return unconsumed_from_.load(std::memory_order_relaxed);
  }
  std::uint32_t answers() const noexcept {
    return backward_.answers.load(std::memory_order_relaxed);
  }
  std::uint64_t faults() const noexcept { return faults_.load(std::memory_order_relaxed); }

 private:
  static constexpr std::uint32_t reclaim_interval = 16;
  static constexpr std::uint32_t batch_slots = ring_slots / 4;
  static constexpr core::SequenceNumber taken = nothing;
  static constexpr core::SequenceNumber next_written = nothing - 1;

  // A lent chunk, or for a free ticket an odd number: the next free one above that bit.
  using Ticket = std::uintptr_t;

  bool has_room() const noexcept {
    constexpr std::uint32_t most_slots = 2 + extras_slots;  // with a gap before it
    return pushed_ - consumed_ + most_slots <= ring_slots && lent_count_ < ticket_count &&
           lent_bytes_ <
               (pushed_ == consumed_ ? quota_ : allowance_.load(std::memory_order_relaxed));
  }
  [[gnu::noinline]] bool try_to_get_ready(core::SequenceNumber sequence) noexcept;
  void put(const core::Change& change, bool hidden) noexcept;
  [[gnu::noinline]] void put_extras(const core::ChangeExtras& extras) noexcept;
  void put_gap(std::uint64_t count) noexcept;
  void stamp(std::uint32_t position, std::uint32_t value) noexcept {
    order_.release();
    // Release (slot): and its chunk.
    forward_.slot(position).stamp.store(value, std::memory_order_release);
  }
  [[gnu::noinline]] void serve_reader() noexcept;
  void reclaim(bool owns_pool) noexcept;
  bool is_heavy() const noexcept;

  core::ChunkPool& pool_;
  const Mapping forward_mapping_;
  const Mapping backward_mapping_;
  [[no_unique_address]] const StampOrder order_;
  std::shared_ptr<Ringer> kept_ringer_;
  std::atomic<Ringer*> ringer_{nullptr};
  std::atomic<std::uint64_t> faults_{0};
  std::atomic<core::SequenceNumber> unconsumed_from_{nothing};
  // `taken` while a thread has the ring, else the change whose holder may take it.
  // Acquire and release (ring): the members that follow `in_step_`.
  std::atomic<core::SequenceNumber> needed_{next_written};

  alignas(core::cache_line) ForwardBlock& forward_;
  const BackwardBlock& backward_;
  Waking waking_;
  const std::uint64_t quota_;
  std::atomic<std::uint64_t> allowance_;
  std::atomic<std::uint64_t> hidden_{0};  // one more than the position of a batch's first slot
  bool in_step_ = false;                  // the writing thread has the ring
  core::SequenceNumber next_ = 0;
  core::SequenceNumber history_end_ = 0;  // of what was written before the match; 0 once announced
  std::uint64_t lent_bytes_ = 0;          // the last chunk may overdraw the quota
  std::uint32_t pushed_ = 0;
  std::uint32_t consumed_ = 0;
  std::uint32_t returned_ = 0;
  std::uint32_t reclaimed_at_ = 0;
  std::uint32_t notified_at_ = 0;
  std::uint32_t lent_count_ = 0;
  std::uint32_t tickets_made_ = 0;
  std::uint32_t first_free_ = 0;  // the last free ticket leads to `tickets_made_`
  // Only those that a ring's worth of changes needs are initialized, and so resident.
  std::array<Ticket, ticket_count> tickets_;
};

// Field by field: a slot built on the stack and copied stalls on its own narrow stores. The private
// record comes after the stamp, because until then a spinning reader may take the line back.
[[gnu::always_inline]] inline void OutboundLink::put(const core::Change& change,
                                                     bool hidden) noexcept {
  const core::ChangeHeader& header = change.header;
  core::Chunk* const chunk = change.chunk;
  const std::uint32_t position = pushed_++;
  if (header.extras != nullptr) [[unlikely]]
    put_extras(*header.extras);
  SlotContent& content = forward_.slot(position).content;
  content.offset = chunk != nullptr ? chunk->offset : 0;
  content.footprint = chunk != nullptr ? chunk->capacity : 0;
  content.sequence = header.sequence;
  content.timestamp = header.source_timestamp.time_since_epoch().count();
  content.arrival = change.written.time_since_epoch().count();
  content.size = header.size;
  content.ticket = static_cast<std::uint16_t>(first_free_);
  content.encapsulation = static_cast<std::uint16_t>(header.encapsulation);
  content.kind = static_cast<std::uint8_t>(header.kind);
  content.key_only = static_cast<std::uint8_t>(header.key_only);
  content.has_extras = static_cast<std::uint8_t>(header.extras != nullptr);
  stamp(position, hidden ? position : position + 1);

  next_ = header.sequence + 1;
  if (chunk == nullptr) return;
  const std::uint32_t ticket = first_free_;
  first_free_ =
      ticket == tickets_made_ ? ++tickets_made_ : static_cast<std::uint32_t>(tickets_[ticket] >> 1);
  tickets_[ticket] = reinterpret_cast<Ticket>(chunk);
  ++lent_count_;
  lent_bytes_ += chunk->capacity;
}

[[gnu::always_inline]] inline bool OutboundLink::append(const core::Change& change,
                                                        bool batching) noexcept {
  const std::uint32_t position = pushed_;
  const std::uint64_t hidden = batching ? hidden_.load(std::memory_order_relaxed) : 0;
  const bool begins_batch = batching && hidden == 0;
  put(change, begins_batch);
  // Far enough ahead that the reader is not looking at it.
  core::prefetch_to_write(&forward_.slot(position + 8));
  if (begins_batch) {
    hidden_.store(std::uint64_t{position} + 1, std::memory_order_release);  // Release (hidden).
  } else if (batching && pushed_ - static_cast<std::uint32_t>(hidden - 1) >= batch_slots) {
    reveal();
  }
  return begins_batch;
}

}  // namespace gannet::shm
