// The checksums that a HeaderExtension can carry (RTPS 9.4.2.15).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/datagram.hpp"

namespace gannet::core {

// The values are the flags C1 and C2.
enum class ChecksumKind : std::uint8_t { none = 0, crc32c = 1, crc64 = 2, md5 = 3 };

// As on the wire, followed by zeros.
using Checksum = std::array<std::byte, 16>;

constexpr std::size_t checksum_size(ChecksumKind kind) noexcept {
  return kind == ChecksumKind::none ? 0 : std::size_t{2} << static_cast<unsigned>(kind);
}

// Of the concatenation of `parts`.
Checksum compute_checksum(ChecksumKind kind, std::span<const Bytes> parts) noexcept;

}  // namespace gannet::core
