// Locators as text and as socket addresses.
#pragma once

#include <netinet/in.h>

#include <cstdint>
#include <cstring>
#include <optional>
#include <string>

#include "core/base/locator.hpp"

namespace gannet::net {

union SocketAddress {
  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;

  socklen_t size() const noexcept { return any.sa_family == AF_INET ? sizeof v4 : sizeof v6; }
};

constexpr core::Locator with_port(core::Locator locator, std::uint32_t port) noexcept {
  locator.port = port;
  return locator;
}

constexpr core::Locator loopback_address(core::LocatorKind kind) noexcept {
  if (kind == core::LocatorKind::udp_v4) return core::Locator::v4({127, 0, 0, 1}, 0);
  return {kind, 0, {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1}};
}

constexpr bool is_loopback(const core::Locator& locator) noexcept {
  return locator.kind == core::LocatorKind::udp_v4
             ? locator.address[12] == 127
             : locator.address == loopback_address(locator.kind).address;
}

constexpr bool is_link_local(const core::Locator& locator) noexcept {
  return locator.kind == core::LocatorKind::udp_v6 && locator.address[0] == 0xfe &&
         (locator.address[1] & 0xc0) == 0x80;
}

// Locators come from peers: one with a port that UDP cannot hold, or no address, names nobody.
constexpr bool is_destination(const core::Locator& locator, core::LocatorKind kind) noexcept {
  const auto& bytes = locator.address;
  const bool has_address =
      kind == core::LocatorKind::udp_v4 ? bytes[12] != 0 : bytes != core::Locator{}.address;
  return locator.kind == kind && locator.port > 0 && locator.port <= 0xffff && has_address;
}

constexpr int address_family(core::LocatorKind kind) noexcept {
  return kind == core::LocatorKind::udp_v4 ? AF_INET : AF_INET6;
}

inline SocketAddress to_socket_address(const core::Locator& locator) noexcept {
  SocketAddress result{.v6 = {}};
  const std::uint16_t port = htons(static_cast<std::uint16_t>(locator.port));
  if (locator.kind == core::LocatorKind::udp_v4) {
    result.v4 = {.sin_family = AF_INET, .sin_port = port};
    std::memcpy(&result.v4.sin_addr, &locator.address[12], 4);
  } else {
    result.v6 = {.sin6_family = AF_INET6, .sin6_port = port, .sin6_scope_id = locator.zone};
    std::memcpy(&result.v6.sin6_addr, locator.address.data(), 16);
  }
  return result;
}

// Invalid for a family other than IPv4 and IPv6.
core::Locator to_locator(const sockaddr& address) noexcept;
// An IPv6 address may have a zone, as in fe80::1%eth0. Nothing if there is no such interface.
std::optional<core::Locator> parse_address(const std::string& text);
// An address, or one with the length of its prefix, as in 192.0.2.0/24.
std::optional<core::AddressRange> parse_range(const std::string& text);
// Without the port.
std::string address_text(const core::Locator& locator);

}  // namespace gannet::net
