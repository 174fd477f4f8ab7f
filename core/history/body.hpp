// A received sample's bytes, on loan from wherever they lie: a chunk, or a writer's shared pool.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/memory/chunk_pool.hpp"

namespace gannet::core {

class BodyOwner {
 public:
  virtual void release(std::uint64_t ticket) noexcept = 0;

 protected:
  ~BodyOwner() = default;
};

struct Body {
  const std::byte* data = nullptr;
  BodyOwner* owner = nullptr;  // null if there are no bytes
  std::uint64_t ticket = 0;

  void release() const noexcept {
    if (owner != nullptr) owner->release(ticket);
  }
};

// Lends the chunks of a private pool as bodies.
class ChunkLender final : public BodyOwner {
 public:
  explicit ChunkLender(ChunkPool& pool) noexcept : pool_(pool) {}

  // Takes over one reference.
  Body lend(Chunk* chunk) noexcept {
    return {chunk->data, this, reinterpret_cast<std::uintptr_t>(chunk)};
  }
  void release(std::uint64_t ticket) noexcept override {
    pool_.release(reinterpret_cast<Chunk*>(ticket));
  }

 private:
  ChunkPool& pool_;
};

}  // namespace gannet::core
