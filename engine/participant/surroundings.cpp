#include "engine/participant/surroundings.hpp"

#include <stdexcept>

#include "core/base/log.hpp"
#include "engine/api/engine.hpp"
#include "net/transport/address.hpp"
#include "net/transport/peers.hpp"

namespace gannet::engine {
namespace {

core::LocatorKind locator_kind(const Config& config) noexcept {
  return config.ipv6 ? core::LocatorKind::udp_v6 : core::LocatorKind::udp_v4;
}

}  // namespace

net::TransportOptions transport_options(const Config& config, std::uint32_t domain) {
  net::Backend backend = net::Backend::automatic;
  if (config.udp == UdpBackend::io_uring) backend = net::Backend::io_uring;
  if (config.udp == UdpBackend::socket) backend = net::Backend::socket;
  if (config.transport == TransportKind::dpdk) backend = net::Backend::dpdk;
  const auto prepare_thread = [settings = config.dpdk_thread] {
    configure_thread("gannet-dpdk", settings);
  };
  return {.backend = backend,
          .domain = domain,
          .interfaces = config.interfaces,
          .multicast = config.multicast,
          .multicast_data = config.multicast_data,
          .ipv6 = config.ipv6,
          .busy_poll = config.busy_poll,
          .uring_cpu = config.uring_cpu,
          .spins = config.wait == WaitPolicy::spin,
          .receive_buffer = config.receive_buffer,
          .send_buffer = config.send_buffer,
          .dpdk = config.dpdk,
          .prepare_thread = prepare_thread};
}

Surroundings::Surroundings(const Config& config, const net::Transport& transport)
    : transport_(transport), names_(config.peers, locator_kind(config)) {
  for (const std::string& text : config.admit) {
    const std::optional<core::AddressRange> range = net::parse_range(text);
    if (!range) {
      throw std::invalid_argument(
          "GANNET_ADMIT has '" + text +
          "', which is neither an address nor a range such as 192.0.2.0/24");
    }
    admitted_.push_back(*range);
  }
  if (config.public_address.empty()) return;
  const net::HostAndPort given =
      net::parse_host("GANNET_PUBLIC_ADDRESS", config.public_address, locator_kind(config));
  if (!given.address || given.address->multicast() || given.port == UINT16_MAX) {
    throw std::invalid_argument(
        "GANNET_PUBLIC_ADDRESS is '" + config.public_address +
        "', but must be a host's address, with the first of two ports if you like");
  }
  public_address_ = net::with_port(*given.address, given.port.value_or(0));
}

core::Neighbourhood Surroundings::neighbourhood() const {
  core::Neighbourhood found{transport_.announcement_locators(names_.addresses()),
                            transport_.attached_ranges()};
  found.admitted.insert(found.admitted.end(), admitted_.begin(), admitted_.end());
  return found;
}

std::vector<core::Locator> Surroundings::announced_locators(net::Channel channel) const {
  std::vector<core::Locator> locators = transport_.unicast_locators(channel);
  if (!public_address_) return locators;
  const std::uint32_t mapped = public_address_->port + (channel == net::Channel::data ? 1 : 0);
  // First, since a peer that has no neighbour among them tries them in order.
  locators.insert(locators.begin(),
                  net::with_port(*public_address_,
                                 public_address_->port != 0 ? mapped : locators.front().port));
  return locators;
}

void Surroundings::note_refused(core::Locator source, core::Instant now) {
  if (!refused_.is_news(source, now)) return;
  core::log(LogLevel::warning, "refused " + net::address_text(source) +
                                   ", which is outside the attached and private ranges; name it in "
                                   "GANNET_PEERS or GANNET_ADMIT");
}

}  // namespace gannet::engine
