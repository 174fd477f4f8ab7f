// DPDK for tests: virtual devices only, and no huge pages.
#pragma once

#include <cstdlib>
#include <string>
#include <system_error>

#include "net/transport/transport.hpp"
#include "tests/support/hosts.hpp"

namespace gannet::net {

// Why DPDK cannot be tested here; empty if it can.
inline std::string dpdk_refusal() {
#ifdef GANNET_TEST_DPDK
  return testing::hosts_refusal();
#else
  return "this build has no DPDK back end, or has ThreadSanitizer, which cannot see into DPDK";
#endif
}

// `device` must lie on the calling thread's host, and on a link without offloads.
inline std::string dpdk_settings(const std::string& device, const std::string& address) {
  return "--no-huge -m 256 --no-pci --no-shconf device=" + device + " address=" + address + "/24 ";
}

// The same for net_af_xdp, which needs privileges and locked memory.
inline std::string af_xdp_refusal() {
  setenv("LIBXDP_SKIP_DISPATCHER", "1", 1);  // it would pin programs that outlive the test
  testing::Network scratch(2, {.offloads = false});
  const testing::Host::Visit visit(scratch[0]);
  try {
    open_transport(
        {.backend = Backend::dpdk, .dpdk = dpdk_settings("net_af_xdp0,iface=eth0", "10.1.0.101")});
    return {};
  } catch (const std::system_error& error) {
    return std::string("this machine refuses AF_XDP: ") + error.what();
  }
}

}  // namespace gannet::net
