// The reader's end of a link. It lends out the writer's chunks as bodies, and must outlive them.
// The thread that has the reader's turn owns it.
//
// Telling the writer of progress means a store to a line that the writer reads, and the fence that
// ends the reader's turn would wait for it. So progress is published when the reader has nothing
// better to do, when much has gathered, or when the writer may be waiting for it.
#pragma once

#include <cstdint>
#include <memory>

#include "core/base/processor.hpp"
#include "core/history/body.hpp"
#include "core/history/change.hpp"
#include "shm/link/layout.hpp"
#include "shm/memory/shared_pool.hpp"

namespace gannet::shm {

struct Delivery {
  core::ChangeHeader header;
  core::Body body;
  std::uint32_t lost = 0;
  bool must_copy = false;  // keeping it in place would take the reader past half its quota
};

class InboundLink final : public core::BodyOwner {
 public:
  // Throws std::system_error if the files are not what they should be.
  InboundLink(LinkFiles files, std::shared_ptr<Ringer> ringer);
  ~InboundLink();

  bool has_news() const noexcept {
    // Acquire (slot).
    return slot_at(consumed_).stamp.load(std::memory_order_acquire) == consumed_ + 1;
  }

  // Offers each waiting change to `accept`, which takes over its body or returns false.
  template <class Accept>
  void drain(Accept accept) noexcept {
    if (!has_news()) {
      if (unpublished_ != 0) publish();
      core::prefetch_to_read(&slot_at(consumed_ + 1));
      return;
    }
    const bool was_stalled = std::exchange(stalled_, false);
    // Bounded, so that a writer that never pauses cannot keep the reader here.
    for (std::uint32_t left = ring_slots; left != 0 && !stalled_ && has_news(); --left) {
      Delivery delivery;
      if (open_slot(delivery) && !accept(delivery)) {
        unhold(delivery.body);
        stalled_ = true;
      } else {
        close_slot();
      }
    }
    if (unpublished_ >= publish_weight ||
        (unpublished_ != 0 && (was_stalled || waking_.wanted()))) {
      publish();
    }
  }

  void release(std::uint64_t ticket) noexcept override;
  // Reports progress and wakes the writer if it waits for some.
  void publish() noexcept;
  void request_wake(WakeTarget target) noexcept { waking_.request(target); }

  bool idle() const noexcept { return held_count_ == 0; }
  bool caught_up() const noexcept;
  // Whether the writer has asserted its liveliness since the last call.
  bool take_assertion() noexcept;
  std::uint64_t faults() const noexcept { return faults_; }

 private:
  static constexpr std::uint32_t publish_weight = 128;

  const Slot& slot_at(std::uint32_t position) const noexcept {
    return forward_.slots[position % ring_slots];
  }
  bool open_slot(Delivery& delivery) noexcept;
  void close_slot() noexcept {
    ++consumed_;
    ++unpublished_;
  }
  void unhold(const core::Body& body) noexcept;

  PoolView pool_;
  const Mapping forward_mapping_;
  const Mapping backward_mapping_;
  const ForwardBlock& forward_;
  BackwardBlock& backward_;
  Waking waking_;
  const std::shared_ptr<Ringer> ringer_;
  const std::uint64_t quota_;

  std::uint32_t consumed_ = 0;
  std::uint32_t returned_ = 0;
  std::uint32_t published_returns_ = 0;
  std::uint32_t unpublished_ = 0;  // a weight: one a slot or small chunk, more for a large chunk
  std::uint32_t held_count_ = 0;
  std::uint32_t assertions_ = 0;
  std::uint64_t held_bytes_ = 0;
  std::uint64_t faults_ = 0;
  bool stalled_ = false;
  core::SequenceNumber extras_for_ = 0;
  core::ChangeExtras extras_;
  std::array<std::uint16_t, publish_weight> returns_{};  // those not yet published
};

}  // namespace gannet::shm
