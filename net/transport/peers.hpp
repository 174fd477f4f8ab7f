// Turns a list of peers into the locators that participant announcements go to.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/base/locator.hpp"

namespace gannet::net {

class PeerResolver {
 public:
  PeerResolver(core::LocatorKind kind, std::uint32_t domain, std::uint32_t own_index);

  // Appends the locators of `host`, `host:port` or `[IPv6 address]:port` that are not there yet.
  // Throws std::invalid_argument naming a bad peer.
  void add_peer(const std::string& peer, std::vector<core::Locator>& locators);
  // The same for the ports of a host's first `indices` participants.
  void add_host(const core::Locator& host, std::uint32_t indices,
                std::vector<core::Locator>& locators) const;
  // How many participants of a host are tried: at least all below our own index, so that of any two
  // on one host the later finds the earlier.
  std::uint32_t indices() const noexcept { return indices_; }

 private:
  core::Locator resolve(const std::string& peer, const std::string& host);

  core::LocatorKind kind_;
  std::uint32_t domain_;
  std::uint32_t indices_;
  std::map<std::string, core::Locator> resolved_;  // stands in while the name service is away
};

}  // namespace gannet::net
