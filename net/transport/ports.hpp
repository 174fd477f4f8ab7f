// The well-known ports and multicast groups (RTPS 9.6.2.3 and 9.6.2.4).
#pragma once

#include <cstdint>

#include "core/base/locator.hpp"
#include "net/transport/transport.hpp"

namespace gannet::net {

inline constexpr std::uint32_t max_domain = 232;
// A higher participant index has its ports in the range of the next domain.
inline constexpr std::uint32_t indices_per_domain = 120;

constexpr std::uint32_t multicast_port(std::uint32_t domain, Channel channel) noexcept {
  return 7400 + 250 * domain + (channel == Channel::data ? 1 : 0);
}

constexpr std::uint32_t unicast_port(std::uint32_t domain, std::uint32_t index,
                                     Channel channel) noexcept {
  return multicast_port(domain, channel) + 10 + 2 * index;
}

// False for an index whose ports do not exist, or are the multicast ports of a later domain.
constexpr bool index_is_usable(std::uint32_t domain, std::uint32_t index) noexcept {
  return unicast_port(domain, index, Channel::data) <= 0xffff && index % 125 < indices_per_domain;
}

// RTPS names no IPv6 group; this one is Cyclone DDS's.
constexpr core::Locator multicast_group(core::LocatorKind kind, std::uint32_t port) noexcept {
  if (kind == core::LocatorKind::udp_v4) return core::Locator::v4({239, 255, 0, 1}, port);
  return {kind, port, {0xff, 0x02, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 239, 255, 0, 1}};
}

}  // namespace gannet::net
