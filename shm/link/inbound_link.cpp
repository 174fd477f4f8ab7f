#include "shm/link/inbound_link.hpp"

namespace gannet::shm {
InboundLink::InboundLink(LinkFiles files, std::shared_ptr<Ringer> ringer)
    : pool_(std::move(files.pool), files.pool_capacity),
      forward_mapping_(map_peer_block<ForwardBlock>(files.forward, Access::read)),
      backward_mapping_(map_peer_block<BackwardBlock>(files.backward, Access::write)),
      forward_(*forward_mapping_.last<ForwardBlock>()),
      backward_(*backward_mapping_.last<BackwardBlock>()),
      waking_(backward_.wake_request, forward_.wake_request),
      order_(files.forward),
      ringer_(std::move(ringer)),
      quota_(files.quota),
      large_(std::min<std::uint64_t>(64 << 10, quota_ / 32)) {}

InboundLink::~InboundLink() {
  backward_.released.store(1, std::memory_order_release);  // Release (released).
}

void InboundLink::unhold(const core::Body& body) noexcept {
  if (body.owner == nullptr) return;
  --held_count_;
  held_bytes_ -= body.ticket >> footprint_shift;
}

void InboundLink::release(std::uint64_t ticket) noexcept {
  unhold({.owner = this, .ticket = ticket});
  returns_[returned_++ - published_returns_] = static_cast<std::uint16_t>(ticket);
  unpublished_ += ticket >> footprint_shift >= large_ ? publish_weight / 2 : 1;
  if (unpublished_ >= publish_weight) publish();
}

void InboundLink::publish() noexcept {
  // A writer woken for nothing would ask again and wake this side, without end.
  if (unpublished_ == 0) return;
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
