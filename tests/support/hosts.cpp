#include "tests/support/hosts.hpp"

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cmath>
#include <cstdlib>
#include <stdexcept>
#include <system_error>

#include "tests/support/isolation.hpp"

namespace gannet::testing {
namespace {

int open_current_namespace() {
  const int file = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
  if (file < 0) throw std::system_error(errno, std::generic_category(), "opening the namespace");
  return file;
}

void return_to_namespace(int home) {
  // A thread left on the wrong host would make every later test lie.
  if (setns(home, CLONE_NEWNET) != 0) std::abort();
  close(home);
}

int make_namespace() {
  const int home = open_current_namespace();
  if (unshare(CLONE_NEWNET) != 0) {
    const int cause = errno;
    close(home);
    throw std::system_error(cause, std::generic_category(), "making a network namespace");
  }
  const int made = open_current_namespace();
  return_to_namespace(home);
  return made;
}

// The kernel reports a carrier at once only if the two ends of a pair differ in index.
std::string fresh_interface_index() {
  static std::atomic<unsigned> next{100};
  return std::to_string(next++);
}

}  // namespace

const std::string& hosts_refusal() {
  static const std::string refusal = []() -> std::string {
    if (!network_is_isolated()) return "this machine refuses network namespaces";
    try {
      const Network probe(2);
      return {};
    } catch (const std::exception& error) {
      return std::string("this machine cannot make further hosts: ") + error.what();
    }
  }();
  return refusal;
}

Host::Visit::Visit(const Host& host) : home_(open_current_namespace()) {
  if (setns(host.namespace_, CLONE_NEWNET) != 0) {
    const int cause = errno;
    close(home_);
    throw std::system_error(cause, std::generic_category(), "entering a network namespace");
  }
}

Host::Visit::~Visit() { return_to_namespace(home_); }

Host::Host() : namespace_(make_namespace()) {
  // Duplicate address detection would keep IPv6 unusable for a second.
  shell(
      "ip link set lo up multicast on\n"
      "echo 0 2>/dev/null >/proc/sys/net/ipv6/conf/default/accept_dad || true");
}

Host::~Host() { close(namespace_); }

Process Host::start(const std::vector<std::string>& command, const ProcessOptions& options) const {
  return run([&] { return Process(command, options); });
}

std::string Host::shell(const std::string& script) const {
  const Visit visit(*this);
  const Completed result = testing::run({"sh", "-ec", "PATH=$PATH:/usr/sbin:/sbin\n" + script});
  if (result.status != 0) throw std::runtime_error(script + ": " + result.errors);
  return result.output;
}

void Host::drop_packets(double fraction) const {
  // On arrival, because a packet dropped on its way out is an error that the sender sees.
  const std::string chance =
      fraction >= 1 ? ""
                    : "numgen random mod 100000 < " + std::to_string(std::lround(fraction * 1e5));
  shell(
      "nft 'add table inet loss; flush table inet loss;"
      " add chain inet loss input { type filter hook input priority 0; };" +
      (fraction > 0
           ? "add rule inet loss input iifname != lo meta l4proto udp " + chance + " counter drop'"
           : "'"));
}

std::size_t Host::dropped_packets() const {
  const std::string rules = shell("nft list ruleset");
  const std::string label = "counter packets ";
  const std::size_t start = rules.find(label);
  return start == std::string::npos ? 0 : std::stoul(rules.substr(start + label.size()));
}

void Host::add_pair(const std::string& name, const Host& other, const std::string& other_name,
                    const LinkOptions& options) const {
  const std::string settings =
      " mtu " + std::to_string(options.mtu) + (options.offloads ? "" : " gso_max_segs 1");
  const auto raise = [&](const std::string& interface) {
    return (options.offloads ? "" : "ethtool -K " + interface + " tx off\n") + "ip link set " +
           interface + " up";
  };
  shell("ip link add name " + name + " index " + fresh_interface_index() + settings +
        " type veth peer name " + other_name + " index " + fresh_interface_index() + settings +
        " netns /proc/" + std::to_string(getpid()) + "/fd/" + std::to_string(other.namespace_) +
        "\n" + raise(name));
  other.shell(raise(other_name));
}

void Host::assign(unsigned subnet, std::size_t number) {
  const std::string device = " dev " + next_interface();
  const Link added{"10." + std::to_string(subnet) + ".0." + std::to_string(number),
                   "fd00:" + std::to_string(subnet) + "::" + std::to_string(number)};
  shell("ip address add " + added.address + "/24" + device + "\n[ ! -d /proc/sys/net/ipv6 ] ||" +
        " ip address add " + added.address_v6 + "/64 nodad" + device +
        (links_.empty() ? "\nip route add default" + device : "") + "\nuntil ip link show" +
        device + " | grep -q 'state UP'; do sleep 0.01; done");
  links_.push_back(added);
}

void link(Host& first, Host& second, unsigned subnet, const LinkOptions& options) {
  first.add_pair(first.next_interface(), second, second.next_interface(), options);
  first.assign(subnet, 1);
  second.assign(subnet, 2);
}

Network::Network(std::size_t hosts, const LinkOptions& options) : hosts_(hosts) {
  if (hosts == 2) {
    link(hosts_[0], hosts_[1], 1, options);
    return;
  }
  bridge_.shell("ip link add name switch up type bridge mcast_snooping 0");
  for (std::size_t index = 0; index < hosts; ++index) {
    const std::string port = "port" + std::to_string(index);
    hosts_[index].add_pair("eth0", bridge_, port, options);
    bridge_.shell("ip link set " + port + " master switch");
    hosts_[index].assign(1, index + 1);
  }
}

void Network::drop_packets(double fraction) const {
  for (const Host& host : hosts_) host.drop_packets(fraction);
}

}  // namespace gannet::testing
