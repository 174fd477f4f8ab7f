#include "xrce/server/sockets.hpp"

#include <arpa/inet.h>
#include <ifaddrs.h>

#include <cstring>

#include "core/base/log.hpp"

namespace gannet::xrce {
namespace {

struct alignas(cmsghdr) PacketInfo {
  std::array<char, CMSG_SPACE(sizeof(in6_pktinfo))> bytes{};
};

template <class Visit>
void for_each_own_address(int family, Visit visit) {
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) return;
  const std::unique_ptr<ifaddrs, void (*)(ifaddrs*)> owner(list, freeifaddrs);
  for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != family) continue;
    SocketAddress address{};
    std::memcpy(&address, entry->ifa_addr,
                family == AF_INET ? sizeof address.ipv4 : sizeof address.ipv6);
    visit(address);
  }
}

bool is_wildcard(const std::array<std::uint8_t, 16>& host) {
  return host == std::array<std::uint8_t, 16>{};
}

}  // namespace

SocketAddress listening_address(const ServerOptions& options) {
  const bool ipv4 =
      options.transport == ServerTransport::udp4 || options.transport == ServerTransport::tcp4;
  const int family = ipv4 ? AF_INET : AF_INET6;
  SocketAddress address = socket_address_of(family, {.port = options.port});
  if (!options.address.empty() &&
      !resolve(options.address.c_str(), options.port, family, address)) {
    throw std::runtime_error("'" + options.address + "' is not an " + (ipv4 ? "IPv4" : "IPv6") +
                             " address");
  }
  return address;
}

void enable_option(int socket, int level, int option, int value) {
  setsockopt(socket, level, option, &value, sizeof value);
}

Descriptor bind_socket(const SocketAddress& address, int type, bool reuse) {
  const bool ipv4 = address.any.sa_family == AF_INET;
  Descriptor socket(::socket(address.any.sa_family, type | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!socket) return socket;
  if (reuse) enable_option(socket.get(), SOL_SOCKET, SO_REUSEADDR);
  if (!ipv4) enable_option(socket.get(), IPPROTO_IPV6, IPV6_V6ONLY);
  if (type == SOCK_DGRAM) {
    enable_option(socket.get(), ipv4 ? IPPROTO_IP : IPPROTO_IPV6,
                  ipv4 ? IP_PKTINFO : IPV6_RECVPKTINFO);
  }
  if (::bind(socket.get(), &address.any, sizeof address) == 0) return socket;
  const int error = errno;
  socket = Descriptor();
  errno = error;
  return socket;
}

Descriptor listen_on(SocketAddress& address, int type, bool reuse) {
  Descriptor socket = bind_socket(address, type, reuse);
  socklen_t size = sizeof address;
  if (!socket || (type == SOCK_STREAM && ::listen(socket.get(), SOMAXCONN) != 0) ||
      getsockname(socket.get(), &address.any, &size) != 0) {
    throw_system_error("cannot listen on " + to_string(address));
  }
  return socket;
}

Address address_of(const SocketAddress& socket_address) {
  Address address;
  if (socket_address.any.sa_family == AF_INET) {
    std::memcpy(address.host.data(), &socket_address.ipv4.sin_addr, sizeof(in_addr));
    address.port = ntohs(socket_address.ipv4.sin_port);
  } else {
    std::memcpy(address.host.data(), &socket_address.ipv6.sin6_addr, sizeof(in6_addr));
    address.port = ntohs(socket_address.ipv6.sin6_port);
    address.channel = socket_address.ipv6.sin6_scope_id;
  }
  return address;
}

SocketAddress socket_address_of(int family, const Address& address) {
  SocketAddress result{};
  if (family == AF_INET) {
    result.ipv4 = {.sin_family = AF_INET, .sin_port = htons(address.port)};
    std::memcpy(&result.ipv4.sin_addr, address.host.data(), sizeof(in_addr));
  } else {
    result.ipv6 = {.sin6_family = AF_INET6,
                   .sin6_port = htons(address.port),
                   .sin6_scope_id = static_cast<std::uint32_t>(address.channel)};
    std::memcpy(&result.ipv6.sin6_addr, address.host.data(), sizeof(in6_addr));
  }
  return result;
}

std::string to_string(const SocketAddress& address) {
  const Address parts = address_of(address);
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address.any.sa_family, parts.host.data(), text.data(), text.size());
  const std::string host = text.data();
  return (address.any.sa_family == AF_INET ? host : "[" + host + "]") + ":" +
         std::to_string(parts.port);
}

std::optional<Bytes> receive_datagram(int socket, std::span<std::byte> buffer, Address& from) {
  SocketAddress source{};
  PacketInfo control;
  iovec part{buffer.data(), buffer.size()};
  msghdr header{&source, sizeof source, &part, 1, &control, sizeof control};
  const ssize_t size = ::recvmsg(socket, &header, 0);
  if (size < 0) return std::nullopt;
  from = address_of(source);
  if (const cmsghdr* info = CMSG_FIRSTHDR(&header)) {
    if (info->cmsg_level == IPPROTO_IP) {
      std::memcpy(from.local.data(), CMSG_DATA(info) + offsetof(in_pktinfo, ipi_spec_dst),
                  sizeof(in_addr));
    } else if (*CMSG_DATA(info) != 0xff) {  // an answer cannot come from a multicast address
      std::memcpy(from.local.data(), CMSG_DATA(info), sizeof(in6_addr));
    }
  }
  return buffer.first(static_cast<std::size_t>(size));
}

void send_datagram(int socket, int family, const Address& to, Bytes message) {
  const bool ipv4 = family == AF_INET;
  const std::size_t info_size = ipv4 ? sizeof(in_pktinfo) : sizeof(in6_pktinfo);
  SocketAddress destination = socket_address_of(family, to);
  PacketInfo control;
  iovec part{const_cast<std::byte*>(message.data()), message.size()};
  msghdr header{&destination, sizeof destination, &part, 1, &control, CMSG_SPACE(info_size)};
  cmsghdr* info = CMSG_FIRSTHDR(&header);
  info->cmsg_len = CMSG_LEN(info_size);
  info->cmsg_level = ipv4 ? IPPROTO_IP : IPPROTO_IPV6;
  info->cmsg_type = ipv4 ? IP_PKTINFO : IPV6_PKTINFO;
  std::memcpy(CMSG_DATA(info) + (ipv4 ? offsetof(in_pktinfo, ipi_spec_dst) : 0), to.local.data(),
              ipv4 ? sizeof(in_addr) : sizeof(in6_addr));
  ::sendmsg(socket, &header, 0);
}

Locators locators_of(const SocketAddress& listening, const std::array<std::uint8_t, 16>& local) {
  const int family = listening.any.sa_family;
  const Address own = address_of(listening);
  Locator locator{family == AF_INET ? Locator::Format::ipv4 : Locator::Format::ipv6,
                  is_wildcard(own.host) ? local : own.host, own.port};
  if (!is_wildcard(locator.address)) return {locator};
  // The loopback comes first in the host's list, and is of use only if there is nothing else.
  Locators locators;
  for_each_own_address(family, [&](const SocketAddress& address) {
    const Address parts = address_of(address);
    if (parts.channel != 0) return;  // link-local, and a locator cannot name the link
    locator.address = parts.host;
    const bool loopback = family == AF_INET ? parts.host[0] == IN_LOOPBACKNET
                                            : IN6_IS_ADDR_LOOPBACK(&address.ipv6.sin6_addr);
    if (!loopback) locators.push_back(locator);
  });
  if (locators.empty()) locators.push_back(locator);
  return locators;
}

DiscoveryPort::DiscoveryPort(const SocketAddress& listening, std::uint16_t port, Poller& poller)
    : listening_(listening) {
  // DDS domain 0 uses the same port, so the sockets share it and hear only their own group.
  const bool everywhere =
      listening.any.sa_family != AF_INET || is_wildcard(address_of(listening).host);
  SocketAddress group{};
  resolve(discovery_group, port, AF_INET, group);
  Address own{.port = port};
  if (!everywhere) own.host = address_of(listening).host;
  for (SocketAddress address : {socket_address_of(AF_INET, own), group}) {
    sockets_.push_back(listen_on(address, SOCK_DGRAM, true));
    enable_option(sockets_.back().get(), IPPROTO_IP, IP_MULTICAST_ALL, 0);
    poller.watch(sockets_.back().get());
  }
  bool joined = false;
  for_each_own_address(AF_INET, [&](const SocketAddress& address) {
    if (!everywhere && address_of(address).host != own.host) return;
    const ip_mreq membership{group.ipv4.sin_addr, address.ipv4.sin_addr};
    joined |= setsockopt(sockets_.back().get(), IPPROTO_IP, IP_ADD_MEMBERSHIP, &membership,
                         sizeof membership) == 0;
  });
  if (!joined) core::log(LogLevel::warning, "no interface has multicast: discovery is by unicast");
}

bool DiscoveryPort::ready(int descriptor, Agent& agent) {
  if (descriptor != sockets_.front().get() && descriptor != sockets_.back().get()) return false;
  std::array<std::byte, min_mtu> buffer{};
  Address from;
  const auto query = receive_datagram(descriptor, buffer, from);
  if (!query) return true;
  const bool ipv4 = listening_.any.sa_family == AF_INET;
  const auto answer =
      agent.answer_discovery(*query, locators_of(listening_, ipv4 ? from.local : Address{}.local));
  if (answer) send_datagram(sockets_.front().get(), AF_INET, from, *answer);
  return true;
}

}  // namespace gannet::xrce
