// The host's network interfaces, and which of them a participant uses.
#pragma once

#include <unistd.h>

#include <span>
#include <string>
#include <vector>

#include "core/base/descriptor.hpp"
#include "core/base/locator.hpp"

namespace gannet::net {

// One address of one interface that is up.
struct InterfaceAddress {
  std::string name;
  unsigned index = 0;
  core::Locator address;
  core::Locator netmask;
  bool loopback = false;
  bool multicast_flag = false;
  bool chosen = false;

  bool on_link(const core::Locator& other) const noexcept;
  friend bool operator==(const InterfaceAddress&, const InterfaceAddress&) = default;
};

// A snapshot, for one address family.
class Interfaces {
 public:
  // `choices` are names or addresses; none chooses all.
  Interfaces(core::LocatorKind kind, std::span<const std::string> choices);

  // What peers are told: the loopback address only if there is no other.
  std::vector<core::Locator> advertised() const;
  // One entry for each chosen interface that can multicast.
  std::vector<InterfaceAddress> multicast() const;
  // Null if the address is not this host's.
  const InterfaceAddress* find(const core::Locator& address) const noexcept;
  bool uses(unsigned index) const noexcept;
  bool on_link(const core::Locator& address) const noexcept;
  // The locator itself, or for a link-local one without a zone, one on each chosen link.
  std::vector<core::Locator> with_zones(const core::Locator& locator) const;
  // This host's addresses, and the subnets of the chosen interfaces.
  std::vector<core::AddressRange> attached_ranges() const;
  // The indices of those that datagrams may come in by: the chosen ones, and loopback.
  std::vector<unsigned> entrances() const;

  friend bool operator==(const Interfaces&, const Interfaces&) = default;

 private:
  core::LocatorKind kind_;
  std::vector<InterfaceAddress> addresses_;
};

// Throws std::invalid_argument for a choice that names no interface of this host, up or down.
void check_interface_choices(core::LocatorKind kind, std::span<const std::string> choices);
// Whether the choices keep all traffic on this host.
bool chooses_only_loopback(std::span<const std::string> choices);

// Hears from the kernel when links, addresses or routes change.
class InterfaceMonitor {
 public:
  explicit InterfaceMonitor(core::LocatorKind kind);

  // -1 where a sandbox refuses netlink.
  int descriptor() const noexcept { return socket_.get(); }
  // Reads the news, and returns whether it was of more than a link's state, which a snapshot shows.
  bool drain() noexcept;

 private:
  Descriptor socket_;
};

}  // namespace gannet::net
