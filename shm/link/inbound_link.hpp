// The reader's end of a link. It lends out the writer's chunks as bodies, and must outlive them.
// The thread that has the reader's turn owns it.
//
// Telling the writer of progress means a store to a line that the writer reads, and the fence that
// ends the reader's turn would wait for it. So progress is published when the reader has nothing
// better to do, when much has gathered, or when the writer may be waiting for it.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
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

  bool has_news() const noexcept { return is_filled(consumed_); }
  // For a reader that has found no news.
  void rest() noexcept {
    if (unpublished_ == 0) return;
    core::prefetch_to_read(&forward_.slot(consumed_ + 1));  // for the next sample's look
    publish();
  }

  // The same for one that will probably look again at once. Its report waits for its place in the
  // round, or for a few more looks.
  void rest_briefly() noexcept {
    if (unpublished_ == 0) return;
    const std::uint32_t wait = Round::until(Round::idle_report, consumed_);
    if (wait == 0 || unpublished_ >= 2 * Round::slots || waking_.wanted() ||
        ++idle_looks_ >= patient_looks) {
      return rest();
    }
    core::prefetch_to_read(&forward_.slot(consumed_ + 1));
    if (wait == 1) {
      core::prefetch_to_write(&backward_.consumed);
      core::prefetch_to_write(&backward_.tickets[published_returns_ % ticket_count]);
    }
  }

  // Offers each waiting change to `accept`, which takes over its body or returns false.
  template <class Accept>
  void drain(Accept accept) noexcept {
    if (!has_news()) return rest();
    const bool was_stalled = std::exchange(stalled_, false);
    // Bounded, so that a writer that never pauses cannot keep the reader here.
    for (std::uint32_t left = ring_slots; left != 0 && !stalled_ && has_news(); --left) {
      Delivery& delivery = delivery_;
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

  // The short way: offers the next change if it is an ordinary sample that may stay where it is,
  // and no other waits. Unless it is taken, nothing has changed.
  enum class Lone { none, taken, left };
  template <class Accept>
  Lone offer_lone(Accept accept) noexcept {
    const std::uint32_t position = consumed_;
    const volatile SlotContent& slot = forward_.slot(position).content;  // each field is read once
    const Slot& next = forward_.slot(position + 1);
    const bool has_room = !stalled_ && held_count_ < ticket_count / 2;
    if (!is_filled(position)) return Lone::none;
    order_.acquire();
    const std::uint32_t size = slot.size;
    const std::byte* const data = pool_.find_known(slot.offset, size);
    core::prefetch_to_read(data);
    const std::uint64_t footprint = slot.footprint;
    const core::SequenceNumber sequence = slot.sequence;
    if (data == nullptr || footprint == 0 || (slot.kind | slot.key_only | slot.lost) != 0 ||
        sequence <= extras_for_ || sequence == INT64_MAX || !has_room ||
        next.stamp.load(std::memory_order_relaxed) == position + 2 ||
        held_bytes_ + footprint > quota_ / 2) [[unlikely]] {
      return Lone::left;
    }
    const core::ChangeHeader header{sequence,
                                    core::Timestamp(core::Duration(std::int64_t{slot.timestamp})),
                                    size, static_cast<xtypes::Encapsulation>(slot.encapsulation)};
    if (!accept(header, core::Body{data, this, footprint << footprint_shift | slot.ticket}))
        [[unlikely]]
      return Lone::left;
    ++held_count_;
    held_bytes_ += footprint;
    close_slot();
    idle_looks_ = 0;
    const bool due =
        Round::until(Round::busy_report, consumed_) == 0 && unpublished_ >= Round::slots;
    if (due || waking_.wanted()) [[unlikely]]
      publish();
    return Lone::taken;
  }

  void release(std::uint64_t ticket) noexcept override;
  // Reports any progress, and then wakes the writer if it waits for some.
  void publish() noexcept;
  void request_wake(WakeTarget target) noexcept { waking_.request(target); }

  bool idle() const noexcept { return held_count_ == 0; }
  bool caught_up() const noexcept;
  // It holds once the ring has been found empty after this call.
  core::SequenceNumber group_progress() const noexcept {
    return forward_.group_progress.load(std::memory_order_acquire);  // Acquire (group).
  }
  // Whether the writer has asserted its liveliness since the last call.
  bool take_assertion() noexcept;
  std::uint64_t faults() const noexcept { return faults_; }

 private:
  static constexpr std::uint32_t publish_weight = 128;
  static constexpr std::uint32_t patient_looks = 32;  // about a microsecond of polling
  // A body's ticket is the slot's, with its footprint above it.
  static constexpr int footprint_shift = 16;

  bool is_filled(std::uint32_t position) const noexcept {
    return forward_.slot(position).stamp.load(std::memory_order_acquire) ==
           position + 1;  // Acquire (slot).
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
  [[no_unique_address]] const StampOrder order_;
  const std::shared_ptr<Ringer> ringer_;
  const std::uint64_t quota_;
  const std::uint64_t large_;  // a footprint that the writer should not miss for long

  std::uint32_t consumed_ = 0;
  std::uint32_t returned_ = 0;
  std::uint32_t published_returns_ = 0;
  std::uint32_t unpublished_ = 0;  // a weight: one a slot or small chunk, more for a large chunk
  std::uint32_t idle_looks_ = 0;   // since the last lone sample
  std::uint32_t held_count_ = 0;
  std::uint32_t assertions_ = 0;
  std::uint64_t held_bytes_ = 0;
  std::uint64_t faults_ = 0;
  bool stalled_ = false;
  Delivery delivery_;  // reused, because clearing one costs as much as filling it
  core::SequenceNumber extras_for_ = 0;
  core::ChangeExtras extras_;
  std::array<std::uint16_t, publish_weight> returns_{};  // those not yet published
};

// False for a slot that holds nothing for the cache.
[[gnu::always_inline]] inline bool InboundLink::open_slot(Delivery& delivery) noexcept {
  order_.acquire();
  // A private copy, so that the writer cannot change what has been checked.
  const SlotContent slot = forward_.slot(consumed_).content;
  std::atomic_signal_fence(std::memory_order_seq_cst);

  delivery.body = {};
  delivery.must_copy = false;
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
    extras_for_ = std::max<core::SequenceNumber>(slot.sequence, 0);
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

}  // namespace gannet::shm
