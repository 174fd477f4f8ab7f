// How a ChunkPool gives memory back. Without that, a peer could fill one size class after another,
// and leave the pool at its limit for good with nothing in it.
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

bool ChunkPool::reclaim() noexcept {
  if (!reclaim_beyond_) return false;
  if (reclaims_to_skip_ != 0) {
    --reclaims_to_skip_;
    return false;
  }
  for (Block& block : blocks_) block.idle = 0;
  for (const Chunk* chunk : free_) {
    for (; chunk != nullptr; chunk = chunk->next) ++blocks_[chunk->block].idle;
  }
  const auto unused = [](const Block& block) {
    return block.chunks != 0 && block.idle == block.chunks && !block.reserved;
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
  const std::size_t before = reserved_;
  for (Block& block : blocks_) {
    if (!unused(block)) continue;
    region_.give_back(block.memory);
    reserved_ -= block.memory.size();
    block = {};
    first_vacant_ = 0;
  }
  // A pool that stays full is asked with every datagram, and each must be refused quickly.
  reclaims_to_skip_ = (kept + blocks_.size()) / 4096;
  return reserved_ != before;
}

}  // namespace gannet::core
