#include "net/udp/interfaces.hpp"

#include <ifaddrs.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#include <algorithm>
#include <bit>
#include <memory>
#include <set>
#include <stdexcept>

#include "core/base/log.hpp"
#include "net/transport/address.hpp"

namespace gannet::net {
namespace {

using InterfaceList = std::unique_ptr<ifaddrs, decltype(&freeifaddrs)>;

InterfaceList list_interfaces() {
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) throw_system_error("listing the network interfaces");
  return {first, freeifaddrs};
}

core::Locator address_of(const ifaddrs& entry) noexcept {
  return entry.ifa_addr != nullptr ? to_locator(*entry.ifa_addr) : core::Locator{};
}

bool choice_names(const std::string& choice, const ifaddrs& entry) {
  const auto address = parse_address(choice);
  return address ? address->same_address(address_of(entry)) : choice == entry.ifa_name;
}

}  // namespace

bool InterfaceAddress::on_link(const core::Locator& other) const noexcept {
  for (std::size_t at = 0; at < other.address.size(); ++at) {
    if (((other.address[at] ^ address.address[at]) & netmask.address[at]) != 0) return false;
  }
  return true;
}

Interfaces::Interfaces(core::LocatorKind kind, std::span<const std::string> choices) : kind_(kind) {
  const InterfaceList list = list_interfaces();
  for (const ifaddrs* entry = list.get(); entry != nullptr; entry = entry->ifa_next) {
    const core::Locator address = address_of(*entry);
    const unsigned flags = entry->ifa_flags;
    if (address.kind != kind || (flags & IFF_UP) == 0 || (flags & IFF_RUNNING) == 0) continue;
    const auto names_it = [&](const std::string& choice) { return choice_names(choice, *entry); };
    addresses_.push_back(
        {.name = entry->ifa_name,
         .index = if_nametoindex(entry->ifa_name),
         .address = address,
         .netmask = entry->ifa_netmask != nullptr ? to_locator(*entry->ifa_netmask) : address,
         .loopback = (flags & IFF_LOOPBACK) != 0,
         .multicast_flag = (flags & IFF_MULTICAST) != 0,
         .chosen = choices.empty() || std::any_of(choices.begin(), choices.end(), names_it)});
  }
  // While the chosen interfaces are away, the participants of this host still find each other.
  if (std::none_of(addresses_.begin(), addresses_.end(), [](auto& own) { return own.chosen; })) {
    for (InterfaceAddress& own : addresses_) own.chosen = own.loopback;
  }
}

std::vector<core::Locator> Interfaces::advertised() const {
  std::vector<core::Locator> routable;
  std::vector<core::Locator> link_local;
  for (const InterfaceAddress& own : addresses_) {
    if (!own.chosen || own.loopback) continue;
    (is_link_local(own.address) ? link_local : routable).push_back(own.address);
  }
  if (!routable.empty()) return routable;
  if (!link_local.empty()) return link_local;
  return {loopback_address(kind_)};
}

std::vector<InterfaceAddress> Interfaces::multicast() const {
  std::vector<InterfaceAddress> found;
  for (const InterfaceAddress& own : addresses_) {
    // Linux loops IPv4 multicast on a loopback interface whatever its flags, and IPv6 never.
    const bool able = own.loopback ? kind_ == core::LocatorKind::udp_v4 : own.multicast_flag;
    const auto same = [&](const InterfaceAddress& other) { return other.index == own.index; };
    if (own.chosen && able && std::none_of(found.begin(), found.end(), same)) found.push_back(own);
  }
  return found;
}

const InterfaceAddress* Interfaces::find(const core::Locator& address) const noexcept {
  for (const InterfaceAddress& own : addresses_) {
    if (own.address.same_address(address)) return &own;
  }
  return nullptr;
}

bool Interfaces::uses(unsigned index) const noexcept {
  return std::any_of(addresses_.begin(), addresses_.end(),
                     [&](const InterfaceAddress& own) { return own.chosen && own.index == index; });
}

bool Interfaces::on_link(const core::Locator& address) const noexcept {
  return std::any_of(addresses_.begin(), addresses_.end(), [&](const InterfaceAddress& own) {
    return own.chosen && own.on_link(address);
  });
}

std::vector<core::Locator> Interfaces::with_zones(const core::Locator& locator) const {
  if (!is_link_local(locator) || locator.zone != 0) return {locator};
  std::vector<core::Locator> zoned;
  for (const InterfaceAddress& own : addresses_) {
    if (!is_link_local(own.address) || !uses(own.index) ||
        std::ranges::count(zoned, own.index, &core::Locator::zone) != 0)
      continue;
    zoned.emplace_back(locator).zone = own.index;
  }
  return zoned;
}

std::vector<core::AddressRange> Interfaces::attached_ranges() const {
  std::vector<core::AddressRange> ranges;
  for (const InterfaceAddress& own : addresses_) {
    unsigned bits = 0;
    for (const std::uint8_t byte : own.netmask.address)
      bits += static_cast<unsigned>(std::popcount(byte));
    const unsigned whole = kind_ == core::LocatorKind::udp_v4 ? 32 : 128;
    ranges.push_back({own.address, own.chosen ? bits : whole});
  }
  return ranges;
}

std::vector<unsigned> Interfaces::entrances() const {
  std::set<unsigned> indices;
  for (const InterfaceAddress& own : addresses_) {
    if (own.chosen || own.loopback) indices.insert(own.index);
  }
  return {indices.begin(), indices.end()};
}

void check_interface_choices(core::LocatorKind kind, std::span<const std::string> choices) {
  if (choices.empty()) return;
  const InterfaceList list = list_interfaces();
  for (const std::string& choice : choices) {
    if (const auto address = parse_address(choice); address && address->kind != kind) {
      throw std::invalid_argument("interface '" + choice + "' is not an " +
                                  (kind == core::LocatorKind::udp_v4 ? "IPv4" : "IPv6") +
                                  " address");
    }
    bool exists = false;
    bool usable = false;
    std::set<std::string> names;
    for (const ifaddrs* entry = list.get(); entry != nullptr; entry = entry->ifa_next) {
      names.insert(entry->ifa_name);
      if (!choice_names(choice, *entry)) continue;
      exists = true;
      usable |= address_of(*entry).kind == kind && (entry->ifa_flags & IFF_RUNNING) != 0;
    }
    if (!exists) {
      std::string message = "no network interface has the name or address '" + choice + "'; ";
      message += "this host has";
      for (const std::string& name : names) message += ' ' + name;
      throw std::invalid_argument(message);
    }
    if (!usable) {
      core::log(LogLevel::warning, "interface '" + choice +
                                       "' is down or has no address; it is used once that changes");
    }
  }
}

bool chooses_only_loopback(std::span<const std::string> choices) {
  return !choices.empty() &&
         std::all_of(choices.begin(), choices.end(), [](const std::string& choice) {
           const auto address = parse_address(choice);
           return address ? is_loopback(*address) : choice == "lo";
         });
}

InterfaceMonitor::InterfaceMonitor(core::LocatorKind kind) {
  const int opened = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);
  const unsigned groups = kind == core::LocatorKind::udp_v4
                              ? RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE
                              : RTMGRP_LINK | RTMGRP_IPV6_IFADDR | RTMGRP_IPV6_ROUTE;
  const sockaddr_nl address{.nl_family = AF_NETLINK, .nl_groups = groups};
  if (opened >= 0) socket_ = Descriptor(opened, "netlink");
  if (!socket_ || bind(opened, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) {
    socket_ = {};
    core::log(LogLevel::warning, "netlink is refused: changes of interfaces are not followed");
  }
}

bool InterfaceMonitor::drain() noexcept {
  bool beyond_links = false;
  for (;;) {
    nlmsghdr header{};  // the rest of a message is cut off
    if (recv(socket_.get(), &header, sizeof header, MSG_DONTWAIT) < 0 && errno != ENOBUFS) {
      return beyond_links;
    }
    // An overrun (ENOBUFS) leaves the type 0: any news may have been lost.
    beyond_links |= header.nlmsg_type != RTM_NEWLINK && header.nlmsg_type != RTM_DELLINK;
  }
}

}  // namespace gannet::net
