// Reads a datagram's parts as one run of bytes, for back ends that cut a segment batch up
// themselves.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <span>

#include "core/base/datagram.hpp"

namespace gannet::net {

inline std::size_t total_size(std::span<const core::Bytes> parts) noexcept {
  std::size_t size = 0;
  for (const core::Bytes part : parts) size += part.size();
  return size;
}

class PartCursor {
 public:
  explicit PartCursor(std::span<const core::Bytes> parts) noexcept : next_(parts.data()) {}

  // Passes the next `size` bytes, which must exist, to `consume` piece by piece.
  template <class Consume>
  void take(std::size_t size, Consume&& consume) noexcept {
    while (size > 0) {
      while (current_.empty()) current_ = *next_++;
      const std::size_t piece = std::min(size, current_.size());
      consume(current_.first(piece));
      current_ = current_.subspan(piece);
      size -= piece;
    }
  }

  void copy(std::size_t size, std::byte* target) noexcept {
    take(size, [&](core::Bytes piece) {
      std::memcpy(target, piece.data(), piece.size());
      target += piece.size();
    });
  }

 private:
  const core::Bytes* next_;
  core::Bytes current_;
};

}  // namespace gannet::net
