#include "net/transport/peers.hpp"

#include <netdb.h>

#include <algorithm>
#include <charconv>
#include <optional>
#include <stdexcept>

#include "net/transport/address.hpp"
#include "net/transport/ports.hpp"

namespace gannet::net {
namespace {

constexpr std::uint32_t least_indices_tried = 32;

[[noreturn]] void reject_peer(const std::string& peer, const std::string& cause) {
  throw std::invalid_argument("peer '" + peer + "': " + cause);
}

struct HostAndPort {
  std::string host;
  std::optional<std::uint16_t> port;
};

HostAndPort split_peer(const std::string& peer) {
  std::string host = peer;
  std::string rest;
  if (peer.starts_with('[')) {
    const std::size_t end = peer.find(']');
    if (end == std::string::npos) reject_peer(peer, "']' is missing");
    host = peer.substr(1, end - 1);
    rest = peer.substr(end + 1);
  } else if (std::count(peer.begin(), peer.end(), ':') == 1) {
    host = peer.substr(0, peer.find(':'));
    rest = peer.substr(host.size());
  }
  if (host.empty()) reject_peer(peer, "the host is missing");
  if (rest.empty()) return {host, std::nullopt};

  std::uint16_t port = 0;
  const char* end = rest.data() + rest.size();
  const auto parsed = std::from_chars(rest.data() + 1, end, port);
  if (rest[0] != ':' || parsed.ptr != end || port == 0) {
    reject_peer(peer, "the port must be a number from 1 to 65535");
  }
  return {host, port};
}

void add_once(const core::Locator& locator, std::vector<core::Locator>& locators) {
  if (std::find(locators.begin(), locators.end(), locator) == locators.end()) {
    locators.push_back(locator);
  }
}

}  // namespace

PeerResolver::PeerResolver(core::LocatorKind kind, std::uint32_t domain, std::uint32_t own_index)
    : kind_(kind), domain_(domain), indices_(std::max(own_index + 1, least_indices_tried)) {}

void PeerResolver::add_peer(const std::string& peer, std::vector<core::Locator>& locators) {
  const auto [host, port] = split_peer(peer);
  const core::Locator address = resolve(peer, host);
  if (port) {
    add_once(with_port(address, *port), locators);
  } else if (address.multicast()) {
    add_once(with_port(address, multicast_port(domain_, Channel::discovery)), locators);
  } else {
    add_host(address, indices_, locators);
  }
}

void PeerResolver::add_host(const core::Locator& host, std::uint32_t indices,
                            std::vector<core::Locator>& locators) const {
  for (std::uint32_t index = 0; index < indices; ++index) {
    if (!index_is_usable(domain_, index)) continue;
    add_once(with_port(host, unicast_port(domain_, index, Channel::discovery)), locators);
  }
}

core::Locator PeerResolver::resolve(const std::string& peer, const std::string& host) {
  if (const auto address = parse_address(host)) {
    if (address->kind == kind_) return *address;
    reject_peer(peer, kind_ == core::LocatorKind::udp_v4 ? "an IPv6 address, but UDPv4 is in use"
                                                         : "an IPv4 address, but UDPv6 is in use");
  }
  if (host.find_first_not_of("0123456789.") == std::string::npos ||
      host.find_first_of(":/ ") != std::string::npos) {
    reject_peer(peer, "neither an address nor a host name");
  }
  const addrinfo hints{.ai_family = address_family(kind_), .ai_socktype = SOCK_DGRAM};
  addrinfo* found = nullptr;
  const int error = getaddrinfo(host.c_str(), nullptr, &hints, &found);
  if (error == 0) {
    const core::Locator address = to_locator(*found->ai_addr);
    freeaddrinfo(found);
    return resolved_[host] = address;
  }
  const auto known = resolved_.find(host);
  if (known == resolved_.end()) reject_peer(peer, gai_strerror(error));
  return known->second;
}

}  // namespace gannet::net
