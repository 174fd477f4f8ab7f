// DPDK for tests: virtual devices only, and no huge pages.
#pragma once

#include <string>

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

}  // namespace gannet::net
