// The memory that one writer and one reader share. It is a wire format: each word has one side that
// writes it, the other checks what it reads, and any change here needs a new `layout_version`. Each
// block ends its file.
//
// Waking: a side that is about to sleep stores a new request, fences, and looks for work once more.
// A side that has made work fences and then looks for a request that it has not served. The two
// fences ensure that at least one of them sees the other. tests/shm/link.pml checks this.
#pragma once

#include <sys/stat.h>

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>

#include "core/base/processor.hpp"
#include "shm/wake/bell.hpp"

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define GANNET_THREAD_SANITIZER
#endif
#elif defined(__SANITIZE_THREAD__)
#define GANNET_THREAD_SANITIZER
#endif

namespace gannet::shm {

inline constexpr std::uint32_t layout_version = 3;
inline constexpr std::uint32_t ring_slots = 512;
// How many chunks a reader may have of one writer, in the ring and out of it.
inline constexpr std::uint32_t ticket_count = 4096;

// A pair that keeps up passes chunks back once in a round of slots. The two sides touch the
// backward block at different steps of it, and each asks for those lines a step early, so that
// neither waits. This is timing only: either side may act at any step.
struct Round {
  static constexpr std::uint32_t slots = 8;
  static constexpr std::uint32_t idle_report = 7;  // by a reader that polls between samples
  static constexpr std::uint32_t busy_report = 0;  // by one that finds a sample each time
  static constexpr std::uint32_t reclaim = 2;

  // How far the step is from `position`: 0 if it is there.
  static constexpr std::uint32_t until(std::uint32_t step, std::uint32_t position) noexcept {
    return (step - position) % slots;
  }
};

struct SlotContent {
  std::uint64_t offset;  // in the pool
  std::int64_t sequence;
  std::int64_t timestamp;
  std::uint32_t size;
  std::uint32_t footprint;  // what it counts against the reader's quota; 0 if there is no chunk
  std::uint32_t lost;       // changes that the writer dropped before this one
  std::uint16_t ticket;     // names the chunk when it is returned
  std::uint16_t encapsulation;
  std::uint8_t kind;
  std::uint8_t key_only;
};

// The kind of a slot whose chunk holds the ChangeExtras of the next one.
inline constexpr std::uint8_t extras_kind = 0x80;

struct alignas(64) Slot {
  std::atomic<std::uint32_t> stamp;  // its position in the stream plus one, once it is filled
  SlotContent content;
};

// Fills a quick stretch, and leaves the slow one after it unused.
struct alignas(2 * core::quick_stretch) SlotGroup {
  static constexpr std::uint32_t size = core::quick_stretch / sizeof(Slot);
  std::array<Slot, size> slots;
};

// Written by the writer; sealed against the reader.
struct ForwardBlock {
  Slot& slot(std::uint32_t position) noexcept {
    return groups[position % ring_slots / SlotGroup::size].slots[position % SlotGroup::size];
  }
  const Slot& slot(std::uint32_t position) const noexcept {
    return groups[position % ring_slots / SlotGroup::size].slots[position % SlotGroup::size];
  }

  alignas(128) std::atomic<std::uint32_t> wake_request;
  std::atomic<std::uint32_t> assertions;    // of liveliness, without a sample
  std::atomic<std::uint32_t> history_done;  // one more than the position at which history ends
  // Its publisher has counted this far, and all of the writer's changes up to there are in the
  // ring.
  std::atomic<std::int64_t> group_progress;
  std::array<SlotGroup, ring_slots / SlotGroup::size> groups;
};

// Written by the reader.
struct BackwardBlock {
  alignas(128) std::atomic<std::uint32_t> wake_request;
  std::atomic<std::uint32_t> released;  // the reader will touch no chunk again
  alignas(128) std::atomic<std::uint32_t> consumed;
  std::atomic<std::uint32_t> returned;
  alignas(128) std::array<std::atomic<std::uint16_t>, ticket_count> tickets;
};

static_assert(sizeof(Slot) == 64 && sizeof(SlotContent) == 48);
static_assert(sizeof(ForwardBlock) == 512 + 128 * ring_slots);
static_assert(sizeof(BackwardBlock) == 256 + 2 * ticket_count);
static_assert(std::atomic<std::uint32_t>::is_always_lock_free);

// One side's end of the waking protocol. A request is a count and a target, so that the side that
// serves it need not write to its peer's memory.
class Waking {
 public:
  Waking(std::atomic<std::uint32_t>& own, const std::atomic<std::uint32_t>& peers) noexcept
      : own_(own), peers_(peers) {}

  // The caller fences, then looks for work.
  void request(WakeTarget target) noexcept {
    own_.store(++requests_ << target_bits | target, std::memory_order_relaxed);
  }

  bool wanted() const noexcept { return peers_.load(std::memory_order_relaxed) != served_; }

  WakeTarget last_served() const noexcept { return served_ & ((1U << target_bits) - 1); }

  // The caller has fenced since it made the work.
  void serve(Ringer& ringer) noexcept {
    const std::uint32_t request = peers_.load(std::memory_order_relaxed);
    if (request == served_) return;
    served_ = request;
    ringer.ring(last_served());
  }

 private:
  static constexpr int target_bits = 11;

  std::atomic<std::uint32_t>& own_;
  const std::atomic<std::uint32_t>& peers_;
  std::uint32_t requests_ = 0;
  std::uint32_t served_ = 0;
};

// Tells ThreadSanitizer what a slot's stamp orders. It cannot see that by itself, because the two
// sides have the ring at different addresses. In other builds this is nothing.
class StampOrder {
 public:
#ifdef GANNET_THREAD_SANITIZER
  explicit StampOrder(const Descriptor& forward) noexcept {
    static std::array<std::atomic<unsigned>, 1024> words;
    struct stat status{};
    fstat(forward.get(), &status);
    word_ = &words[status.st_ino % words.size()];
  }
  void release() const noexcept { word_->fetch_add(1, std::memory_order_release); }
  void acquire() const noexcept { word_->load(std::memory_order_acquire); }

 private:
  std::atomic<unsigned>* word_;
#else
  explicit StampOrder(const Descriptor& /*forward*/) noexcept {}
  void release() const noexcept {}
  void acquire() const noexcept {}
#endif
};

// All that a reader needs to join a link.
struct LinkFiles {
  Descriptor pool;
  Descriptor forward;
  Descriptor backward;
  std::uint64_t pool_capacity = 0;
  std::uint64_t quota = 0;  // the bytes of the pool that the reader may have at once
};

}  // namespace gannet::shm
