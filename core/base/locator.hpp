// A UDP address (RTPS 9.3.2.4).
#pragma once

#include <array>
#include <compare>
#include <cstdint>

namespace gannet::core {

enum class LocatorKind : std::int32_t { invalid = -1, udp_v4 = 1, udp_v6 = 2 };

struct Locator {
  LocatorKind kind = LocatorKind::invalid;
  std::uint32_t port = 0;
  std::array<std::uint8_t, 16> address{};  // an IPv4 address fills the last four bytes

  static constexpr Locator v4(std::array<std::uint8_t, 4> bytes, std::uint32_t port) noexcept {
    return {LocatorKind::udp_v4,
            port,
            {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, bytes[0], bytes[1], bytes[2], bytes[3]}};
  }

  constexpr bool valid() const noexcept { return kind != LocatorKind::invalid; }
  constexpr bool multicast() const noexcept {
    return kind == LocatorKind::udp_v4 ? (address[12] & 0xf0) == 0xe0 : address[0] == 0xff;
  }

  friend constexpr auto operator<=>(const Locator&, const Locator&) = default;
};

}  // namespace gannet::core
