// A pool's file as one process sees it.
//
// The whole capacity is mapped once, as address space only, and the file grows underneath. So
// growth needs no message, and an offset means the same to everyone for ever. But so vast a mapping
// has page tables of its own, which makes each TLB miss slow. The front of the file, within which
// most pools end, is therefore mapped a second time, among other small mappings.
#pragma once

#include <cstddef>
#include <cstdint>

#include "shm/memory/shared_file.hpp"

namespace gannet::shm {

class PoolMapping {
 public:
  static constexpr std::size_t front_size = std::size_t{128} << 10;

  struct Addresses {
    std::byte* front = nullptr;
    std::byte* whole = nullptr;

    // The place of the bytes from `offset` to `end`.
    std::byte* at(std::uint64_t offset, std::uint64_t end) const noexcept {
      return (end <= front_size ? front : whole) + offset;
    }
    std::uint64_t offset_of(const std::byte* data) const noexcept {
      const auto from = [data](const std::byte* start) {
        return reinterpret_cast<std::uintptr_t>(data) - reinterpret_cast<std::uintptr_t>(start);
      };
      return from(front) < front_size ? from(front) : from(whole);
    }
  };

  PoolMapping() = default;
  PoolMapping(const Descriptor& file, std::size_t capacity, Access access);

  const Addresses& addresses() const noexcept { return addresses_; }
  std::size_t capacity() const noexcept { return whole_.size(); }

 private:
  Mapping whole_;
  Mapping front_;  // none for a small capacity, or huge pages
  Addresses addresses_;
};

}  // namespace gannet::shm
