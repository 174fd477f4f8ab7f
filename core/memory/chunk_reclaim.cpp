// How a ChunkPool gives memory back. Without that, samples of changing size would fill one class
// after another, and leave the pool at its limit for good with nothing in it.
#include <algorithm>
#include <new>

#include "core/memory/chunk_pool.hpp"

namespace gannet::core {

bool ChunkPool::find_vacant_block(std::uint32_t& index) noexcept {
  while (first_vacant_ < blocks_.size() && blocks_[first_vacant_].chunks != 0) ++first_vacant_;
  index = first_vacant_;
  try {
    if (index == blocks_.size()) blocks_.emplace_back();
  } catch (const std::bad_alloc&) {
    return false;
  }
  return true;
}

// Short of a limit it spares the sizes that have come back, so any steady mix of sizes gets warm.
void ChunkPool::reclaim_before_growing(std::size_t size_class, std::size_t bytes) noexcept {
  constexpr std::size_t small_pool = std::size_t{16} << 20;
  recurring_[size_class] = given_back_[size_class];
  if (reserved_ + bytes > reclaim_beyond_) {
    reclaim();
  } else if (reserved_ + bytes > std::max(small_pool, reserved_at_trim_ / 4 * 5)) {
    give_back_unused(recurring_);
    reserved_at_trim_ = reserved_;
  }
}

bool ChunkPool::reclaim() noexcept {
  // A pool that stays full is asked with every datagram, and each must be refused quickly.
  if (reclaims_to_skip_ != 0 && in_use_ >= in_use_at_reclaim_ - in_use_at_reclaim_ / 16) {
    --reclaims_to_skip_;
    return false;
  }
  const std::size_t before = reserved_;
  reclaims_to_skip_ = give_back_unused({}) / 4096;
  in_use_at_reclaim_ = in_use_;
  return reserved_ != before;
}

std::size_t ChunkPool::give_back_unused(const std::bitset<class_count>& spared) noexcept {
  collect_returned();
  for (Block& block : blocks_) block.idle = 0;
  for (const Chunk* chunk : free_) {
    for (; chunk != nullptr; chunk = chunk->next) ++blocks_[chunk->block].idle;
  }
  const auto unused = [&](const Block& block) {
    return block.chunks != 0 && block.idle == block.chunks && !block.reserved &&
           !spared[block.size_class];
  };

  std::size_t kept = 0;
  for (Chunk*& head : free_) {
    for (Chunk** place = &head; *place != nullptr;) {
      Chunk* const chunk = *place;
      if (unused(blocks_[chunk->block])) {
        *place = chunk->next;
        --created_[chunk->size_class];
        records_.give_back(chunk);
      } else {
        place = &chunk->next;
        ++kept;
      }
    }
  }
  for (Block& block : blocks_) {
    if (!unused(block)) continue;
    region_.give_back(block.memory);
    reserved_ -= block.memory.size();
    given_back_[block.size_class] = true;
    block = {};
    first_vacant_ = 0;
  }
  return kept + blocks_.size();
}

}  // namespace gannet::core
