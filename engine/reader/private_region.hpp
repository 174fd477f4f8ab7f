// The memory under a reader's own chunks, within its Memory policy.
#pragma once

#include <sys/mman.h>

#include "core/memory/chunk_pool.hpp"
#include "core/qos/qos.hpp"

namespace gannet::engine {

class PrivateRegion final : public core::Region {
 public:
  PrivateRegion(const core::Memory& policy, std::size_t default_limit) noexcept
      : heap_(policy.pool_limit != 0 ? policy.pool_limit : default_limit), lock_(policy.lock) {}

  std::byte* grow(std::size_t size) noexcept override {
    std::byte* const block = heap_.grow(size);
    return block != nullptr && lock_ && mlock(block, size) != 0 ? nullptr : block;
  }

  void give_back(std::span<std::byte> block) noexcept override {
    if (lock_) munlock(block.data(), block.size());
    heap_.give_back(block);
  }

 private:
  core::HeapRegion heap_;
  bool lock_;
};

}  // namespace gannet::engine
