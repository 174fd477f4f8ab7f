// The memory under a writer's chunks, which its readers map read-only.
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/memory/chunk_pool.hpp"
#include "core/qos/qos.hpp"
#include "shm/memory/pool_mapping.hpp"

namespace gannet::shm {

class SharedPool final : public core::Region {
 public:
  static constexpr std::size_t default_capacity = std::size_t{8} << 30;
  static constexpr std::size_t max_capacity = std::size_t{1} << 40;

  // `capacity` is a wish, halved while the address space refuses it, unless the policy sets one.
  SharedPool(std::size_t capacity, const core::Memory& policy);

  std::byte* grow(std::size_t size) noexcept override;

  const Descriptor& file() const noexcept { return file_; }
  std::size_t capacity() const noexcept { return mapping_.capacity(); }
  const PoolMapping::Addresses& addresses() const noexcept { return mapping_.addresses(); }

 private:
  Descriptor file_;
  PoolMapping mapping_;
  std::size_t page_;
  std::size_t used_ = 0;
  std::size_t allocated_ = 0;
  bool lock_;
};

// A reader's view of a writer's pool.
class PoolView {
 public:
  PoolView(Descriptor file, std::size_t capacity);

  // Null unless the range, and the rest of its last cache line, lie within the file.
  const std::byte* find(std::uint64_t offset, std::uint32_t size) noexcept {
    return within(offset, size) || has_grown_to(offset, size) ? at(offset, size) : nullptr;
  }

  // The same, but null too in a part of the pool that `find` has yet to see.
  const std::byte* find_known(std::uint64_t offset, std::uint32_t size) const noexcept {
    return within(offset, size) ? at(offset, size) : nullptr;
  }

 private:
  bool within(std::uint64_t offset, std::uint32_t size) const noexcept {
    return offset <= known_size_ && size + core::cache_line <= known_size_ - offset;
  }
  const std::byte* at(std::uint64_t offset, std::uint32_t size) const noexcept {
    return mapping_.addresses().at(offset, offset + size + core::cache_line);
  }
  bool has_grown_to(std::uint64_t offset, std::uint32_t size) noexcept;

  Descriptor file_;
  PoolMapping mapping_;
  std::size_t known_size_;
};

}  // namespace gannet::shm
