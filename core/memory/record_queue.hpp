// A wait-free queue of byte records, for one producer and one consumer at a time.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "core/base/function_ref.hpp"

namespace gannet::core {

class RecordQueue {
 public:
  // `capacity` is a power of two. Its pages are touched only as records pass through them.
  explicit RecordQueue(std::size_t capacity);

  // Appends `head` and `tail` as one record, or returns false if there is no room.
  bool push(std::span<const std::byte> head, std::span<const std::byte> tail) noexcept;
  // The place after the last record, for any thread. Places only rise. Acquire (records).
  std::size_t end() const noexcept { return written_.load(std::memory_order_acquire); }
  // Visits and removes the records before `until`. False if `visit` refused one, which then stays.
  bool drain(std::size_t until, FunctionRef<bool(std::span<const std::byte>)> visit) noexcept;

 private:
  std::unique_ptr<std::byte[]> storage_;
  std::size_t capacity_;
  // Two lines apart, because processors fetch lines in pairs.
  alignas(128) std::atomic<std::size_t> written_{0};
  alignas(128) std::atomic<std::size_t> read_{0};
};

}  // namespace gannet::core
