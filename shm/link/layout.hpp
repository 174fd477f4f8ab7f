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

#include "core/history/change.hpp"
#include "shm/wake/doorbell.hpp"

#ifdef __has_feature
#if __has_feature(thread_sanitizer)
#define GANNET_THREAD_SANITIZER
#endif
#elif defined(__SANITIZE_THREAD__)
#define GANNET_THREAD_SANITIZER
#endif

namespace gannet::shm {

inline constexpr std::uint32_t layout_version = 4;
inline constexpr std::uint32_t ring_slots = 512;
// How many chunks a reader may have of one writer, in the ring and out of it.
inline constexpr std::uint32_t ticket_count = 4096;

struct SlotContent {
  std::uint64_t offset;  // in the pool
  std::int64_t sequence;
  std::int64_t timestamp;
  std::int64_t arrival;  // when it was written, by the host's monotonic clock
  std::uint32_t size;
  std::uint32_t footprint;  // what it counts against the reader's quota; 0 if there is no chunk
  std::uint16_t ticket;     // names the chunk when it is returned
  std::uint16_t encapsulation;
  std::uint8_t kind;
  std::uint8_t key_only;
  std::uint8_t has_extras;  // the next `extras_slots` hold its ChangeExtras as their content
};

// The kind of a slot that only says that `offset` changes were dropped before the next.
inline constexpr std::uint8_t gap_kind = 0x80;
inline constexpr std::uint32_t extras_slots = 2;

struct alignas(64) Slot {
  std::atomic<std::uint32_t> stamp;  // its position in the stream plus one, once it is filled
  SlotContent content;
};

// Written by the writer; sealed against the reader.
struct ForwardBlock {
  Slot& slot(std::uint32_t position) noexcept { return slots[position % ring_slots]; }
  const Slot& slot(std::uint32_t position) const noexcept { return slots[position % ring_slots]; }

  alignas(128) std::atomic<std::uint32_t> wake_request;
  std::atomic<std::uint32_t> history_done;  // one more than the position at which history ends
  std::atomic<std::uint64_t> allowance;     // the reader holds at most half of these bytes in place
  // Its publisher has counted this far, and all of the writer's changes up to there are in the
  // ring.
  std::atomic<std::int64_t> group_progress;
  // The last assertion of manual liveliness, and the first since its lease last ran out.
  alignas(128) std::atomic<std::int64_t> asserted_at;
  std::atomic<std::int64_t> alive_since;
  std::atomic<std::uint64_t> unsent;  // changes that wait for room: lost, if the writer ends now
  alignas(128) std::array<Slot, ring_slots> slots;
};

// Written by the reader.
struct BackwardBlock {
  alignas(128) std::atomic<std::uint32_t> wake_request;
  std::atomic<std::uint32_t> released;  // the reader will touch no chunk again
  alignas(128) std::atomic<std::uint32_t> consumed;
  std::atomic<std::uint32_t> returned;
  std::atomic<std::uint32_t> answers;  // changes while the reader's process runs and is asked
  alignas(128) std::array<std::atomic<std::uint16_t>, ticket_count> tickets;
};

static_assert(sizeof(Slot) == 64 && sizeof(SlotContent) == 48);
static_assert(sizeof(core::ChangeExtras) == extras_slots * sizeof(SlotContent));
static_assert(sizeof(ForwardBlock) == 256 + 64 * ring_slots);
static_assert(sizeof(BackwardBlock) == 256 + 2 * ticket_count);
static_assert(std::atomic<std::uint64_t>::is_always_lock_free);

// One side's end of the waking protocol. A request is a count and a target, so that the side that
// serves it need not write to its peer's memory.
class Waking {
 public:
  Waking(std::atomic<std::uint32_t>& own, const std::atomic<std::uint32_t>& peers) noexcept
      : own_(own), peers_(peers) {}

  // For one thread at a time. The caller fences, then looks for work.
  void request(WakeTarget target) noexcept {
    own_.store(++requests_ << target_bits | target, std::memory_order_relaxed);
  }

  bool wanted() const noexcept {
    return peers_.load(std::memory_order_relaxed) != served_.load(std::memory_order_relaxed);
  }
  // For any thread that has fenced since it made the work.
  void serve(Ringer& ringer) noexcept {
    const std::uint32_t request = peers_.load(std::memory_order_relaxed);
    if (served_.exchange(request, std::memory_order_relaxed) == request) return;
    ringer.ring(request & ((1U << target_bits) - 1));
  }

 private:
  static constexpr int target_bits = 11;

  std::atomic<std::uint32_t>& own_;
  const std::atomic<std::uint32_t>& peers_;
  std::uint32_t requests_ = 0;
  std::atomic<std::uint32_t> served_{0};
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
};

}  // namespace gannet::shm
