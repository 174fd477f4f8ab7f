#include "shm/link/outbound_link.hpp"

#include <fcntl.h>

#include <algorithm>
#include <cstring>

namespace gannet::shm {
namespace {

// With its pages mapped, so that no write meets a page fault there.
template <class Block>
Mapping create_block(const char* name, Access peers, Descriptor& file) {
  SharedBlock block(name, sizeof(Block), peers, Prefault::yes);
  file = std::move(block.file);
  return std::move(block.mapping);
}

}  // namespace

OutboundLink::OutboundLink(const SharedPool& memory, core::ChunkPool& pool, std::uint64_t quota,
                           LinkFiles& files)
    : pool_(pool),
      forward_mapping_(create_block<ForwardBlock>("gannet-ring", Access::read, files.forward)),
      backward_mapping_(
          create_block<BackwardBlock>("gannet-returns", Access::write, files.backward)),
      order_(files.forward),
      forward_(*forward_mapping_.last<ForwardBlock>()),
      backward_(*backward_mapping_.last<BackwardBlock>()),
      waking_(forward_.wake_request, backward_.wake_request),
      quota_(quota) {
  std::fill_n(tickets_.begin(), ring_slots, Ticket{1});
  set_allowance(quota);
  files.pool = Descriptor(fcntl(memory.file().get(), F_DUPFD_CLOEXEC, 0), "sharing a pool");
  files.pool_capacity = memory.capacity();
}

OutboundLink::~OutboundLink() {
  for (const Ticket ticket : std::span(tickets_).first(tickets_made_)) {
    if (ticket % 2 == 0) pool_.return_share(reinterpret_cast<core::Chunk*>(ticket));
  }
}

void OutboundLink::start(const core::WriterHistory* history) noexcept {
  if (history == nullptr || history->size() == 0) {
    forward_.history_done.store(1, std::memory_order_relaxed);
  } else {
    history_end_ = history->next_sequence();
  }
  if (history == nullptr) return;
  next_ = history->first_sequence();
  unconsumed_from_.store(next_, std::memory_order_relaxed);
  needed_.store(next_, std::memory_order_relaxed);
}

void OutboundLink::connect(std::shared_ptr<Ringer> ringer) noexcept {
  if (connected()) return;
  kept_ringer_ = std::move(ringer);
  ringer_.store(kept_ringer_.get(), std::memory_order_release);  // Release (ringer).
  std::atomic_thread_fence(std::memory_order_seq_cst);
  wake_reader();
}

bool OutboundLink::try_to_get_ready(core::SequenceNumber sequence) noexcept {
  if (!in_step_) {
    core::SequenceNumber needed = needed_from();
    if ((needed != sequence && needed != next_written) ||
        !needed_.compare_exchange_strong(needed, taken, std::memory_order_acquire)) {
      return false;
    }
    next_ = sequence;
  }
  reclaim();
  in_step_ = has_room();
  if (in_step_) return true;
  reveal();
  needed_.store(sequence, std::memory_order_release);
  return false;
}

bool OutboundLink::catch_up(const core::WriterHistory& history, const core::ChangeFilter* filter,
                            Reminder reminder) noexcept {
  const core::SequenceNumber end = history.next_sequence();
  core::SequenceNumber needed = needed_from();
  if (needed >= end || !needed_.compare_exchange_strong(needed, taken, std::memory_order_acquire)) {
    return false;
  }
  reclaim(false);
  while (next_ != end && has_room()) {
    const core::Change* const change = history.first_from(next_);
    const core::SequenceNumber sequence = change != nullptr ? change->header.sequence : end;
    // What was dropped before the match was never this reader's to lose.
    const core::SequenceNumber owed_from = std::max(next_, history_end_);
    if (sequence > owed_from) put_gap(static_cast<std::uint64_t>(sequence - owed_from));
    next_ = change != nullptr ? sequence + 1 : end;
    if (change != nullptr && (filter == nullptr || filter->passes(*change))) {
      if (change->chunk != nullptr) change->chunk->shares().fetch_add(1, std::memory_order_relaxed);
      put(*change, false);
    }
    if (history_end_ != 0 && next_ >= history_end_) {
      forward_.history_done.store(pushed_ + 1, std::memory_order_relaxed);
      history_end_ = 0;
    }
  }
  forward_.unsent.store(static_cast<std::uint64_t>(end - std::max(next_, history_end_)),
                        std::memory_order_relaxed);
  if (reminder == Reminder::if_filling) notify_if_filling();
  if (reminder == Reminder::if_behind && next_ != end) notify_once();
  needed_.store(next_, std::memory_order_release);
  return true;
}

void OutboundLink::put_extras(const core::ChangeExtras& extras) noexcept {
  const auto* bytes = reinterpret_cast<const std::byte*>(&extras);
  for (std::uint32_t part = 0; part < extras_slots; ++part, ++pushed_) {
    std::memcpy(&forward_.slot(pushed_).content, bytes + part * sizeof(SlotContent),
                sizeof(SlotContent));
    stamp(pushed_, pushed_ + 1);
  }
}

void OutboundLink::put_gap(std::uint64_t count) noexcept {
  forward_.slot(pushed_).content = {.offset = count, .sequence = next_, .kind = gap_kind};
  stamp(pushed_, pushed_ + 1);
  ++pushed_;
}

// The slot cannot be used again before this, since the reader cannot pass it.
bool OutboundLink::reveal() noexcept {
  if (hidden_.load(std::memory_order_relaxed) == 0) return false;
  const std::uint64_t hidden = hidden_.exchange(0);  // Acquire (hidden).
  if (hidden != 0)
    stamp(static_cast<std::uint32_t>(hidden - 1), static_cast<std::uint32_t>(hidden));
  return hidden != 0;
}

// Whoever reveals a batch comes here again.
void OutboundLink::serve_reader() noexcept {
  Ringer* const ringer = ringer_.load(std::memory_order_acquire);  // Acquire (ringer).
  if (ringer != nullptr && hidden_.load(std::memory_order_relaxed) == 0) waking_.serve(*ringer);
}

void OutboundLink::notify() noexcept {
  // Acquire (ringer).
  if (Ringer* const ringer = ringer_.load(std::memory_order_acquire)) ringer->ring(wake_service);
}

void OutboundLink::reclaim(bool owns_pool) noexcept {
  reclaimed_at_ = pushed_;
  core::prefetch_to_read(&backward_.tickets[returned_ % ticket_count]);
  // Acquire (consumed): the reader has finished with these slots.
  const std::uint32_t consumed = backward_.consumed.load(std::memory_order_acquire);
  // Acquire (returned): the tickets are written, and the reader has finished with their chunks.
  const std::uint32_t returned = backward_.returned.load(std::memory_order_acquire);
  if (consumed - consumed_ > pushed_ - consumed_ || returned - returned_ > lent_count_) {
    faults_.fetch_add(1, std::memory_order_relaxed);
    return;
  }
  consumed_ = consumed;
  // The slots are sealed against the reader, so they still say what was put in them.
  const core::SequenceNumber first =
      consumed == pushed_ ? next_ : std::min(next_, forward_.slot(consumed).content.sequence);
  if (next_ != 0) unconsumed_from_.store(first, std::memory_order_relaxed);

  for (; returned_ != returned; ++returned_) {
    const std::uint16_t ticket =
        backward_.tickets[returned_ % ticket_count].load(std::memory_order_relaxed);
    if (ticket >= tickets_made_ || tickets_[ticket] % 2 != 0) [[unlikely]] {
      faults_.fetch_add(1, std::memory_order_relaxed);
      continue;
    }
    auto* const chunk = reinterpret_cast<core::Chunk*>(tickets_[ticket]);
    tickets_[ticket] = Ticket{std::exchange(first_free_, ticket)} << 1 | 1;
    --lent_count_;
    lent_bytes_ -= chunk->capacity;
    if (owns_pool) core::prefetch_to_write(chunk->data);  // from its last reader
    owns_pool ? pool_.release_share(chunk) : pool_.return_share(chunk);
  }
}

bool OutboundLink::is_heavy() const noexcept {
  constexpr std::uint64_t many_bytes = std::uint64_t{64} << 20;
  // A reader that keeps up leaves one sample unconsumed, and one more unreported.
  if (lent_bytes_ < many_bytes || pushed_ - consumed_ <= 2) return false;
  std::uint64_t bytes = 0;
  for (std::uint32_t position = consumed_; position - consumed_ < pushed_ - consumed_; ++position) {
    const SlotContent& content = forward_.slot(position).content;
    bytes += content.footprint;
    if (content.has_extras != 0) position += extras_slots;
  }
  return bytes >= many_bytes;
}

void OutboundLink::notify_if_filling() noexcept {
  const std::uint32_t waiting = pushed_ - consumed_;
  const bool already_told = notified_at_ - consumed_ - 1 < waiting;
  if (!already_told && (waiting >= ring_slots / 2 || is_heavy())) notify_once();
}

void OutboundLink::notify_once() noexcept {
  if (notified_at_ == pushed_ || !connected()) return;
  notified_at_ = pushed_;
  reveal();  // or the reader would stop short of what it is taken to have been told of
  notify();
}

void OutboundLink::set_allowance(std::uint64_t bytes) noexcept {
  allowance_.store(std::min(bytes, quota_), std::memory_order_relaxed);
  forward_.allowance.store(std::min(bytes, quota_), std::memory_order_relaxed);
}

void OutboundLink::announce_group(core::SequenceNumber current) noexcept {
  if (!connected() || forward_.group_progress.load(std::memory_order_relaxed) == current) return;
  forward_.group_progress.store(current, std::memory_order_release);  // Release (group).
  notify();
}

}  // namespace gannet::shm
