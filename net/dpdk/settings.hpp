// TransportOptions::dpdk, taken apart.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gannet::net::dpdk {

// An IPv4 address in the host's byte order.
using Address = std::uint32_t;

struct Addressing {
  Address address = 0;
  Address netmask = 0;
  Address gateway = 0;     // 0 for none
  std::uint16_t vlan = 0;  // 0 for none
  std::uint16_t mtu = 1500;

  bool on_link(Address other) const noexcept { return ((other ^ address) & netmask) == 0; }
  // Where a packet for `destination` goes first; 0 if nowhere.
  Address next_hop(Address destination) const noexcept {
    return on_link(destination) ? destination : gateway;
  }
  friend bool operator==(const Addressing&, const Addressing&) = default;
};

struct Settings {
  std::vector<std::string> eal_arguments;
  std::string device;  // a name with any arguments; empty for the first port
  Addressing addressing;
};

// The words address=, gateway=, vlan=, mtu= and device= are ours, and all others are the EAL's.
// Throws std::invalid_argument naming a bad one.
Settings parse_settings(const std::string& text);

}  // namespace gannet::net::dpdk
