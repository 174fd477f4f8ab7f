#include "core/memory/record_queue.hpp"

#include <algorithm>
#include <cstring>

namespace gannet::core {
namespace {

// A record is its size and its bytes, padded to eight. This size sends the consumer to the start.
constexpr std::uint64_t wrap_mark = UINT64_MAX;

constexpr std::size_t record_footprint(std::size_t size) {
  return sizeof(std::uint64_t) + (size + 7) / 8 * 8;
}

}  // namespace

RecordQueue::RecordQueue(std::size_t capacity)
    : storage_(std::make_unique_for_overwrite<std::byte[]>(capacity)), capacity_(capacity) {}

bool RecordQueue::push(std::span<const std::byte> head, std::span<const std::byte> tail) noexcept {
  const std::uint64_t size = head.size() + tail.size();
  const std::size_t written = written_.load(std::memory_order_relaxed);
  const std::size_t offset = written & (capacity_ - 1);
  const std::size_t skip = record_footprint(size) > capacity_ - offset ? capacity_ - offset : 0;
  const std::size_t end = written + skip + record_footprint(size);
  // Acquire (space): the consumer has finished with the bytes that it passed.
  if (end - read_.load(std::memory_order_acquire) > capacity_) return false;

  if (skip != 0) std::memcpy(&storage_[offset], &wrap_mark, sizeof wrap_mark);
  std::byte* const record = &storage_[skip != 0 ? 0 : offset];
  std::memcpy(record, &size, sizeof size);
  std::ranges::copy(tail, std::ranges::copy(head, record + sizeof size).out);
  written_.store(end, std::memory_order_release);  // Release (records).
  return true;
}

bool RecordQueue::drain(std::size_t until,
                        FunctionRef<bool(std::span<const std::byte>)> visit) noexcept {
  for (std::size_t read = read_.load(std::memory_order_relaxed); read < until;) {
    const std::size_t offset = read & (capacity_ - 1);
    std::uint64_t size = 0;
    std::memcpy(&size, &storage_[offset], sizeof size);
    if (size == wrap_mark) {
      read += capacity_ - offset;
    } else {
      if (!visit({storage_.get() + offset + sizeof size, size})) return false;
      read += record_footprint(size);
    }
    read_.store(read, std::memory_order_release);  // Release (space).
  }
  return true;
}

}  // namespace gannet::core
