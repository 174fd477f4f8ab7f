// The memory under a writer's chunks, which its readers map read-only.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "core/base/limit_log.hpp"
#include "core/memory/chunk_pool.hpp"
#include "core/qos/qos.hpp"
#include "shm/memory/pool_file.hpp"

namespace gannet::shm {

// A sealed file never loses pages, so what is given back is kept for later blocks.
class SharedPool final : public core::Region {
 public:
  static constexpr std::size_t default_capacity = std::size_t{8} << 30;

  // `capacity` is the most that it grows to, unless the policy sets that. It costs nothing.
  SharedPool(std::size_t capacity, const core::Memory& policy);
  explicit SharedPool(const core::Memory& policy) : SharedPool(default_capacity, policy) {}

  // Sets `errno` if it fails.
  std::byte* grow(std::size_t size) noexcept override;
  void give_back(std::span<std::byte> block) noexcept override;
  std::uint64_t offset_of(const std::byte* block) const noexcept override {
    return file_->offset_of(block);
  }

  // What is most likely to keep it from growing.
  core::Limit limit() const noexcept {
    return file_size_limit() < capacity() ? core::Limit::file_size : core::Limit::writer_pool;
  }

  const Descriptor& file() const noexcept { return file_->descriptor(); }
  std::size_t capacity() const noexcept { return file_->capacity(); }

 private:
  struct Range {
    std::size_t begin = 0;
    std::size_t end = 0;
  };

  std::shared_ptr<PoolFile> file_;
  std::vector<Range> vacant_;  // in order, and never adjacent
  std::size_t blocks_ = 0;
  std::size_t allocated_ = 0;
  bool lock_;
};

// A reader's view of a writer's pool. One thread at a time uses it.
class PoolView {
 public:
  PoolView(Descriptor file, std::size_t capacity);

  // Null unless the range, and the rest of its last cache line, lie within the file and can be
  // mapped. The address holds as long as the view.
  const std::byte* find(std::uint64_t offset, std::uint32_t size) noexcept {
    return within(offset, size, mapped_size_) || follow(offset, size) ? start_ + offset : nullptr;
  }

  void prefetch(std::uint64_t offset) const noexcept {
    if (offset < mapped_size_) core::prefetch_to_read(start_ + offset);
  }

  // After `find` gave null: whether the range is sound, and this process lacks the address space.
  bool cannot_map(std::uint64_t offset, std::uint32_t size) const noexcept {
    return within(offset, size, file_size_);
  }

 private:
  static bool within(std::uint64_t offset, std::uint32_t size, std::size_t end) noexcept {
    return offset <= end && size + core::cache_line <= end - offset;
  }
  bool follow(std::uint64_t offset, std::uint32_t size) noexcept;
  bool map_to(std::size_t end) noexcept;

  const std::byte* start_ = nullptr;
  std::size_t mapped_size_ = 0;
  std::size_t file_size_ = 0;
  std::shared_ptr<PoolFile> file_;
};

}  // namespace gannet::shm
