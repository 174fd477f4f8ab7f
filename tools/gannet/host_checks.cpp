#include <arpa/inet.h>
#include <fmt/core.h>
#include <ifaddrs.h>
#include <linux/io_uring.h>
#include <net/if.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstring>
#include <fstream>

#include "core/base/descriptor.hpp"
#include "net/transport/address.hpp"
#include "net/udp/sockets.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/diagnosis.hpp"

namespace gannet::tools {
namespace {

constexpr int ample_socket_buffer = 4 << 20;
constexpr rlim_t ample_locked_memory = rlim_t{64} << 20;

Descriptor probe_socket() { return Descriptor(socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)); }

// Sends a datagram to discovery's group, on a port of its own and with a TTL of 0, which keeps it
// on this host. Returns why it did not come back.
std::string multicast_fault(const char* interface) {
  const Descriptor probe = probe_socket();
  net::SocketAddress group = net::to_socket_address(core::Locator::v4({239, 255, 0, 1}, 0));
  socklen_t size = group.size();
  const ip_mreqn membership{group.v4.sin_addr, {}, static_cast<int>(if_nametoindex(interface))};
  const bool sent = bind(probe.get(), &group.any, size) == 0 &&
                    getsockname(probe.get(), &group.any, &size) == 0 &&
                    net::set_option(probe.get(), IPPROTO_IP, IP_MULTICAST_TTL, 0) &&
                    net::set_option(probe.get(), IPPROTO_IP, IP_MULTICAST_IF, membership) &&
                    net::set_option(probe.get(), IPPROTO_IP, IP_ADD_MEMBERSHIP, membership) &&
                    sendto(probe.get(), "", 1, 0, &group.any, size) == 1;
  if (!sent) return std::strerror(errno);
  pollfd arrival{probe.get(), POLLIN, 0};
  return poll(&arrival, 1, 500) == 1 ? "" : "a datagram to 239.255.0.1 did not come back";
}

Finding judge(bool good, const char* check, std::string subject, const char* cause,
              std::string remedy) {
  if (good) return {Verdict::ok, check, std::move(subject)};
  return {Verdict::warning, check, std::move(subject), cause, std::move(remedy)};
}

Finding check_multicast(const Config& config) {
  constexpr const char* cause = "peers that only multicast could reach stay unknown";
  if (!config.multicast) {
    return judge(!config.peers.empty(), "multicast", "multicast is off (GANNET_MULTICAST)", cause,
                 "list the other hosts in GANNET_PEERS");
  }
  ifaddrs* list = nullptr;
  if (getifaddrs(&list) != 0) list = nullptr;
  std::string working;
  std::string faults;
  std::vector<std::string> seen;
  for (const ifaddrs* entry = list; entry != nullptr; entry = entry->ifa_next) {
    if (entry->ifa_addr == nullptr || entry->ifa_addr->sa_family != AF_INET) continue;
    const std::string name = entry->ifa_name;
    const bool chosen =
        std::ranges::count(config.interfaces, name) != 0 ||
        std::ranges::count(config.interfaces,
                           net::address_text(net::to_locator(*entry->ifa_addr))) != 0;
    if ((entry->ifa_flags & IFF_UP) == 0 || (!config.interfaces.empty() && !chosen)) continue;
    if (std::ranges::count(seen, name) != 0) continue;
    seen.push_back(name);
    // Loopback carries multicast without the flag.
    const bool able = (entry->ifa_flags & (IFF_MULTICAST | IFF_LOOPBACK)) != 0;
    const std::string fault = able ? multicast_fault(name.c_str()) : "the interface has it off";
    std::string& text = fault.empty() ? working : faults;
    text += (text.empty() ? "" : ", ") + name + (fault.empty() ? "" : " (" + fault + ')');
  }
  freeifaddrs(list);
  if (seen.empty()) faults = "any interface, as none is up with an IPv4 address";
  return judge(faults.empty(), "multicast",
               faults.empty() ? "multicast works on " + working : "no multicast on " + faults,
               cause,
               "`ip link set NAME up multicast on` and let UDP to 239.255.0.1 through the "
               "firewall, or list the other hosts in GANNET_PEERS");
}

Finding check_socket_buffers() {
  const Descriptor probe = probe_socket();
  int size = 0;
  socklen_t length = sizeof size;
  net::set_option(probe.get(), SOL_SOCKET, SO_RCVBUF, INT_MAX / 2);
  getsockopt(probe.get(), SOL_SOCKET, SO_RCVBUF, &size, &length);
  size /= 2;  // the kernel doubles it for its own records
  return judge(size >= ample_socket_buffer, "socket_buffers",
               fmt::format("socket buffers can grow to {}", format_size(size)),
               "that limits throughput between hosts, and bursts are dropped",
               "sysctl -w net.core.rmem_max=16777216 net.core.wmem_max=16777216");
}

Finding check_io_uring() {
  io_uring_params parameters{};
  const auto ring = static_cast<int>(syscall(__NR_io_uring_setup, 1, &parameters));
  const std::string refusal = ring < 0 ? std::strerror(errno) : "";
  if (ring >= 0) close(ring);
  return judge(ring >= 0, "io_uring",
               ring >= 0 ? "io_uring is available" : "io_uring is refused: " + refusal,
               "GANNET_UDP=io_uring falls back to plain sockets, which are the default",
               "allow the io_uring calls in the container's seccomp profile, and check "
               "`sysctl kernel.io_uring_disabled`");
}

Finding check_locked_memory() {
  rlimit limit{};
  getrlimit(RLIMIT_MEMLOCK, &limit);
  return judge(limit.rlim_cur >= ample_locked_memory, "locked_memory",
               limit.rlim_cur == RLIM_INFINITY
                   ? "locked memory is unlimited"
                   : fmt::format("locked memory is limited to {}", format_size(limit.rlim_cur)),
               "larger pools cannot be locked, which matters only for real-time use",
               "raise `ulimit -l`, or memlock in /etc/security/limits.conf");
}

Finding check_governor(const std::string& root) {
  std::string governor;
  for (long cpu = 0; cpu < sysconf(_SC_NPROCESSORS_CONF); ++cpu) {
    std::ifstream file(
        fmt::format("{}/sys/devices/system/cpu/cpu{}/cpufreq/scaling_governor", root, cpu));
    if (std::string name; file >> name) governor = name;
    if (!governor.empty() && governor != "performance") break;
  }
  return judge(governor.empty() || governor == "performance", "cpu_governor",
               governor.empty() ? "there is no CPU governor" : "the CPU governor is " + governor,
               "changes of frequency add jitter", "cpupower frequency-set -g performance");
}

}  // namespace

std::vector<Finding> diagnose_host(const Config& config, const std::string& root) {
  return {check_multicast(config), check_socket_buffers(), check_io_uring(), check_locked_memory(),
          check_governor(root)};
}

}  // namespace gannet::tools
