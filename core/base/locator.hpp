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
  // The index of the interface that a link-local address lies on, or 0. It is never on the wire.
  std::uint32_t zone = 0;

  static constexpr Locator v4(std::array<std::uint8_t, 4> bytes, std::uint32_t port) noexcept {
    return {LocatorKind::udp_v4,
            port,
            {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, bytes[0], bytes[1], bytes[2], bytes[3]}};
  }

  constexpr bool valid() const noexcept { return kind != LocatorKind::invalid; }
  constexpr bool multicast() const noexcept {
    return kind == LocatorKind::udp_v4 ? (address[12] & 0xf0) == 0xe0 : address[0] == 0xff;
  }
  // Whatever the ports. No zone stands for any.
  constexpr bool same_address(const Locator& other) const noexcept {
    return kind == other.kind && address == other.address &&
           (zone == other.zone || zone == 0 || other.zone == 0);
  }

  friend constexpr auto operator<=>(const Locator&, const Locator&) = default;
};

// The addresses that have the first `bits` of this one.
struct AddressRange {
  Locator address;
  unsigned bits = 0;

  constexpr bool contains(const Locator& other) const noexcept {
    const unsigned first = address.kind == LocatorKind::udp_v4 ? 96 : 0;
    for (unsigned bit = first; bit < first + bits; ++bit) {
      if (((address.address[bit / 8] ^ other.address[bit / 8]) & (0x80U >> bit % 8)) != 0)
        return false;
    }
    return other.kind == address.kind;
  }
};

}  // namespace gannet::core
