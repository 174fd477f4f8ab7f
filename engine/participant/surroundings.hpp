// What the settings say of the network around a participant or a rendezvous.
#pragma once

#include "common/config.hpp"
#include "core/discovery/discovery.hpp"
#include "engine/participant/refused_sources.hpp"
#include "net/transport/peer_names.hpp"
#include "net/transport/transport.hpp"

namespace gannet::engine {

net::TransportOptions transport_options(const Config& config, std::uint32_t domain);

// One thread at a time owns it.
class Surroundings {
 public:
  // Throws std::invalid_argument naming a bad setting.
  Surroundings(const Config& config, const net::Transport& transport);

  net::PeerNames& names() noexcept { return names_; }
  // These are as of now: interfaces come and go, and names find their addresses.
  core::Neighbourhood neighbourhood() const;
  std::vector<core::Locator> announced_locators(net::Channel channel) const;

  // Logs each address once, at a limited rate.
  void note_refused(core::Locator source, core::Instant now);

 private:
  const net::Transport& transport_;
  net::PeerNames names_;
  std::vector<core::AddressRange> admitted_;
  std::optional<core::Locator> public_address_;  // with the discovery port, if that is mapped
  RefusedSources refused_;
};

}  // namespace gannet::engine
