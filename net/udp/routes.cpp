#include "net/udp/routes.hpp"

#include <net/if.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <vector>

#include "net/transport/address.hpp"
#include "net/udp/sockets.hpp"

namespace gannet::net {

using core::Locator;
using core::Path;

Routes::Routes(core::LocatorKind kind, bool confined)
    : kind_(kind), confined_(confined), probe_(open_socket(kind)) {}

std::vector<Path> Routes::paths_to(const Interfaces& interfaces,
                                   std::span<const Locator> offered) const {
  std::vector<Locator> unicast;
  std::vector<Locator> groups;
  for (Locator locator : offered) {
    if (!is_destination(locator, kind_)) continue;
    if (kind_ == core::LocatorKind::udp_v4) std::fill_n(locator.address.begin(), 12, 0);
    (locator.multicast() ? groups : unicast).push_back(locator);
  }
  if (const auto path = on_this_host(interfaces, unicast)) return {*path};
  std::vector<Path> paths;
  for (const bool neighbours : {true, false}) {
    for (const Locator& locator : unicast) {
      if ((interfaces.on_link(locator) && !is_link_local(locator)) != neighbours) continue;
      for (const Locator& zoned : interfaces.with_zones(locator)) {
        if (const auto path = to_other_host(interfaces, zoned)) paths.push_back(*path);
      }
    }
  }
  // It may yet be on this host, and have announced a public address too.
  const auto is_routed = [&](const Locator& locator) {
    return !interfaces.on_link(locator) && interfaces.find(locator) == nullptr &&
           !is_loopback(locator);
  };
  if (std::erase_if(unicast, is_routed) != 0) {
    if (const auto path = on_this_host(interfaces, unicast)) paths.push_back(*path);
  }
  if (paths.empty() && !groups.empty()) {
    if (const auto path = to_group(interfaces, groups.front())) paths.push_back(*path);
  }
  return paths;
}

// One shared address proves nothing: every host with Docker has 172.17.0.1.
std::optional<Path> Routes::on_this_host(const Interfaces& interfaces,
                                         std::span<const Locator> offered) const {
  const auto ours = [&](const Locator& locator) {
    return is_loopback(locator) || interfaces.find(locator) != nullptr;
  };
  if (offered.empty() || !std::all_of(offered.begin(), offered.end(), ours)) return std::nullopt;
  const auto loopback = std::find_if(offered.begin(), offered.end(), is_loopback);
  if (loopback != offered.end()) return probe(*loopback);
  if (confined_) return probe(with_port(loopback_address(kind_), offered.front().port));
  return probe(with_port(interfaces.find(offered.front())->address, offered.front().port));
}

std::optional<Path> Routes::to_other_host(const Interfaces& interfaces,
                                          const Locator& locator) const {
  if (confined_ || is_loopback(locator) || interfaces.find(locator) != nullptr) return std::nullopt;
  const auto path = probe(locator);
  if (!path) return std::nullopt;
  // The source address that the kernel picked tells which interface it would use.
  const InterfaceAddress* source = interfaces.find(local_address(probe_.get()));
  return source != nullptr && interfaces.uses(source->index) ? path : std::nullopt;
}

// A group's datagrams leave by every interface, so they must fit the smallest.
std::optional<Path> Routes::to_group(const Interfaces& interfaces, const Locator& group) const {
  std::optional<int> mtu;
  for (const InterfaceAddress& own : interfaces.multicast()) {
    ifreq request{};
    own.name.copy(request.ifr_name, IFNAMSIZ - 1);
    if (ioctl(probe_.get(), SIOCGIFMTU, &request) != 0) continue;
    mtu = std::min(mtu.value_or(request.ifr_mtu), request.ifr_mtu);
  }
  return mtu ? std::optional(path_with_mtu(group, *mtu)) : std::nullopt;
}

std::optional<Path> Routes::probe(const Locator& locator) const {
  if (!reconnect(probe_.get(), locator)) return std::nullopt;
  return path_with_mtu(locator, kind_ == core::LocatorKind::udp_v4
                                    ? get_option(probe_.get(), IPPROTO_IP, IP_MTU)
                                    : get_option(probe_.get(), IPPROTO_IPV6, IPV6_MTU));
}

Path Routes::path_with_mtu(const Locator& locator, int mtu) const noexcept {
  constexpr int least_payload = 548;  // what every IPv4 host must take, if need be in fragments
  const int headers = kind_ == core::LocatorKind::udp_v4 ? 28 : 48;
  return {locator, static_cast<std::uint32_t>(
                       std::clamp<int>(mtu - headers, least_payload, core::max_datagram_size))};
}

}  // namespace gannet::net
