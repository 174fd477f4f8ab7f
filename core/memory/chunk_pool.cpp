#include "core/memory/chunk_pool.hpp"

#include <algorithm>
#include <cstdlib>
#include <new>
#include <numeric>

#include "core/memory/hash_index.hpp"

namespace gannet::core {

HeapRegion::~HeapRegion() {
  for (std::byte* const block : blocks_) std::free(block);
}

std::byte* HeapRegion::grow(std::size_t size) noexcept {
  if (size > limit_ - held_ || !may_grow(held_, size)) return nullptr;
  try {
    blocks_.push_back(nullptr);
  } catch (const std::bad_alloc&) {
    return nullptr;
  }
  blocks_.back() = static_cast<std::byte*>(std::aligned_alloc(cache_line, size));
  if (blocks_.back() == nullptr) {
    blocks_.pop_back();
    return nullptr;
  }
  held_ += size;
  return blocks_.back();
}

void HeapRegion::give_back(std::span<std::byte> block) noexcept {
  std::erase(blocks_, block.data());
  std::free(block.data());
  held_ -= block.size();
}

bool ChunkPool::reserve(std::size_t size, std::size_t count) noexcept {
  if (size > max_chunk_size || count > INT32_MAX) return false;
  if (count == 0) return true;
  const std::size_t size_class = class_of(size + offset_);
  const std::span<std::byte> block = add_chunks(size_class, count);
  if (block.empty()) return false;
  std::ranges::fill(block, std::byte{});
  blocks_[free_[size_class]->block].reserved = true;
  return true;
}

Chunk* ChunkPool::allocate_slowly(std::size_t size) noexcept {
  if (size > max_chunk_size) return nullptr;
  // A class doubles, so it is soon warm, but by no more than a megabyte or one chunk at a time.
  constexpr std::size_t least = 32768;
  constexpr std::size_t most = std::size_t{1} << 20;
  const std::size_t size_class = class_of(size + offset_);
  const std::size_t chunk_size = size_of(size_class);
  const std::size_t bytes = std::clamp(created_[size_class] * chunk_size, least, most);
  const std::size_t count = std::max<std::size_t>(bytes / chunk_size, 1);
  reclaim_before_growing(size_class, count * chunk_size);
  const auto grown = [&](std::size_t chunks) { return !add_chunks(size_class, chunks).empty(); };
  if (!grown(count) && !(reclaim() && grown(count)) && count > 1) grown(1);
  return allocate_without_growing(size);
}

std::span<std::byte> ChunkPool::add_chunks(std::size_t size_class, std::size_t count) noexcept {
  // A spare line between large chunks keeps their first lines out of each other's cache set.
  const std::size_t chunk_size = size_of(size_class);
  const std::size_t spacing = chunk_size + (chunk_size >= 4096 ? cache_line : 0);
  std::uint32_t entry = 0;
  if (!records_.reserve(count) || !find_vacant_block(entry)) return {};
  std::byte* const block = region_.grow(spacing * count);
  if (block == nullptr) return {};
  const std::uint64_t block_offset = region_.offset_of(block);
  // Each far from the last, or a reader's prefetcher keeps taking the one about to be written.
  std::size_t stride = count * 3 / 8 + 1;
  while (std::gcd(stride, count) != 1) ++stride;
  // From a different place in each pool, so that many pools do not share a few cache sets.
  const std::size_t start = hash_word(reinterpret_cast<std::uintptr_t>(this)) % count;
  for (std::size_t step = count; step-- > 0;) {
    std::byte* const data = block + (start + step * stride) % count * spacing + offset_;
    *data = {};  // so that the first use of a small chunk meets no page fault
    Chunk* const chunk = records_.take();
    *chunk = {.data = data,
              .offset = block_offset + static_cast<std::uint64_t>(data - block),
              .capacity = static_cast<std::uint32_t>(chunk_size - offset_),
              .size_class = static_cast<std::uint32_t>(size_class),
              .block = entry,
              .next = free_[size_class]};
    free_[size_class] = chunk;
  }
  created_[size_class] += static_cast<std::uint32_t>(count);
  reserved_ += spacing * count;
  blocks_[entry] = {{block, spacing * count},
                    static_cast<std::uint32_t>(count),
                    static_cast<std::uint32_t>(size_class)};
  return blocks_[entry].memory;
}

}  // namespace gannet::core
