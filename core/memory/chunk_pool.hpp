// Buffers for serialized samples, in size classes that grow on demand. A pool that must grow first
// gives back what other sizes no longer use.
//
// One thread at a time owns a pool and its chunks' reference counts. The bookkeeping is private
// memory even where the bytes are shared, so no peer can corrupt it.
//
// A writer's chunk has users on several threads, and each has a *share* of it. All its references
// together are then one share, and belong to whichever thread has the writer's history.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <bitset>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/base/processor.hpp"
#include "core/memory/atomic_stack.hpp"
#include "core/memory/object_pool.hpp"

namespace gannet::core {

inline constexpr std::size_t cache_line = 64;

struct Chunk {
  std::byte* data = nullptr;
  std::uint64_t offset = 0;  // of `data` in the region's file
  std::uint32_t capacity = 0;
  std::uint32_t references = 0;
  std::uint32_t size_class = 0;
  std::uint32_t block = 0;
  Chunk* next = nullptr;
  std::uint32_t share_count = 0;  // 0 while it stays with the pool's owner

  std::atomic_ref<std::uint32_t> shares() noexcept { return std::atomic_ref(share_count); }
};

// Where a pool's bytes come from.
class Region {
 public:
  // More memory, aligned to a cache line, or null. It stays valid as long as the region.
  virtual std::byte* grow(std::size_t size) noexcept = 0;
  // What one call of `grow` gave. A region that cannot shrink keeps it.
  virtual void give_back(std::span<std::byte> /*block*/) noexcept {}
  // Where a block lies in the file under the region, if there is one.
  virtual std::uint64_t offset_of(const std::byte* /*block*/) const noexcept { return 0; }

 protected:
  ~Region() = default;
};

class HeapRegion final : public Region {
 public:
  explicit HeapRegion(std::size_t limit = SIZE_MAX) noexcept : limit_(limit) {}
  HeapRegion(const HeapRegion&) = delete;
  HeapRegion& operator=(const HeapRegion&) = delete;
  ~HeapRegion();

  std::byte* grow(std::size_t size) noexcept override;
  void give_back(std::span<std::byte> block) noexcept override;

 private:
  std::size_t limit_;
  std::size_t held_ = 0;
  std::vector<std::byte*> blocks_;
};

class ChunkPool {
 public:
  static constexpr std::size_t max_chunk_size = std::size_t{1} << 30;

  // Each chunk's data starts `offset` bytes into a cache line.
  explicit ChunkPool(Region& region, std::uint32_t offset = 0) noexcept
      : region_(region), offset_(offset) {}

  // A chunk with one reference, or null if the region is exhausted.
  Chunk* allocate(std::size_t size) noexcept {
    Chunk* const chunk = allocate_without_growing(size);
    return chunk != nullptr ? chunk : allocate_slowly(size);
  }

  Chunk* allocate_without_growing(std::size_t size) noexcept {
    return size <= max_chunk_size ? take_from(free_[class_of(size + offset_)]) : nullptr;
  }

  // Asks for the first `size` bytes of the next chunk of that class, and for the record after it.
  void prefetch_next(std::uint32_t size_class, std::size_t size) const noexcept {
    const Chunk* const chunk = free_[size_class];
    if (chunk == nullptr) return;
    prefetch_to_write(chunk->next);
    for (std::size_t offset = 0; offset < size; offset += cache_line)
      prefetch_to_write(chunk->data + offset);
  }

  static void retain(Chunk* chunk) noexcept { ++chunk->references; }

  void release(Chunk* chunk) noexcept {
    if (--chunk->references != 0) return;
    if (chunk->shares().load(std::memory_order_relaxed) == 0) return recycle(chunk);
    owner_has_references_ ? release_share(chunk) : return_share(chunk);
  }

  // While it lasts, the thread that has the references is the pool's owner too, and frees at once.
  class OwnersScope {
   public:
    explicit OwnersScope(ChunkPool& pool) noexcept
        : flag_(pool.owner_has_references_), before_(std::exchange(flag_, true)) {}
    ~OwnersScope() { flag_ = before_; }

   private:
    bool& flag_;
    const bool before_;
  };

  // For the pool's owner.
  void release_share(Chunk* chunk) noexcept {
    if (drop_share(chunk)) recycle(chunk);
  }
  // For any other thread. The chunk is free once the owner has called `collect_returned`.
  void return_share(Chunk* chunk) noexcept {
    if (drop_share(chunk)) returned_.push(chunk);
  }
  void collect_returned() noexcept {
    if (returned_.empty()) return;
    for (Chunk* chunk = returned_.take_newest_first(); chunk != nullptr;) {
      recycle(std::exchange(chunk, chunk->next));
    }
  }

  // Whether the next allocation of this chunk's size would have to grow the pool.
  bool short_of(const Chunk& chunk) const noexcept { return free_[chunk.size_class] == nullptr; }

  // Makes `count` chunks of `size` ready and touches their pages.
  bool reserve(std::size_t size, std::size_t count) noexcept;

  // Makes it give all unused blocks back before it grows beyond `bytes`, as when the region
  // refuses. What `reserve` made stays.
  void reclaim_beyond(std::size_t bytes) noexcept { reclaim_beyond_ = bytes; }

  std::size_t chunks_in_use() const noexcept { return in_use_; }
  std::size_t bytes_in_use() const noexcept { return bytes_in_use_; }
  std::size_t bytes_reserved() const noexcept { return reserved_; }
  std::size_t record_bytes() const noexcept {
    return records_.created() * ObjectPool<Chunk>::record_bytes;
  }
  // Frees all that is unused. Not for its region to call.
  void trim() noexcept {
    reclaim();
    records_.trim();
  }

 private:
  static constexpr std::size_t class_count = 96;

  // Four classes to each doubling, so that at most a fifth of a chunk is slack.
  static constexpr std::size_t class_of(std::size_t size) noexcept {
    const std::size_t lines = (size - (size != 0 ? 1 : 0)) / cache_line;
    if (lines < 8) return lines;
    const auto shift = static_cast<std::size_t>(std::bit_width(lines)) - 3;
    return shift * 4 + (lines >> shift);
  }
  static constexpr std::size_t size_of(std::size_t size_class) noexcept {
    if (size_class < 8) return (size_class + 1) * cache_line;
    return ((size_class % 4 + 5) << (size_class / 4 - 1)) * cache_line;
  }

  struct Block {
    std::span<std::byte> memory;
    std::uint32_t chunks = 0;  // none in a vacant entry
    std::uint32_t size_class = 0;
    std::uint32_t idle = 0;  // as last counted
    bool reserved = false;
  };

  // True for the last one, which nobody else can be changing. Acquire and release (share).
  static bool drop_share(Chunk* chunk) noexcept {
    return chunk->shares().load(std::memory_order_acquire) == 1 ||
           chunk->shares().fetch_sub(1, std::memory_order_acq_rel) == 1;
  }
  void recycle(Chunk* chunk) noexcept {
    chunk->share_count = 0;
    chunk->next = free_[chunk->size_class];
    free_[chunk->size_class] = chunk;
    --in_use_;
    bytes_in_use_ -= chunk->capacity;
  }
  Chunk* take_from(Chunk*& head) noexcept {
    Chunk* const chunk = head;
    if (chunk == nullptr) return nullptr;
    head = chunk->next;
    chunk->references = 1;
    ++in_use_;
    bytes_in_use_ += chunk->capacity;
    return chunk;
  }
  Chunk* allocate_slowly(std::size_t size) noexcept;
  bool find_vacant_block(std::uint32_t& index) noexcept;
  void reclaim_before_growing(std::size_t size_class, std::size_t bytes) noexcept;
  // Whether it gave anything back.
  bool reclaim() noexcept;
  // Returns how many records it looked at and kept.
  std::size_t give_back_unused(const std::bitset<class_count>& spared) noexcept;
  std::span<std::byte> add_chunks(std::size_t size_class, std::size_t count) noexcept;

  Region& region_;
  std::uint32_t offset_;
  bool owner_has_references_ = false;
  std::size_t in_use_ = 0;
  std::size_t bytes_in_use_ = 0;
  std::size_t reserved_ = 0;
  std::array<Chunk*, class_count> free_{};
  std::array<std::uint32_t, class_count> created_{};
  ObjectPool<Chunk> records_;
  std::vector<Block> blocks_;
  std::uint32_t first_vacant_ = 0;  // no entry before it is
  std::size_t reclaim_beyond_ = SIZE_MAX;
  std::size_t reclaims_to_skip_ = 0;
  std::size_t in_use_at_reclaim_ = 0;
  std::size_t reserved_at_trim_ = 0;
  std::bitset<class_count> given_back_;  // the classes that have lost blocks
  std::bitset<class_count> recurring_;   // and those of them that grew again
  AtomicStack<Chunk, &Chunk::next> returned_;
};

}  // namespace gannet::core
