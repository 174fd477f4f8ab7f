#include "shm/link/inbound_link.hpp"

#include <cstring>

namespace gannet::shm {
namespace {

// A body's ticket is the slot's, with its footprint above it.
constexpr int footprint_shift = 16;

}  // namespace

InboundLink::InboundLink(LinkFiles files, std::shared_ptr<Ringer> ringer)
    : pool_(std::move(files.pool), files.pool_capacity),
      forward_mapping_(map_peer_block(files.forward, sizeof(ForwardBlock), Access::read)),
      backward_mapping_(map_peer_block(files.backward, sizeof(BackwardBlock), Access::write)),
      forward_(*forward_mapping_.as<ForwardBlock>()),
      backward_(*backward_mapping_.as<BackwardBlock>()),
      waking_(backward_.wake_request, forward_.wake_request),
      ringer_(std::move(ringer)),
      quota_(files.quota) {}

InboundLink::~InboundLink() {
  backward_.released.store(1, std::memory_order_release);  // Release (released).
}

// False for a slot that holds nothing for the cache.
bool InboundLink::open_slot(Delivery& delivery) noexcept {
  // A private copy, so that the writer cannot change what has been checked.
  const SlotContent slot = slot_at(consumed_).content;
  std::atomic_signal_fence(std::memory_order_seq_cst);

  if (slot.footprint != 0) {
    delivery.body = {pool_.find(slot.offset, slot.size), this,
                     std::uint64_t{slot.footprint} << footprint_shift | slot.ticket};
    core::prefetch_to_read(delivery.body.data);
    held_bytes_ += slot.footprint;
    delivery.must_copy = ++held_count_ > ticket_count / 2 || held_bytes_ > quota_ / 2;
  }
  const bool has_bytes = delivery.body.data != nullptr;
  if (slot.kind == extras_kind && has_bytes && slot.size == sizeof extras_) [[unlikely]] {
    std::memcpy(&extras_, delivery.body.data, sizeof extras_);
    extras_for_ = slot.sequence;
    delivery.body.release();
    return false;
  }
  if ((slot.size != 0 && !has_bytes) || slot.sequence <= 0 || slot.sequence == INT64_MAX ||
      slot.kind > static_cast<std::uint8_t>(core::ChangeKind::marker)) [[unlikely]] {
    ++faults_;
    delivery.body.release();
    return false;
  }

  core::ChangeHeader& header = delivery.header;
  header.sequence = slot.sequence;
  header.source_timestamp = core::Timestamp(core::Duration(slot.timestamp));
  header.size = slot.size;
  header.encapsulation = static_cast<xtypes::Encapsulation>(slot.encapsulation);
  header.kind = static_cast<core::ChangeKind>(slot.kind);
  header.key_only = slot.key_only != 0;
  header.extras = extras_for_ == slot.sequence ? &extras_ : nullptr;
  delivery.lost = slot.lost;
  return true;
}

void InboundLink::unhold(const core::Body& body) noexcept {
  if (body.owner == nullptr) return;
  --held_count_;
  held_bytes_ -= body.ticket >> footprint_shift;
}

void InboundLink::release(std::uint64_t ticket) noexcept {
  constexpr std::uint64_t large = std::uint64_t{64} << 10;
  unhold({.owner = this, .ticket = ticket});
  returns_[returned_++ - published_returns_] = static_cast<std::uint16_t>(ticket);
  unpublished_ += ticket >> footprint_shift >= large ? publish_weight / 2 : 1;
  if (unpublished_ >= publish_weight) publish();
}

void InboundLink::publish() noexcept {
  for (std::uint32_t index = 0; published_returns_ != returned_; ++index) {
    backward_.tickets[published_returns_++ % ticket_count].store(returns_[index],
                                                                 std::memory_order_relaxed);
  }
  backward_.returned.store(returned_, std::memory_order_release);  // Release (returned).
  backward_.consumed.store(consumed_, std::memory_order_release);  // Release (consumed).
  unpublished_ = 0;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  waking_.serve(*ringer_);
}

bool InboundLink::caught_up() const noexcept {
  const std::uint32_t done = forward_.history_done.load(std::memory_order_relaxed);
  return done != 0 && consumed_ >= done - 1;
}

bool InboundLink::take_assertion() noexcept {
  const std::uint32_t count = forward_.assertions.load(std::memory_order_relaxed);
  return std::exchange(assertions_, count) != count;
}

}  // namespace gannet::shm
