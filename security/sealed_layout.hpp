// Where the parts of a message lie that a pre-shared key protects (DDS Security 7.4.7, 10.5.3.3.1):
// the RTPS header, SRTPS_PREFIX, SEC_BODY with the other submessages, and SRTPS_POSTFIX.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace gannet::security::layout {

inline constexpr std::size_t header_size = 20;
inline constexpr std::size_t sender = 8;  // its GUID prefix
inline constexpr std::size_t prefix = 20;
inline constexpr std::size_t transform_id = 24;
// The session's id and the counter are together the initialization vector.
inline constexpr std::size_t session = 32;
inline constexpr std::size_t counter = 36;
inline constexpr std::size_t body = 44;
inline constexpr std::size_t content_size = 48;
inline constexpr std::size_t content = 52;
inline constexpr std::size_t postfix_size = 24;

inline constexpr std::byte body_kind{0x30};
inline constexpr std::byte prefix_kind{0x33};
inline constexpr std::byte postfix_kind{0x34};
// The header is authenticated, and the key is pre-shared.
inline constexpr std::byte prefix_flags{0x06};

constexpr bool begins_sealed(std::span<const std::byte> datagram) noexcept {
  return datagram.size() > content && datagram[prefix] == prefix_kind &&
         (datagram[prefix + 1] & ~std::byte{1}) == prefix_flags;
}

inline void put_big_endian(std::byte* place, std::size_t size, std::uint64_t value) noexcept {
  for (; size > 0; value >>= 8) place[--size] = static_cast<std::byte>(value);
}

inline std::uint64_t get_big_endian(const std::byte* place, std::size_t size) noexcept {
  std::uint64_t value = 0;
  for (; size > 0; --size) value = value << 8 | static_cast<std::uint64_t>(*place++);
  return value;
}

}  // namespace gannet::security::layout
