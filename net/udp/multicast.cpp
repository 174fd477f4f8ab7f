#include "net/udp/multicast.hpp"

#include <algorithm>
#include <cstring>

#include "core/base/log.hpp"
#include "net/transport/address.hpp"
#include "net/udp/sockets.hpp"

namespace gannet::net {
namespace {

// Where Fast DDS announces over IPv6. Hearing it is enough: we answer a newcomer by unicast.
constexpr core::Locator fast_dds_group_v6{
    core::LocatorKind::udp_v6, 0, {0xff, 0x1e, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, 239, 255, 0, 1}};

}  // namespace

MulticastSocket::MulticastSocket(const core::Locator& group, const TransportOptions& options)
    : group_(group), socket_(open_socket(group.kind)) {
  // Not SO_REUSEPORT: with it, a datagram that only one socket should hear may go to another.
  set_option(socket_.get(), SOL_SOCKET, SO_REUSEADDR, 1);
  prepare_to_receive(socket_.get(), options);
  // Binding the group keeps unicast out, but would tie an IPv6 socket to one interface.
  const bool v4 = group.kind == core::LocatorKind::udp_v4;
  const SocketAddress address =
      to_socket_address(v4 ? group : core::Locator{group.kind, group.port});
  if (bind(socket_.get(), &address.any, address.size()) != 0) {
    const int cause = errno;
    throw_system_error("binding the multicast port " + std::to_string(group.port), cause);
  }
}

void MulticastSocket::join(std::span<const InterfaceAddress> interfaces) {
  std::vector<unsigned> wanted;
  for (const InterfaceAddress& own : interfaces) wanted.push_back(own.index);
  for (const unsigned index : joined_) {
    if (std::find(wanted.begin(), wanted.end(), index) == wanted.end()) {
      change_membership(false, index);
    }
  }
  for (const InterfaceAddress& own : interfaces) {
    const bool is_new = std::find(joined_.begin(), joined_.end(), own.index) == joined_.end();
    if (is_new && !change_membership(true, own.index)) {
      const std::string cause = std::strerror(errno);
      core::log(LogLevel::warning, "no multicast is heard on " + own.name + ": " + cause +
                                       "; choose fewer interfaces or raise "
                                       "net.ipv4.igmp_max_memberships");
    }
  }
  joined_ = std::move(wanted);
}

// Not by MCAST_JOIN_GROUP, which qemu does not pass on.
bool MulticastSocket::change_membership(bool joins, unsigned index) const noexcept {
  if (group_.kind == core::LocatorKind::udp_v4) {
    const ip_mreqn request{.imr_multiaddr = to_socket_address(group_).v4.sin_addr,
                           .imr_ifindex = static_cast<int>(index)};
    return set_option(socket_.get(), IPPROTO_IP, joins ? IP_ADD_MEMBERSHIP : IP_DROP_MEMBERSHIP,
                      request);
  }
  const auto change = [&](const core::Locator& group) {
    return set_option(socket_.get(), IPPROTO_IPV6, joins ? IPV6_JOIN_GROUP : IPV6_LEAVE_GROUP,
                      ipv6_mreq{to_socket_address(group).v6.sin6_addr, index});
  };
  change(fast_dds_group_v6);
  return change(group_);
}

}  // namespace gannet::net
