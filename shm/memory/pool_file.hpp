// A pool's file as one process maps it, for its writer and all its readers there.
//
// Each mapping is a window from the start of the file, whose size is a power of two. When the file
// outgrows the widest, a wider one is added, and the others stay for the chunks that point into
// them. So address space grows with use, growth needs no message, and any range of the file can be
// one chunk.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "shm/memory/shared_file.hpp"

namespace gannet::shm {

// Any thread may call it, and none waits for another.
class PoolFile {
 public:
  static constexpr std::size_t least_window = std::size_t{64} << 10;
  static constexpr std::size_t max_capacity = std::size_t{1} << 41;

  // A new, empty file that only this process can write to. It may get less than `capacity`.
  static std::shared_ptr<PoolFile> create(std::size_t capacity, bool huge_pages);
  // A writer's file, which may be one that this process has already.
  static std::shared_ptr<PoolFile> open(Descriptor file, std::size_t capacity);

  PoolFile(Descriptor file, std::size_t capacity);
  PoolFile(const PoolFile&) = delete;
  PoolFile& operator=(const PoolFile&) = delete;
  ~PoolFile();

  const Descriptor& descriptor() const noexcept { return file_; }
  std::size_t capacity() const noexcept { return capacity_; }
  std::size_t page_size() const noexcept { return page_size_; }

  // A window that reaches `end`, which is within the capacity. Empty, with `errno` set, if it
  // cannot be mapped.
  std::span<std::byte> window(std::size_t end) noexcept;
  std::uint64_t offset_of(const std::byte* address) const noexcept;

 private:
  std::size_t window_size(std::size_t order) const noexcept;
  std::byte* map(std::size_t size) const noexcept;
  void map_whole();
  static void enrol(const std::shared_ptr<PoolFile>& pool);
  void make_private() noexcept;

  Descriptor file_;
  std::size_t page_size_;
  std::size_t capacity_;
  bool writable_ = false;
  Mapping seed_;  // the writer's: the first page, mapped before the file was sealed
  std::array<std::atomic<std::byte*>, 26> windows_{};  // each twice as wide as the last
};

}  // namespace gannet::shm
