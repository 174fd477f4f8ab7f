// Turns a list of peers into the locators that participant announcements go to.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "core/base/locator.hpp"

namespace gannet::net {

struct HostAndPort {
  std::string host;
  std::optional<std::uint16_t> port;
  std::optional<core::Locator> address;  // unless `host` is a name
};

// Takes `host`, `host:port` or `[IPv6 address]:port` apart. Throws std::invalid_argument, which
// begins with `subject` and the text.
HostAndPort parse_host(const std::string& subject, const std::string& text, core::LocatorKind kind);

class PeerPorts {
 public:
  PeerPorts(core::LocatorKind kind, std::uint32_t domain, std::uint32_t own_index);

  // Appends the locators of a peer that are not there yet. Throws std::invalid_argument naming a
  // bad one, or one that is given by name.
  void add_peer(const std::string& peer, std::vector<core::Locator>& locators) const;
  // The same for the ports of a host's first `indices` participants.
  void add_host(const core::Locator& host, std::uint32_t indices,
                std::vector<core::Locator>& locators) const;
  // How many participants of a host are tried: at least all below our own index, so that of any two
  // on one host the later finds the earlier.
  std::uint32_t indices() const noexcept { return indices_; }

 private:
  core::LocatorKind kind_;
  std::uint32_t domain_;
  std::uint32_t indices_;
};

}  // namespace gannet::net
