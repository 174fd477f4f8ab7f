// The reader's end of a link. It lends out the writer's chunks as bodies, and must outlive them.
// The thread that has the reader's lock owns it.
//
// Telling the writer of progress means a store to a line that the writer reads, and releasing the
// reader's lock would wait for it. So progress is reported when the reader has nothing better to
// do, when much has gathered, or when the writer may be waiting for it.
#pragma once

#include <array>
#include <cstdint>
#include <memory>

#include "core/base/processor.hpp"
#include "core/history/body.hpp"
#include "shm/link/layout.hpp"
#include "shm/memory/shared_pool.hpp"

namespace gannet::shm {

struct Delivery {
  core::ChangeHeader header;
  core::Body body;
  bool must_copy = false;  // keeping it in place would take the reader past half its allowance
};

class InboundLink final : public core::BodyOwner {
 public:
  // Throws std::system_error if the files are not what they should be.
  InboundLink(LinkFiles files, std::shared_ptr<Ringer> ringer);
  ~InboundLink();

  bool has_news() const noexcept {
    // Acquire (slot).
    return forward_.slot(consumed_).stamp.load(std::memory_order_acquire) == consumed_ + 1;
  }
  // Of the news. The writer's word, so it may be any time.
  core::Instant arrival() const noexcept {
    order_.acquire();
    return instant(forward_.slot(consumed_).content.arrival);
  }
  void prefetch_news() const noexcept { pool_.prefetch(forward_.slot(consumed_).content.offset); }
  // In a burst, whose slots and chunks would each be waited for in turn.
  void prefetch_ahead() const noexcept {
    core::prefetch_to_read(&forward_.slot(consumed_ + 8));
    const Slot& slot = forward_.slot(consumed_ + 4);
    // Acquire (slot).
    if (slot.stamp.load(std::memory_order_acquire) == consumed_ + 5) {
      order_.acquire();
      pool_.prefetch(slot.content.offset);
    }
  }
  // For a writer whose clock is ahead, as in another time namespace: its news arrived at `now`.
  void correct_clock(core::Instant now) noexcept { clock_lead_ += bits(arrival()) - bits(now); }
  // Offers the news to `accept`, which takes over its body or returns false, as this then does.
  template <class Accept>
  bool deliver(Accept accept) noexcept {
    Delivery& delivery = delivery_;
    if (open_slot(delivery) && !accept(delivery)) [[unlikely]] {
      unhold(delivery.body);
      return false;
    }
    consumed_ += delivery.header.extras != nullptr ? 1 + extras_slots : 1;
    ++unreported_;
    idle_looks_ = 0;
    return true;
  }
  // The changes that will never come, since the last call.
  std::uint64_t take_lost() noexcept { return std::exchange(lost_, 0); }
  // Gives up what is still in the ring or has yet to reach it, as lost.
  void abandon() noexcept;

  void release(std::uint64_t ticket) noexcept override;
  // After deliveries.
  void report_if_due() noexcept {
    if (unreported_ >= most_unreported || waking_.wanted()) report();
  }
  // After a look that found nothing. The reader will probably look again at once.
  void rest() noexcept {
    if (unreported_ == 0) return;
    if (unreported_ >= most_unreported / 4 || ++idle_looks_ >= patient_looks || waking_.wanted()) {
      report();
    }
  }
  // Reports any progress, and then wakes the writer if it waits for some.
  void report() noexcept;
  // Shows the writer that this process runs.
  void answer() noexcept { backward_.answers.store(++answers_, std::memory_order_relaxed); }
  void request_wake(WakeTarget target) noexcept { waking_.request(target); }

  bool idle() const noexcept { return held_count_ == 0; }
  bool caught_up() const noexcept;
  // It holds once the ring has been found empty after this call.
  core::SequenceNumber group_progress() const noexcept {
    return forward_.group_progress.load(std::memory_order_acquire);  // Acquire (group).
  }
  // The writer's last unbroken run of assertions of its liveliness.
  struct Assertions {
    core::Instant first;
    core::Instant last;
  };
  Assertions assertions() const noexcept;
  std::uint64_t faults() const noexcept { return faults_; }

 private:
  static constexpr std::uint32_t most_unreported = 128;
  static constexpr std::uint32_t patient_looks = 32;  // about a microsecond of polling
  // A body's ticket is the slot's, with its footprint above it.
  static constexpr int footprint_shift = 16;

  static std::uint64_t bits(core::Instant time) noexcept {
    return static_cast<std::uint64_t>(time.time_since_epoch().count());
  }
  core::Instant instant(std::int64_t writers) const noexcept {
    return core::Instant(core::Duration(
        static_cast<std::int64_t>(static_cast<std::uint64_t>(writers) - clock_lead_)));
  }
  bool open_slot(Delivery& delivery) noexcept;
  [[gnu::noinline]] void pass_over(const SlotContent& slot, const core::Body& body) noexcept;
  [[gnu::noinline]] const core::ChangeExtras* read_extras() noexcept;
  void unhold(const core::Body& body) noexcept;

  PoolView pool_;
  const Mapping forward_mapping_;
  const Mapping backward_mapping_;
  const ForwardBlock& forward_;
  BackwardBlock& backward_;
  Waking waking_;
  [[no_unique_address]] const StampOrder order_;
  const std::shared_ptr<Ringer> ringer_;

  std::uint32_t consumed_ = 0;
  std::uint32_t returned_ = 0;
  std::uint32_t reported_returns_ = 0;
  std::uint32_t unreported_ = 0;  // a weight: one a slot or small chunk, more for a large chunk
  std::uint32_t idle_looks_ = 0;  // since the last change
  std::uint32_t held_count_ = 0;
  std::uint32_t answers_ = 0;
  std::uint64_t held_bytes_ = 0;
  std::uint64_t clock_lead_ = 0;
  std::uint64_t lost_ = 0;
  std::uint64_t faults_ = 0;
  Delivery delivery_;  // reused, because clearing one costs as much as filling it
  std::array<std::uint16_t, most_unreported> returns_{};  // those not yet reported
  core::ChangeExtras extras_;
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
    held_bytes_ += slot.footprint;
    delivery.must_copy = ++held_count_ > ticket_count / 2 ||
                         held_bytes_ > forward_.allowance.load(std::memory_order_relaxed) / 2;
  }
  core::ChangeHeader& header = delivery.header;
  header.extras = slot.has_extras != 0 ? read_extras() : nullptr;
  if ((slot.size != 0 && delivery.body.data == nullptr) || slot.sequence <= 0 ||
      slot.sequence == INT64_MAX || slot.kind > static_cast<std::uint8_t>(core::ChangeKind::marker))
      [[unlikely]] {
    pass_over(slot, delivery.body);
    return false;
  }
  header.sequence = slot.sequence;
  header.source_timestamp = core::Timestamp(core::Duration(slot.timestamp));
  header.size = slot.size;
  header.encapsulation = static_cast<xtypes::Encapsulation>(slot.encapsulation);
  header.kind = static_cast<core::ChangeKind>(slot.kind);
  header.key_only = slot.key_only != 0;
  return true;
}

}  // namespace gannet::shm
