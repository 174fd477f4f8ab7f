#include "net/udp/sockets.hpp"

#include <linux/filter.h>
#include <linux/sock_diag.h>

#include <algorithm>
#include <array>
#include <climits>
#include <cstring>

#include "core/base/log.hpp"
#include "net/transport/address.hpp"
#include "net/transport/ports.hpp"

namespace gannet::net {
namespace {

constexpr int send_buffer_size = 4 << 20;
constexpr int busy_poll_microseconds = 50;
constexpr std::uint32_t max_indices = 1000;

// False if the port is taken.
bool try_bind(const Descriptor& socket, const core::Locator& locator) {
  const SocketAddress address = to_socket_address(locator);
  if (bind(socket.get(), &address.any, address.size()) == 0) return true;
  const int cause = errno;
  if (cause == EADDRINUSE && locator.port != 0) return false;
  throw_system_error(
      "binding UDP port " + std::to_string(locator.port) + " of " + address_text(locator), cause);
}

}  // namespace

int get_option(int socket, int level, int name) noexcept {
  int value = 0;
  socklen_t size = sizeof value;
  return getsockopt(socket, level, name, &value, &size) == 0 ? value : 0;
}

Descriptor open_socket(core::LocatorKind kind) {
  const bool v6 = kind == core::LocatorKind::udp_v6;
  Descriptor opened(socket(address_family(kind), SOCK_DGRAM | SOCK_CLOEXEC, 0),
                    v6 ? "opening a UDPv6 socket" : "opening a UDPv4 socket");
  if (v6) set_option(opened.get(), IPPROTO_IPV6, IPV6_V6ONLY, 1);
  // A socket otherwise hears every group that any program on the host has joined, on any interface.
  set_option(opened.get(), v6 ? IPPROTO_IPV6 : IPPROTO_IP,
             v6 ? IPV6_MULTICAST_ALL : IP_MULTICAST_ALL, 0);
  set_option(opened.get(), SOL_SOCKET, SO_SNDBUF, send_buffer_size);
  return opened;
}

void prepare_to_receive(int socket, const TransportOptions& options) {
  set_option(socket, SOL_SOCKET, SO_RCVBUF,
             static_cast<int>(std::min<std::size_t>(options.receive_buffer, INT_MAX)));
  if (options.busy_poll && !set_option(socket, SOL_SOCKET, SO_BUSY_POLL, busy_poll_microseconds)) {
    core::log(LogLevel::warning, std::string("busy polling is off: ") + std::strerror(errno) +
                                     "; grant CAP_NET_ADMIN or set net.core.busy_read");
  }
}

void confine(int socket, std::span<const unsigned> interface_indices) {
  std::vector<sock_filter> filter{
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, static_cast<std::uint32_t>(SKF_AD_OFF + SKF_AD_IFINDEX))};
  for (const unsigned index : interface_indices) {
    filter.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, index, 0, 1));
    filter.push_back(BPF_STMT(BPF_RET | BPF_K, UINT32_MAX));
  }
  filter.push_back(BPF_STMT(BPF_RET | BPF_K, 0));
  const sock_fprog program{static_cast<unsigned short>(filter.size()), filter.data()};
  if (!set_option(socket, SOL_SOCKET, SO_ATTACH_FILTER, program)) {
    throw_system_error("confining a socket to the chosen interfaces");
  }
}

core::Locator local_address(int socket) noexcept {
  SocketAddress address{.v6 = {}};
  socklen_t size = sizeof address;
  getsockname(socket, &address.any, &size);
  return to_locator(address.any);
}

bool reconnect(int socket, const core::Locator& destination) noexcept {
  const sockaddr nobody{.sa_family = AF_UNSPEC};
  const SocketAddress address = to_socket_address(destination);
  if (connect(socket, &nobody, sizeof nobody) != 0) return false;
  get_option(socket, SOL_SOCKET, SO_ERROR);  // forgets what ICMP said of the last destination
  return connect(socket, &address.any, address.size()) == 0;
}

std::uint64_t dropped_datagrams(int socket) noexcept {
  std::array<std::uint32_t, SK_MEMINFO_VARS> memory{};
  socklen_t size = sizeof memory;
  getsockopt(socket, SOL_SOCKET, SO_MEMINFO, memory.data(), &size);
  return memory[SK_MEMINFO_DROPS];
}

UnicastSockets bind_unicast(const core::Locator& address, const TransportOptions& options,
                            bool found_by_multicast) {
  UnicastSockets sockets{open_socket(address.kind), open_socket(address.kind)};
  const auto bind_both = [&](std::uint32_t discovery_port, std::uint32_t data_port) {
    if (!try_bind(sockets.discovery, with_port(address, discovery_port))) return false;
    if (try_bind(sockets.data, with_port(address, data_port))) return true;
    sockets.discovery = open_socket(address.kind);
    return false;
  };
  const std::uint32_t usual = found_by_multicast ? indices_per_domain : max_indices;
  const std::uint32_t limit = options.discovery_port != 0 ? 0 : usual;
  for (; sockets.index < limit; ++sockets.index) {
    if (index_is_usable(options.domain, sockets.index) &&
        bind_both(unicast_port(options.domain, sockets.index, Channel::discovery),
                  unicast_port(options.domain, sockets.index, Channel::data))) {
      break;
    }
  }
  if (sockets.index == limit && !bind_both(options.discovery_port, 0)) {
    throw_system_error("binding UDP port " + std::to_string(options.discovery_port), EADDRINUSE);
  }
  prepare_to_receive(sockets.discovery.get(), options);
  prepare_to_receive(sockets.data.get(), options);
  return sockets;
}

}  // namespace gannet::net
