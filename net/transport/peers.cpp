#include "net/transport/peers.hpp"

#include <algorithm>
#include <charconv>
#include <optional>
#include <stdexcept>

#include "net/transport/address.hpp"
#include "net/transport/ports.hpp"

namespace gannet::net {
namespace {

constexpr std::uint32_t least_indices_tried = 32;

void add_once(const core::Locator& locator, std::vector<core::Locator>& locators) {
  if (std::find(locators.begin(), locators.end(), locator) == locators.end()) {
    locators.push_back(locator);
  }
}

}  // namespace

HostAndPort parse_host(const std::string& subject, const std::string& text,
                       core::LocatorKind kind) {
  const auto require = [&](bool holds, const char* cause) {
    if (!holds) throw std::invalid_argument(subject + " '" + text + "': " + cause);
  };
  HostAndPort parts{text};
  std::string rest;
  if (text.starts_with('[')) {
    const std::size_t end = text.find(']');
    require(end != std::string::npos, "']' is missing");
    parts.host = text.substr(1, end - 1);
    rest = text.substr(end + 1);
  } else if (std::ranges::count(text, ':') == 1) {
    parts.host = text.substr(0, text.find(':'));
    rest = text.substr(parts.host.size());
  }
  require(!parts.host.empty(), "the host is missing");
  if (!rest.empty()) {
    const char* const end = rest.data() + rest.size();
    const auto parsed = std::from_chars(rest.data() + 1, end, parts.port.emplace());
    require(rest[0] == ':' && parsed.ptr == end && parts.port != 0,
            "the port must be a number from 1 to 65535");
  }
  parts.address = parse_address(parts.host);
  if (parts.address) {
    require(parts.address->kind == kind, kind == core::LocatorKind::udp_v4
                                             ? "an IPv6 address, but UDPv4 is in use"
                                             : "an IPv4 address, but UDPv6 is in use");
    return parts;
  }
  require(parts.host.find('%') == std::string::npos,
          "a zone must follow a link-local address, and name an interface");
  require(parts.host.find_first_not_of("0123456789.") != std::string::npos &&
              parts.host.find_first_of(":/ ") == std::string::npos,
          "neither an address nor a host name");
  return parts;
}

PeerPorts::PeerPorts(core::LocatorKind kind, std::uint32_t domain, std::uint32_t own_index)
    : kind_(kind), domain_(domain), indices_(std::max(own_index + 1, least_indices_tried)) {}

void PeerPorts::add_peer(const std::string& peer, std::vector<core::Locator>& locators) const {
  const auto [host, port, address] = parse_host("peer", peer, kind_);
  if (!address) throw std::invalid_argument("peer '" + peer + "': its name has not been looked up");
  if (port) {
    add_once(with_port(*address, *port), locators);
  } else if (address->multicast()) {
    add_once(with_port(*address, multicast_port(domain_, Channel::discovery)), locators);
  } else {
    add_host(*address, indices_, locators);
  }
}

void PeerPorts::add_host(const core::Locator& host, std::uint32_t indices,
                         std::vector<core::Locator>& locators) const {
  for (std::uint32_t index = 0; index < indices; ++index) {
    if (!index_is_usable(domain_, index)) continue;
    add_once(with_port(host, unicast_port(domain_, index, Channel::discovery)), locators);
  }
}

}  // namespace gannet::net
