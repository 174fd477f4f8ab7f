// The memory under a reader's own chunks, within its Memory policy's limit or else the reader's.
#pragma once

#include <sys/mman.h>

#include "core/memory/chunk_pool.hpp"
#include "core/memory/memory_limit.hpp"
#include "core/qos/qos.hpp"

namespace gannet::engine {

class PrivateRegion final : public core::Region {
 public:
  PrivateRegion(const core::Memory& policy, core::MemoryLimit& limit) noexcept
      : heap_(policy.pool_limit != 0 ? policy.pool_limit : SIZE_MAX),
        limit_(policy.pool_limit != 0 ? nullptr : &limit),
        lock_(policy.lock) {}

  // Whether its pool is in the middle of growing.
  bool asking() const noexcept { return asking_; }

  std::byte* grow(std::size_t size) noexcept override {
    asking_ = true;
    const bool permitted = limit_ == nullptr || limit_->permits(size);
    asking_ = false;
    if (!permitted) return nullptr;
    std::byte* const block = heap_.grow(size);
    return block != nullptr && lock_ && mlock(block, size) != 0 ? nullptr : block;
  }

  void give_back(std::span<std::byte> block) noexcept override {
    if (lock_) munlock(block.data(), block.size());
    heap_.give_back(block);
  }

 private:
  core::HeapRegion heap_;
  core::MemoryLimit* limit_;
  bool lock_;
  bool asking_ = false;
};

}  // namespace gannet::engine
