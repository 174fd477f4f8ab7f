#include "net/udp/udp_transport.hpp"

#include <algorithm>
#include <mutex>

#include "core/base/log.hpp"
#include "net/transport/address.hpp"
#include "net/transport/peers.hpp"
#include "net/transport/ports.hpp"
#include "net/udp/interfaces.hpp"
#include "net/udp/multicast.hpp"
#include "net/udp/receiver.hpp"
#include "net/udp/routes.hpp"
#include "net/udp/sender.hpp"
#include "net/udp/sockets.hpp"

namespace gannet::net {
namespace {

// Other vendors do not listen for multicast on a loopback interface that lacks the flag.
constexpr std::uint32_t loopback_indices_for_other_vendors = 10;

class UdpTransport final : public Transport {
 public:
  UdpTransport(const TransportOptions& options, core::LocatorKind kind)
      : options_(options),
        kind_(kind),
        confined_(chooses_only_loopback(options.interfaces)),
        monitor_(kind),
        interfaces_(kind, options.interfaces),
        unicast_(bind_unicast(confined_ ? loopback_address(kind) : core::Locator{kind}, options,
                              !multicast_interfaces().empty())),
        discovery_group_(open_group(Channel::discovery)),
        data_group_(open_group(Channel::data)),
        routes_(kind, confined_),
        peers_(kind, options.domain, unicast_.index),
        sender_(kind, unicast_.discovery.get(), confined_),
        discovery_(unicast_.discovery.get(), socket_of(discovery_group_), true),
        data_(unicast_.data.get(), socket_of(data_group_), false) {
    const auto send_buffer = static_cast<int>(std::min<std::size_t>(options.send_buffer, 1U << 30));
    for (const int each : sender_.sockets()) set_option(each, SOL_SOCKET, SO_SNDBUF, send_buffer);
    choose_backend();
    data_.prepare_to_wait();
    use_interfaces();
  }

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
    return sender_.send(datagrams);
  }
  std::byte* borrow_buffer() noexcept override { return sender_.calls().borrow_buffer(); }
  void return_buffer(std::byte* buffer) noexcept override { sender_.calls().return_buffer(buffer); }

  std::size_t poll(Channel channel, core::DatagramReceiver& receiver) noexcept override {
    return (channel == Channel::data ? data_ : discovery_).poll(receiver);
  }
  std::size_t wait(core::DatagramReceiver& receiver, int wake_descriptor,
                   core::Instant deadline) noexcept override {
    return data_.wait(receiver, wake_descriptor, deadline);
  }
  void interrupt() noexcept override { data_.interrupt(); }
  void stamp_arrivals() override { data_.stamp_arrivals(); }
  core::Timestamp arrival() const noexcept override { return data_.arrival(); }
  core::Locator source() const noexcept override { return discovery_.source(); }
  int descriptor(Channel channel) const noexcept override {
    return (channel == Channel::data ? data_ : discovery_).descriptor();
  }

  std::vector<core::Locator> unicast_locators(Channel channel) const override {
    const std::lock_guard lock(mutex_);
    const Descriptor& socket = channel == Channel::data ? unicast_.data : unicast_.discovery;
    const std::uint32_t port = local_address(socket.get()).port;
    std::vector<core::Locator> locators = interfaces_.advertised();
    for (core::Locator& locator : locators) locator.port = port;
    return locators;
  }

  std::vector<core::Locator> multicast_locators(Channel channel) const override {
    const std::lock_guard lock(mutex_);
    const auto& socket = channel == Channel::data ? data_group_ : discovery_group_;
    if (!socket || multicast_interfaces().empty()) return {};
    return {socket->group()};
  }

  std::vector<core::Locator> announcement_locators(
      std::span<const std::string> peers) const override {
    std::vector<core::Locator> locators = multicast_locators(Channel::discovery);
    const std::lock_guard lock(mutex_);
    const std::vector<InterfaceAddress> exits = multicast_interfaces();
    const auto flagged = [](const InterfaceAddress& own) { return own.multicast_flag; };
    if (std::none_of(exits.begin(), exits.end(), flagged)) {
      peers_.add_host(loopback_address(kind_),
                      exits.empty() ? peers_.indices() : loopback_indices_for_other_vendors,
                      locators);
    }
    for (const std::string& peer : peers) {
      const std::size_t before = locators.size();
      peers_.add_peer(peer, locators);
      if (confined_ && locators.size() > before && !is_loopback(locators.back())) {
        locators.resize(before);
        core::log(LogLevel::warning,
                  "peer '" + peer + "' is left out: only the loopback interface is chosen");
      }
    }
    std::vector<core::Locator> zoned;
    for (const core::Locator& locator : locators)
      std::ranges::copy(interfaces_.with_zones(locator), std::back_inserter(zoned));
    return zoned;
  }

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) const override {
    const std::lock_guard lock(mutex_);
    std::vector<core::Path> paths = routes_.paths_to(interfaces_, offered);
    if (!paths.empty() && paths[0].locator.multicast() && !options_.multicast) paths.clear();
    return paths;
  }

  std::vector<core::AddressRange> attached_ranges() const override {
    const std::lock_guard lock(mutex_);
    return interfaces_.attached_ranges();
  }

  int change_descriptor() const noexcept override { return monitor_.descriptor(); }

  bool follow_changes() override {
    const std::lock_guard lock(mutex_);
    const bool rerouted = monitor_.drain();
    Interfaces now(kind_, options_.interfaces);
    if (!rerouted && now == interfaces_) return false;
    interfaces_ = std::move(now);
    use_interfaces();
    return true;
  }

  Backend backend() const noexcept override { return backend_; }

  std::size_t receive_buffer_size() const noexcept override {
    // The kernel doubles what was asked for, to allow for its own overhead.
    return get_option(unicast_.data.get(), SOL_SOCKET, SO_RCVBUF) / 2;
  }

  TransportStatistics statistics() const noexcept override {
    TransportStatistics statistics{.send_failures = sender_.failures(),
                                   .zero_copy_sends = sender_.calls().zero_copy_sends()};
    for (const int socket : receiving_sockets()) {
      if (socket >= 0) statistics.kernel_drops += dropped_datagrams(socket);
    }
    return statistics;
  }

 private:
  static int socket_of(const std::optional<MulticastSocket>& group) noexcept {
    return group ? group->descriptor() : -1;
  }

  std::array<int, 4> receiving_sockets() const noexcept {
    return {unicast_.discovery.get(), unicast_.data.get(), socket_of(discovery_group_),
            socket_of(data_group_)};
  }

  std::vector<InterfaceAddress> multicast_interfaces() const {
    return options_.multicast ? interfaces_.multicast() : std::vector<InterfaceAddress>{};
  }

  std::optional<MulticastSocket> open_group(Channel channel) const {
    const bool wanted = options_.multicast && (channel != Channel::data || options_.multicast_data);
    if (!wanted || (confined_ && options_.ipv6)) return std::nullopt;
    return MulticastSocket(multicast_group(kind_, multicast_port(options_.domain, channel)),
                           options_);
  }

  // Both back ends make one system call for each batch, and io_uring adds the upkeep of a request
  // to each message. So `automatic` takes it only for polled sends, which scripts/compare checks.
  void choose_backend() {
    try {
      if (options_.backend == Backend::io_uring) {
        UringCalls calls = make_uring_calls(sender_.sockets(), data_.sockets());
        data_.use(std::move(calls.data));
        sender_.use(std::move(calls.send));
        backend_ = Backend::io_uring;
      }
      if (options_.uring_cpu) {
        sender_.use(make_polled_send_calls(sender_.sockets(), *options_.uring_cpu,
                                           [this](int error, bool was_segment_batch) {
                                             sender_.note_late_error(error, was_segment_batch);
                                           }));
        backend_ = Backend::io_uring;
      }
    } catch (const std::system_error& error) {
      const std::string what =
          options_.uring_cpu ? " with a thread on processor " + std::to_string(*options_.uring_cpu)
                             : "";
      core::log(LogLevel::warning,
                "io_uring" + what + " is refused (" + error.what() + "); " +
                    (backend_ == Backend::socket ? "using plain sockets" : "using it without"));
    }
  }

  void use_interfaces() {
    const std::vector<InterfaceAddress> exits = multicast_interfaces();
    if (discovery_group_) discovery_group_->join(exits);
    if (data_group_) data_group_->join(exits);
    sender_.follow(exits);
    for (const int socket : receiving_sockets()) {
      if (socket >= 0 && !options_.interfaces.empty()) confine(socket, interfaces_.entrances());
    }
  }

  const TransportOptions options_;
  const core::LocatorKind kind_;
  const bool confined_;
  Backend backend_ = Backend::socket;
  // Guards the interfaces, the memberships and the routes. The data path never takes it.
  mutable std::mutex mutex_;
  InterfaceMonitor monitor_;  // before the first snapshot, so that no change falls between them
  Interfaces interfaces_;
  UnicastSockets unicast_;
  std::optional<MulticastSocket> discovery_group_;
  std::optional<MulticastSocket> data_group_;
  Routes routes_;
  const PeerPorts peers_;
  Sender sender_;
  Receiver discovery_;
  Receiver data_;
};

}  // namespace

std::unique_ptr<Transport> open_udp_transport(const TransportOptions& options) {
  const auto kind = options.ipv6 ? core::LocatorKind::udp_v6 : core::LocatorKind::udp_v4;
  check_interface_choices(kind, options.interfaces);
  if (options.uring_cpu && options.backend == Backend::socket) {
    throw std::invalid_argument(
        "GANNET_URING_CPU needs io_uring, which GANNET_UDP=socket rules out");
  }
  return std::make_unique<UdpTransport>(options, kind);
}

}  // namespace gannet::net
