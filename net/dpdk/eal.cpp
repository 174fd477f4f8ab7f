#include "net/dpdk/eal.hpp"

#include <rte_dev.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_ethdev.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <thread>

#include "core/base/descriptor.hpp"
#include "core/base/signals.hpp"

namespace gannet::net::dpdk {
namespace {

bool chooses_cores(const std::string& argument) {
  return argument.starts_with("-l") || argument.starts_with("-c") ||
         argument.starts_with("--lcores");
}

std::string advice_for(int cause, const std::vector<std::string>& arguments) {
  if (cause == EINVAL) return "check the EAL arguments in GANNET_DPDK";
  if (cause == EALREADY) return "it failed before in this process, and can be tried only once";
  const bool huge = std::find(arguments.begin(), arguments.end(), "--no-huge") == arguments.end();
  if (huge && (cause == EACCES || cause == ENOMEM)) {
    return "it needs huge pages: reserve some with 'dpdk-hugepages.py --setup 512M', or add "
           "'--no-huge -m 128' to GANNET_DPDK for a virtual device";
  }
  return "check the devices in GANNET_DPDK and that their drivers (librte-net-*) are installed";
}

}  // namespace

void start_eal(const std::vector<std::string>& arguments) {
  static const core::Origin origin;
  if (origin.inherited())
    throw_system_error("DPDK belongs to the process that forked this one", EBUSY);
  static bool failed = false;
  if (failed) throw_system_error("DPDK did not start: " + advice_for(EALREADY, {}), EALREADY);
  if (rte_lcore_count() > 0) return;

  // The EAL keeps pointers into these.
  static auto& words = *new std::vector<std::string>{"gannet", "--no-telemetry", "--log-level=5"};
  // It would otherwise start a worker on every core, and Gannet runs on its callers' threads.
  if (std::none_of(arguments.begin(), arguments.end(), chooses_cores)) {
    words.push_back("--lcores=0@" + std::to_string(sched_getcpu()));
  }
  words.insert(words.end(), arguments.begin(), arguments.end());
  std::vector<char*> pointers(words.size() + 1);
  std::transform(words.begin(), words.end(), pointers.begin(),
                 [](std::string& word) { return word.data(); });

  int cause = 0;
  // On a thread of its own, because it pins its caller. The threads that it starts inherit the
  // mask.
  start_without_signals<std::thread>([&] {
    failed = rte_eal_init(static_cast<int>(words.size()), pointers.data()) < 0;
    cause = rte_errno;
  }).join();
  if (failed) throw_system_error("DPDK did not start: " + advice_for(cause, arguments), cause);
}

void adopt_thread() noexcept {
  thread_local const struct Lcore {
    bool ours = rte_lcore_id() == LCORE_ID_ANY && rte_thread_register() == 0;
    ~Lcore() {
      if (ours) rte_thread_unregister();
    }
  } lcore;
}

std::uint16_t find_port(const std::string& device) {
  static std::string first_device;  // closing a port detaches it
  if (device.empty() && first_device.empty()) {
    const std::uint16_t first = rte_eth_find_next(0);
    std::array<char, RTE_ETH_NAME_MAX_LEN> name{};
    if (first == RTE_MAX_ETHPORTS || rte_eth_dev_get_name_by_port(first, name.data()) != 0) {
      throw_system_error(
          "DPDK has no port: bind a NIC with 'dpdk-devbind.py --bind vfio-pci ADDRESS', or name a "
          "virtual device in GANNET_DPDK, such as device=net_af_packet0,iface=eth0",
          ENODEV);
    }
    first_device = name.data();
  }
  const std::string& wanted = device.empty() ? first_device : device;
  const std::string name = wanted.substr(0, wanted.find(','));
  std::uint16_t port = 0;
  if (rte_eth_dev_get_port_by_name(name.c_str(), &port) == 0) return port;
  if (rte_dev_probe(wanted.c_str()) == 0 &&
      rte_eth_dev_get_port_by_name(name.c_str(), &port) == 0) {
    return port;
  }
  throw_system_error("DPDK cannot attach '" + wanted +
                         "': check its arguments, that its driver (librte-net-*) is installed, and "
                         "for a NIC that 'dpdk-devbind.py --status' shows it bound to vfio-pci",
                     ENODEV);
}

}  // namespace gannet::net::dpdk
