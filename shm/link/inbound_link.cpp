#include "shm/link/inbound_link.hpp"

#include <algorithm>
#include <cstring>

namespace gannet::shm {

InboundLink::InboundLink(LinkFiles files, std::shared_ptr<Ringer> ringer)
    : pool_(std::move(files.pool), files.pool_capacity),
      forward_mapping_(map_peer_block<ForwardBlock>(files.forward, Access::read)),
      backward_mapping_(map_peer_block<BackwardBlock>(files.backward, Access::write)),
      forward_(*forward_mapping_.last<ForwardBlock>()),
      backward_(*backward_mapping_.last<BackwardBlock>()),
      waking_(backward_.wake_request, forward_.wake_request),
      order_(files.forward),
      ringer_(std::move(ringer)) {}

InboundLink::~InboundLink() {
  backward_.released.store(1, std::memory_order_release);  // Release (released).
}

void InboundLink::pass_over(const SlotContent& slot, const core::Body& body) noexcept {
  body.release();
  if (slot.kind == gap_kind) {
    lost_ += slot.offset;
  } else {
    ++faults_;
    ++lost_;
  }
}

const core::ChangeExtras* InboundLink::read_extras() noexcept {
  auto* const bytes = reinterpret_cast<std::byte*>(&extras_);
  for (std::uint32_t part = 0; part < extras_slots; ++part) {
    std::memcpy(bytes + part * sizeof(SlotContent), &forward_.slot(consumed_ + 1 + part).content,
                sizeof(SlotContent));
  }
  return &extras_;
}

void InboundLink::abandon() noexcept {
  for (std::uint32_t left = ring_slots; left != 0 && has_news(); --left) {
    deliver([&](const Delivery& delivery) {
      if (delivery.header.kind != core::ChangeKind::marker) ++lost_;
      delivery.body.release();
      return true;
    });
  }
  lost_ += forward_.unsent.load(std::memory_order_relaxed);
}

void InboundLink::unhold(const core::Body& body) noexcept {
  if (body.owner == nullptr) return;
  --held_count_;
  held_bytes_ -= body.ticket >> footprint_shift;
}

void InboundLink::release(std::uint64_t ticket) noexcept {
  unhold({.owner = this, .ticket = ticket});
  returns_[returned_++ - reported_returns_] = static_cast<std::uint16_t>(ticket);
  // A chunk that the writer should not miss for long.
  const bool large =
      ticket >> footprint_shift >=
      std::min<std::uint64_t>(64 << 10, forward_.allowance.load(std::memory_order_relaxed) / 64);
  unreported_ += large ? most_unreported / 2 : 1;
  if (unreported_ >= most_unreported) report();
}

void InboundLink::report() noexcept {
  // A writer woken for nothing would ask again and wake this side, without end.
  if (unreported_ == 0) return;
  for (std::uint32_t index = 0; reported_returns_ != returned_; ++index) {
    backward_.tickets[reported_returns_++ % ticket_count].store(returns_[index],
                                                                std::memory_order_relaxed);
  }
  backward_.returned.store(returned_, std::memory_order_release);  // Release (returned).
  backward_.consumed.store(consumed_, std::memory_order_release);  // Release (consumed).
  unreported_ = 0;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if (waking_.wanted()) waking_.serve(*ringer_);
}

bool InboundLink::caught_up() const noexcept {
  const std::uint32_t done = forward_.history_done.load(std::memory_order_relaxed);
  return done != 0 && consumed_ >= done - 1;
}

InboundLink::Assertions InboundLink::assertions() const noexcept {
  // Acquire (assertion).
  const std::int64_t last = forward_.asserted_at.load(std::memory_order_acquire);
  return {instant(forward_.alive_since.load(std::memory_order_relaxed)), instant(last)};
}

}  // namespace gannet::shm
