// The writer's end of a link: a window that moves over its history, and the private record of
// which chunks the reader has. The thread that has the writer's turn owns it.
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <utility>

#include "core/base/processor.hpp"
#include "core/history/writer_history.hpp"
#include "shm/link/layout.hpp"
#include "shm/memory/shared_pool.hpp"

namespace gannet::shm {

class OutboundLink {
 public:
  // The reader gets the changes from `first` on, and `files` to do it with.
  OutboundLink(const SharedPool& memory, core::ChunkPool& pool, const core::WriterHistory& history,
               core::SequenceNumber first, std::uint64_t quota, LinkFiles& files);
  // Frees what the reader had, so it must be dead, or `released`.
  ~OutboundLink();

  // Until then the reader cannot be woken.
  void connect(std::shared_ptr<Ringer> ringer) noexcept;
  bool connected() const noexcept { return ringer_ != nullptr; }
  void set_filter(std::shared_ptr<const core::ChangeFilter> filter) noexcept {
    filter_ = std::move(filter);
  }

  // A change may need two slots and two tickets.
  bool has_room() const noexcept {
    return pushed_ - consumed_ + 2 <= ring_slots && lent_count_ + 2 <= ticket_count &&
           quota_left_ > 0;
  }
  // Whether the change with this number is the reader's next, and is not filtered.
  bool expects(core::SequenceNumber sequence) const noexcept {
    return sequence == next_ && history_end_ == 0 && filter_ == nullptr;
  }
  // Asks for what `wake_reader` will need.
  void prepare_wake() noexcept {
    core::prefetch_to_read(&backward_.wake_request);
    if (bell_ != nullptr) [[unlikely]]
      core::prefetch_to_write(std::exchange(bell_, nullptr));
  }
  // If it has room: starts to take the next slot from the reader's cache, so that the wait overlaps
  // other work.
  void claim_slot() noexcept { core::claim_line(&forward_.slot(pushed_).content.key_only); }
  // For a stream: claims the next `count` slots, and asks for as many more.
  void claim_ahead(std::uint32_t count) noexcept;
  // After a change has gone, and before the fence, whose wait this overlaps.
  void prepare_next() const noexcept {
    core::prefetch_to_read(next_slot());
    if (reclaim_at_ - pushed_ <= 1) prepare_reclaim();
  }
  // What the next change will touch, for a caller that fetches it long before.
  std::array<const void*, 3> fixed_lines() const noexcept {
    return {&backward_.wake_request, &waking_, &next_};
  }
  const void* next_slot() const noexcept { return &forward_.slot(pushed_); }
  const void* next_ticket() const noexcept { return tickets_.data() + first_free_; }
  void prepare_reclaim() const noexcept {
    core::prefetch_to_read(&backward_.consumed);
    core::prefetch_to_read(&backward_.tickets[returned_ % ticket_count]);
  }
  // The short way for a new change, ahead of the history. If it fails, `pump` takes the change.
  // A batch stays hidden until the next `pump`, so that the reader does not chase each slot.
  bool offer(const core::ChangeHeader& header, core::Chunk* chunk, bool batching) noexcept {
    if (!expects(header.sequence) || header.extras != nullptr || !has_room()) [[unlikely]]
      return false;
    append(header, chunk, batching);
    return true;
  }
  // The same for one that it expects and has room for, with no extras.
  void append(const core::ChangeHeader& header, core::Chunk* chunk, bool batching) noexcept {
    if (batching && !hidden_) [[unlikely]] {
      hidden_ = pushed_;
      put(header, chunk, false);
    } else {
      put(header, chunk, true);
    }
    batching_ = batching;
    ++next_;
  }
  // Puts in the ring what fits of the history.
  void pump() noexcept;
  // After pumping and a fence.
  void wake_reader() noexcept {
    if (!waking_.wanted() || !connected()) return;
    waking_.serve(*ringer_);
    bell_ = ringer_->word_of(waking_.last_served());
  }
  // Takes back what the reader has returned. Reading its cache line costs a miss, so the data path
  // does this after it has published, and only when `reclaim_due` or short of chunks.
  void reclaim() noexcept;
  bool reclaim_due() const noexcept {
    constexpr std::int32_t skipped_by_a_stream = 7 * Round::slots;
    return static_cast<std::int32_t>(pushed_ - reclaim_at_) >=
           (batching_ ? skipped_by_a_stream : 0);
  }
  // Whether a reader that is not taking should be told to empty the ring into its cache.
  bool filling() const noexcept;
  // Tells it so, unless it has been told since the last change.
  void nudge() noexcept;
  void request_wake(WakeTarget target) noexcept { waking_.request(target); }
  void assert_liveliness() noexcept;
  // Does nothing while the reader is behind.
  void announce_group(core::SequenceNumber current) noexcept;

  bool behind() const noexcept { return next_ < history_.next_sequence(); }
  core::SequenceNumber unsent_from() const noexcept { return next_; }
  core::SequenceNumber unconsumed_from() const noexcept {
    return consumed_ == pushed_ ? next_ : forward_.slot(consumed_).content.sequence;
  }
  bool released() const noexcept;
  std::uint64_t faults() const noexcept { return faults_; }

 private:
  struct Ticket {
    core::Chunk* chunk;  // null if it is free
    std::uint32_t next_free;
  };

  bool is_heavy() const noexcept;
  bool push(const core::Change& change) noexcept;
  std::uint16_t returned_ticket(std::uint32_t index) const noexcept;
  void prefetch_tickets(std::uint32_t count) const noexcept;
  void free_tickets(std::uint32_t count) noexcept;
  void put(const core::ChangeHeader& header, core::Chunk* chunk, bool stamped) noexcept;
  void reveal() noexcept {
    if (hidden_) stamp(forward_.slot(*hidden_), *hidden_);
    hidden_.reset();
  }
  void stamp(Slot& slot, std::uint32_t position) const noexcept {
    order_.release();
    slot.stamp.store(position + 1, std::memory_order_release);  // Release (slot): and its chunk.
  }

  core::ChunkPool& pool_;
  const core::WriterHistory& history_;
  const std::int64_t quota_;
  const Mapping forward_mapping_;
  const Mapping backward_mapping_;
  [[no_unique_address]] const StampOrder order_;
  std::shared_ptr<Ringer> ringer_;
  std::shared_ptr<const core::ChangeFilter> filter_;
  core::SequenceNumber history_end_;  // of what was written before the match; 0 once announced
  std::uint32_t nudged_at_ = 0;
  std::uint32_t assertions_ = 0;
  std::uint64_t faults_ = 0;

  // The two lines that every change touches.
  alignas(core::cache_line) ForwardBlock& forward_;
  const BackwardBlock& backward_;
  Waking waking_;
  const void* bell_ = nullptr;  // of a reader that slept before the last change, and may again
  alignas(core::cache_line) core::SequenceNumber next_;
  std::optional<std::uint32_t> hidden_;  // the first slot of a batch, filled but not stamped
  bool batching_ = false;
  std::uint32_t lost_ = 0;
  std::uint32_t pushed_ = 0;
  std::uint32_t consumed_ = 0;
  std::uint32_t returned_ = 0;
  std::uint32_t reclaim_at_ = Round::reclaim;
  std::uint32_t lent_count_ = 0;
  std::uint32_t tickets_made_ = 0;
  std::uint32_t first_free_ = 0;      // the last free ticket leads to `tickets_made_`
  std::int64_t quota_left_ = quota_;  // the last chunk may overdraw it
  // Left uninitialized, so that only the part in use is ever touched: for tickets, those below
  // `tickets_made_`, which mostly lie in this page.
  std::array<Ticket, ticket_count> tickets_;
};

// Field by field: a slot built on the stack and copied stalls on its own narrow stores. The private
// record comes after the stamp, because until then a spinning reader may take the line back.
[[gnu::always_inline]] inline void OutboundLink::put(const core::ChangeHeader& header,
                                                     core::Chunk* chunk, bool stamped) noexcept {
  const std::uint64_t offset = chunk != nullptr ? chunk->offset : 0;
  const std::uint32_t footprint = chunk != nullptr ? chunk->capacity : 0;
  const std::uint32_t position = pushed_;
  Slot& slot = forward_.slot(position);
  SlotContent& content = slot.content;
  content.offset = offset;
  content.sequence = header.sequence;
  content.size = header.size;
  content.footprint = footprint;
  content.lost = lost_;
  content.ticket = static_cast<std::uint16_t>(first_free_);
  content.encapsulation = static_cast<std::uint16_t>(header.encapsulation);
  content.kind = static_cast<std::uint8_t>(header.kind);
  content.key_only = static_cast<std::uint8_t>(header.key_only);
  content.timestamp = header.source_timestamp.time_since_epoch().count();
  if (stamped) stamp(slot, position);

  if (chunk != nullptr) {
    const std::uint32_t ticket = first_free_;
    first_free_ = ticket == tickets_made_ ? ++tickets_made_ : tickets_[ticket].next_free;
    ++lent_count_;
    tickets_[ticket].chunk = chunk;
    core::ChunkPool::retain(chunk);
  }
  pushed_ = position + 1;
  lost_ = 0;
  quota_left_ -= footprint;
}

}  // namespace gannet::shm
