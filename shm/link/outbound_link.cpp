#include "shm/link/outbound_link.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstring>

#include "core/base/processor.hpp"

namespace gannet::shm {
namespace {

Mapping create_block(const char* name, std::size_t size, Access peers, Descriptor& file) {
  SharedBlock block(name, size, peers);
  file = std::move(block.file);
  return std::move(block.mapping);
}

}  // namespace

OutboundLink::OutboundLink(const SharedPool& memory, core::ChunkPool& pool,
                           const core::WriterHistory& history, core::SequenceNumber first,
                           std::uint64_t quota, LinkFiles& files)
    : memory_(memory),
      pool_(pool),
      history_(history),
      quota_(quota),
      forward_mapping_(
          create_block("gannet-ring", sizeof(ForwardBlock), Access::read, files.forward)),
      backward_mapping_(
          create_block("gannet-returns", sizeof(BackwardBlock), Access::write, files.backward)),
      forward_(*forward_mapping_.as<ForwardBlock>()),
      backward_(*backward_mapping_.as<BackwardBlock>()),
      waking_(forward_.wake_request, backward_.wake_request),
      next_(first),
      history_end_(history.next_sequence()) {
  files.pool =
      Descriptor::checked(fcntl(memory.file().get(), F_DUPFD_CLOEXEC, 0), "sharing a pool");
  files.pool_capacity = memory.capacity();
  files.quota = quota;
}

OutboundLink::~OutboundLink() {
  for (std::uint32_t ticket = 0; ticket < tickets_made_; ++ticket) {
    if (lent_[ticket] != nullptr) pool_.release(lent_[ticket]);
  }
}

void OutboundLink::connect(std::shared_ptr<Ringer> ringer) noexcept {
  ringer_ = std::move(ringer);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  wake_reader();
}

void OutboundLink::pump(const core::Change* newest) noexcept {
  if (newest != nullptr && newest->header.sequence == next_ && history_end_ == 0) [[likely]] {
    if (!has_room()) reclaim();
    push(*newest);
    return;
  }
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
      fill_slot({.sequence = header.sequence, .size = sizeof change.extras, .kind = extras_kind},
                extras);
      pool_.release(extras);
    }
    fill_slot({.sequence = header.sequence,
               .timestamp = header.source_timestamp.time_since_epoch().count(),
               .size = header.size,
               .lost = std::exchange(lost_, 0),
               .encapsulation = static_cast<std::uint16_t>(header.encapsulation),
               .kind = static_cast<std::uint8_t>(header.kind),
               .key_only = static_cast<std::uint8_t>(header.key_only)},
              change.chunk);
  }
  next_ = header.sequence + 1;
  return true;
}

void OutboundLink::fill_slot(SlotContent content, core::Chunk* chunk) noexcept {
  if (chunk != nullptr) {
    if (lent_count_ == tickets_made_) {
      free_tickets_[lent_count_] = static_cast<std::uint16_t>(tickets_made_++);
    }
    content.ticket = free_tickets_[lent_count_++];
    content.offset = memory_.offset_of(chunk->data);
    content.footprint = chunk->capacity;
    lent_[content.ticket] = chunk;
    lent_bytes_ += chunk->capacity;
    core::ChunkPool::retain(chunk);
  }
  Slot& slot = forward_.slots[pushed_ % ring_slots];
  slot.content = content;
  slot.stamp.store(pushed_ + 1, std::memory_order_release);  // Release (slot): and its chunk.

  sent_[pushed_++ % ring_slots] = {content.sequence, pushed_bytes_};
  pushed_bytes_ += content.footprint;
  unchecked_bytes_ += std::max<std::uint64_t>(content.footprint, least_charge);
  // Far enough ahead that the reader is not watching it.
  core::prefetch_to_write(&forward_.slots[(pushed_ + 8) % ring_slots]);
}

void OutboundLink::reclaim() noexcept {
  unchecked_bytes_ = 0;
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
  for (; returned_ != returned; ++returned_) {
    const std::uint16_t ticket =
        backward_.tickets[returned_ % ticket_count].load(std::memory_order_relaxed);
    if (ticket >= tickets_made_ || lent_[ticket] == nullptr) {
      ++faults_;
      continue;
    }
    lent_bytes_ -= lent_[ticket]->capacity;
    pool_.release(std::exchange(lent_[ticket], nullptr));
    free_tickets_[--lent_count_] = ticket;
  }
}

bool OutboundLink::filling() const noexcept {
  constexpr std::uint64_t many_bytes = std::uint64_t{16} << 20;
  const std::uint32_t waiting = pushed_ - consumed_;
  // A reader that keeps up leaves one sample unconsumed, and one more unreported.
  const bool heavy =
      waiting > 2 && pushed_bytes_ - sent_[consumed_ % ring_slots].bytes_before >= many_bytes;
  const bool already_told = nudged_at_ - consumed_ - 1 < waiting;
  return (waiting >= ring_slots / 2 || heavy) && !already_told;
}

void OutboundLink::nudge() noexcept {
  if (!connected() || nudged_at_ == pushed_) return;
  nudged_at_ = pushed_;
  ringer_->ring(wake_service);
}

void OutboundLink::assert_liveliness() noexcept {
  forward_.assertions.store(++assertions_, std::memory_order_relaxed);
}

bool OutboundLink::released() const noexcept {
  return backward_.released.load(std::memory_order_acquire) != 0;  // Acquire (released).
}

}  // namespace gannet::shm
