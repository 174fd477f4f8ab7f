// Buffers from which a device reads large segment batches itself, so that the kernel copies
// nothing. Each is free again when its borrower and the kernel have both done with it. Any thread
// may call all this.
#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "core/base/datagram.hpp"

namespace gannet::net {

class SendBuffers {
 public:
  // Below this, pinning the pages costs more than copying them: see bench-zero-copy.
  static constexpr std::size_t least_batch = 32 << 10;

  // Null while all are in use, or during a pause.
  std::byte* borrow() noexcept {
    if (const int left = paused_for_.load(std::memory_order_relaxed); left > 0) {
      paused_for_.store(left - 1, std::memory_order_relaxed);
      return nullptr;
    }
    for (std::size_t index = 0; index < count; ++index) {
      // Acquire (users): pairs with `release`.
      if (unsigned none = 0;
          users_[index].compare_exchange_strong(none, 1, std::memory_order_acquire)) {
        return buffers_[index].data();
      }
    }
    return nullptr;
  }

  std::optional<std::size_t> index_of(const void* place) const noexcept {
    const std::uintptr_t offset =
        reinterpret_cast<std::uintptr_t>(place) - reinterpret_cast<std::uintptr_t>(buffers_.data());
    return offset < sizeof buffers_ ? std::optional(offset / core::send_buffer_size) : std::nullopt;
  }
  // Only while it is borrowed.
  void retain(std::size_t index) noexcept { users_[index].fetch_add(1, std::memory_order_relaxed); }
  void release(std::size_t index) noexcept {
    users_[index].fetch_sub(1, std::memory_order_release);
  }

  // After the kernel has refused, or has copied after all, as it does on loopback and veth.
  void pause() noexcept { paused_for_.store(65'536, std::memory_order_relaxed); }

 private:
  static constexpr std::size_t count = 16;

  // Left uninitialized, so that only those in use become resident. From the start of a page, a
  // segment batch has few enough pieces for one packet.
  alignas(4096) std::array<std::array<std::byte, core::send_buffer_size>, count> buffers_;
  std::array<std::atomic<unsigned>, count> users_{};
  std::atomic<int> paused_for_ = 0;  // a count of requests; losing an update does no harm
};

}  // namespace gannet::net
