#include "shm/link/outbound_link.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstring>

#include "core/base/processor.hpp"

namespace gannet::shm {
namespace {

constexpr std::uint32_t tickets_at_once = 64;
// No more than this were lent so lately that their records are still in the cache.
constexpr std::uint32_t few_tickets = 16;

template <class Block>
Mapping create_block(const char* name, Access peers, Descriptor& file) {
  // Links move in step, and at one offset in their pages they would all share a few cache sets. The
  // last page of each block has this much to spare.
  constexpr std::size_t places = (4096 - sizeof(Block) % 4096) / alignof(Block) + 1;
  static std::atomic<std::size_t> made{0};
  const std::size_t place = made.fetch_add(1, std::memory_order_relaxed) * 7 % places;
  SharedBlock block(name, place * alignof(Block) + sizeof(Block), peers);
  file = std::move(block.file);
  return std::move(block.mapping);
}

}  // namespace

OutboundLink::OutboundLink(const SharedPool& memory, core::ChunkPool& pool,
                           const core::WriterHistory& history, core::SequenceNumber first,
                           std::uint64_t quota, LinkFiles& files)
    : pool_(pool),
      history_(history),
      quota_(static_cast<std::int64_t>(quota)),
      forward_mapping_(create_block<ForwardBlock>("gannet-ring", Access::read, files.forward)),
      backward_mapping_(
          create_block<BackwardBlock>("gannet-returns", Access::write, files.backward)),
      order_(files.forward),
      history_end_(history.next_sequence()),
      forward_(*forward_mapping_.last<ForwardBlock>()),
      backward_(*backward_mapping_.last<BackwardBlock>()),
      waking_(forward_.wake_request, backward_.wake_request),
      next_(first) {
  files.pool = Descriptor(fcntl(memory.file().get(), F_DUPFD_CLOEXEC, 0), "sharing a pool");
  files.pool_capacity = memory.capacity();
  files.quota = quota;
}

OutboundLink::~OutboundLink() {
  for (std::uint32_t ticket = 0; ticket < tickets_made_; ++ticket) {
    if (core::Chunk* const chunk = tickets_[ticket].chunk) pool_.release(chunk);
  }
}

void OutboundLink::connect(std::shared_ptr<Ringer> ringer) noexcept {
  ringer_ = std::move(ringer);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  wake_reader();
}

void OutboundLink::pump() noexcept {
  reveal();
  if (!behind() && history_end_ == 0) return;
  if (!has_room()) reclaim();
  for (;;) {
    const core::Change* const change = history_.first_from(next_);
    const auto sequence = change != nullptr ? change->header.sequence : history_.next_sequence();
    // What was dropped before the match was never this reader's to lose.
    const core::SequenceNumber owed_from = std::max(next_, history_end_);
    if (sequence > owed_from) lost_ += static_cast<std::uint32_t>(sequence - owed_from);
    next_ = sequence;
    if (history_end_ != 0 && next_ >= history_end_) {
      forward_.history_done.store(pushed_ + 1, std::memory_order_relaxed);
      history_end_ = 0;
    }
    if (change == nullptr || !push(*change)) return;
  }
}

bool OutboundLink::push(const core::Change& change) noexcept {
  if (!has_room()) return false;
  const core::ChangeHeader& header = change.header;
  if (filter_ == nullptr || filter_->passes(change)) {
    if (header.extras != nullptr) [[unlikely]] {
      core::Chunk* const extras = pool_.allocate(sizeof change.extras);
      if (extras == nullptr) return false;
      std::memcpy(extras->data, &change.extras, sizeof change.extras);
      const std::uint32_t lost = lost_;
      put({.sequence = header.sequence,
           .size = sizeof change.extras,
           .kind = core::ChangeKind{extras_kind}},
          extras, true);
      lost_ = lost;
      pool_.release(extras);
    }
    put(header, change.chunk, true);
  }
  next_ = header.sequence + 1;
  return true;
}

void OutboundLink::claim_ahead(std::uint32_t count) noexcept {
  const std::uint32_t room = ring_slots - (pushed_ - consumed_);
  const std::uint32_t first = pushed_;
  for (std::uint32_t step = 0; step < std::min(count, room); ++step)
    core::claim_line(&forward_.slot(first + step).content.key_only);
  for (std::uint32_t step = count; step < std::min(2 * count, room); ++step)
    core::prefetch_to_write(&forward_.slot(first + step));
}

void OutboundLink::reclaim() noexcept {
  reclaim_at_ = pushed_ + 1 + Round::until(Round::reclaim, pushed_ + 1);
  // Acquire (consumed): the reader has finished with these slots.
  const std::uint32_t consumed = backward_.consumed.load(std::memory_order_acquire);
  if (consumed - consumed_ <= pushed_ - consumed_) {
    consumed_ = consumed;
  } else {
    ++faults_;
  }
  // Acquire (returned): the tickets are written, and the reader has finished with their chunks.
  const std::uint32_t returned = backward_.returned.load(std::memory_order_acquire);
  if (returned - returned_ > lent_count_) {
    ++faults_;
    return;
  }
  while (returned_ != returned) free_tickets(std::min(returned - returned_, tickets_at_once));
}

inline std::uint16_t OutboundLink::returned_ticket(std::uint32_t index) const noexcept {
  return backward_.tickets[(returned_ + index) % ticket_count].load(std::memory_order_relaxed);
}

// Each step has a loop of its own, in which the waits for many lines overlap.
inline void OutboundLink::prefetch_tickets(std::uint32_t count) const noexcept {
  for (std::uint32_t index = 0; index < count; ++index)
    core::prefetch_to_read(&tickets_[returned_ticket(index) % ticket_count]);
  for (std::uint32_t index = 0; index < count; ++index) {
    const std::uint16_t ticket = returned_ticket(index);
    if (ticket < tickets_made_) core::prefetch_to_read(tickets_[ticket].chunk);
  }
}

inline void OutboundLink::free_tickets(std::uint32_t count) noexcept {
  if (count > few_tickets) prefetch_tickets(count);
  for (std::uint32_t index = 0; index < count; ++index) {
    const std::uint16_t ticket = returned_ticket(index);
    core::Chunk* const chunk = ticket < tickets_made_ ? tickets_[ticket].chunk : nullptr;
    if (chunk == nullptr) [[unlikely]] {
      ++faults_;
      continue;
    }
    tickets_[ticket] = {nullptr, std::exchange(first_free_, ticket)};
    --lent_count_;
    quota_left_ += chunk->capacity;
    // In `write` this wait would hold up a sample. A stream claims its lines as it goes.
    if (chunk->references == 1 && !batching_) core::prefetch_to_write(chunk->data);
    pool_.release(chunk);
  }
  returned_ += count;
}

// The slots are sealed against the reader, so they still say what was put in them.
bool OutboundLink::is_heavy() const noexcept {
  constexpr std::int64_t many_bytes = std::int64_t{64} << 20;
  // A reader that keeps up leaves one sample unconsumed, and one more unreported.
  if (quota_ - quota_left_ < many_bytes || pushed_ - consumed_ <= 2) return false;
  std::int64_t bytes = 0;
  for (std::uint32_t position = consumed_; position != pushed_; ++position)
    bytes += forward_.slot(position).content.footprint;
  return bytes >= many_bytes;
}

bool OutboundLink::filling() const noexcept {
  const std::uint32_t waiting = pushed_ - consumed_;
  const bool already_told = nudged_at_ - consumed_ - 1 < waiting;
  return !already_told && (waiting >= ring_slots / 2 || is_heavy());
}

void OutboundLink::nudge() noexcept {
  if (!connected() || nudged_at_ == pushed_) return;
  reveal();  // or the reader would stop short of what it is taken to have been told of
  nudged_at_ = pushed_;
  ringer_->ring(wake_service);
}

void OutboundLink::assert_liveliness() noexcept {
  forward_.assertions.store(++assertions_, std::memory_order_relaxed);
}

void OutboundLink::announce_group(core::SequenceNumber current) noexcept {
  if (behind() || !connected() ||
      forward_.group_progress.load(std::memory_order_relaxed) == current)
    return;
  forward_.group_progress.store(current, std::memory_order_release);  // Release (group).
  ringer_->ring(wake_service);
}

bool OutboundLink::released() const noexcept {
  return backward_.released.load(std::memory_order_acquire) != 0;  // Acquire (released).
}

}  // namespace gannet::shm
