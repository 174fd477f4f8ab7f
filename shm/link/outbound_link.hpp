// The writer's end of a link: a window that moves over its history, and the private record of
// which chunks the reader has. The thread that has the writer's turn owns it.
#pragma once

#include <array>
#include <cstdint>
#include <memory>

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

  // Puts in the ring what fits. `newest` spares the search when the reader is not behind.
  void pump(const core::Change* newest = nullptr) noexcept;
  // After pumping and a fence.
  void wake_reader() noexcept {
    if (waking_.wanted() && connected()) waking_.serve(*ringer_);
  }
  // Takes back what the reader has returned. Reading its cache line costs a miss, so the data path
  // does this after it has published, and only when `reclaim_due`.
  void reclaim() noexcept;
  bool reclaim_due() const noexcept { return unchecked_bytes_ >= reclaim_bytes; }
  // Whether a reader that is not taking should be told to empty the ring into its cache.
  bool filling() const noexcept;
  // Tells it so, unless it has been told since the last change.
  void nudge() noexcept;
  void request_wake(WakeTarget target) noexcept { waking_.request(target); }
  void assert_liveliness() noexcept;

  bool behind() const noexcept { return next_ < history_.next_sequence(); }
  core::SequenceNumber unsent_from() const noexcept { return next_; }
  core::SequenceNumber unconsumed_from() const noexcept {
    return consumed_ == pushed_ ? next_ : sent_[consumed_ % ring_slots].sequence;
  }
  bool released() const noexcept;
  std::uint64_t faults() const noexcept { return faults_; }

 private:
  static constexpr std::uint64_t reclaim_bytes = std::uint64_t{256} << 10;
  static constexpr std::uint64_t least_charge = reclaim_bytes / 32;

  struct Sent {
    core::SequenceNumber sequence;
    std::uint64_t bytes_before;
  };

  bool has_room() const noexcept {
    // A change may need two slots and two tickets.
    return pushed_ - consumed_ + 2 <= ring_slots && lent_count_ + 2 <= ticket_count &&
           lent_bytes_ < quota_;
  }
  bool push(const core::Change& change) noexcept;
  void fill_slot(SlotContent content, core::Chunk* chunk) noexcept;

  const SharedPool& memory_;
  core::ChunkPool& pool_;
  const core::WriterHistory& history_;
  const std::uint64_t quota_;
  const Mapping forward_mapping_;
  const Mapping backward_mapping_;
  ForwardBlock& forward_;
  const BackwardBlock& backward_;
  Waking waking_;
  std::shared_ptr<Ringer> ringer_;
  std::shared_ptr<const core::ChangeFilter> filter_;

  core::SequenceNumber next_;
  core::SequenceNumber history_end_;  // of what was written before the match; 0 once announced
  std::uint32_t lost_ = 0;
  std::uint32_t pushed_ = 0;
  std::uint32_t consumed_ = 0;
  std::uint32_t returned_ = 0;
  std::uint32_t nudged_at_ = 0;
  std::uint32_t assertions_ = 0;
  std::uint32_t lent_count_ = 0;
  std::uint32_t tickets_made_ = 0;
  std::uint64_t lent_bytes_ = 0;
  std::uint64_t pushed_bytes_ = 0;
  std::uint64_t unchecked_bytes_ = 0;
  std::uint64_t faults_ = 0;
  // Left uninitialized, so that only the part in use is ever touched. Below `tickets_made_`, a
  // ticket's chunk is null if it is free; the free ones are stacked from `lent_count_` up.
  std::array<Sent, ring_slots> sent_;
  std::array<std::uint16_t, ticket_count> free_tickets_;
  std::array<core::Chunk*, ticket_count> lent_;
};

}  // namespace gannet::shm
