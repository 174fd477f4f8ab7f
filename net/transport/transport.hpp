// One participant's UDP sockets, whichever back end serves them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/time.hpp"

namespace gannet::net {

enum class Backend { automatic, io_uring, socket, dpdk };

// Discovery and user data arrive on separate ports, so that neither queues behind the other.
enum class Channel { discovery, data };

struct TransportOptions {
  Backend backend = Backend::automatic;
  std::uint32_t domain = 0;
  std::vector<std::string> interfaces;  // names or addresses; empty for all that are up
  bool multicast = true;
  bool multicast_data = false;  // also receive user data by multicast, on a second socket
  bool ipv6 = false;            // use UDPv6 instead of UDPv4
  bool busy_poll = false;
  std::optional<unsigned> uring_cpu;  // a kernel thread there polls for sends
  std::uint16_t discovery_port = 0;   // in place of the domain's well-known ones
  bool spins = false;  // the application polls without pause, so a poll may linger a little
  std::size_t receive_buffer = std::size_t{4} << 20;  // asked for; net.core.rmem_max caps it
  std::size_t send_buffer = std::size_t{4} << 20;     // likewise, by net.core.wmem_max
  std::string dpdk;                      // EAL arguments and addressing for the DPDK back end
  std::function<void()> prepare_thread;  // a thread that the back end starts calls it first
};

struct TransportStatistics {
  std::uint64_t kernel_drops = 0;
  std::uint64_t send_failures = 0;
  std::uint64_t unauthenticated = 0;
  std::uint64_t zero_copy_sends = 0;  // that the kernel took as such, even if it copied later
};

// Any thread may send. Each channel has one receiving thread at a time, which may change between
// calls. The other functions belong to the discovery thread.
class Transport : public core::DatagramSender {
 public:
  virtual ~Transport() = default;

  // Hands over a bounded number of the datagrams that have arrived, and returns how many.
  virtual std::size_t poll(Channel channel, core::DatagramReceiver& receiver) noexcept = 0;
  // Like `poll` on the data channel, but first sleeps until a datagram arrives, `wake_descriptor`
  // is readable or `deadline` passes. It does not read `wake_descriptor`, and may return early.
  // It is fastest with a `wake_descriptor` of -1 and a distant deadline.
  virtual std::size_t wait(core::DatagramReceiver& receiver, int wake_descriptor,
                           core::Instant deadline) noexcept = 0;
  // Ends the current `wait`, or else the next one. Any thread may call it.
  virtual void interrupt() noexcept = 0;
  // For epoll: readable while `poll` has something to hand over.
  virtual int descriptor(Channel channel) const noexcept = 0;

  // From now on the kernel notes when user data arrives, which makes each receive a little dearer.
  virtual void stamp_arrivals() {}
  // Inside `receive`, on the data channel: when that datagram reached the host, or `no_timestamp`.
  virtual core::Timestamp arrival() const noexcept { return core::no_timestamp; }
  // Inside `receive`, on the discovery channel: the address that the datagram came from.
  virtual core::Locator source() const noexcept = 0;

  virtual std::vector<core::Locator> unicast_locators(Channel channel) const = 0;
  // Empty where no interface can multicast.
  virtual std::vector<core::Locator> multicast_locators(Channel channel) const = 0;
  // Where participant announcements go: the multicast group, and each of `peers` (address or
  // address:port) at its well-known ports. Throws std::invalid_argument naming a bad peer.
  virtual std::vector<core::Locator> announcement_locators(
      std::span<const std::string> peers) const = 0;
  // Those of a peer's locators that the chosen interfaces reach, the best first. Offer them all at
  // once: together they tell whether the peer is on this host.
  virtual std::vector<core::Path> paths_to(std::span<const core::Locator> offered) const = 0;
  std::optional<core::Path> best_path(std::span<const core::Locator> offered) const {
    const std::vector<core::Path> paths = paths_to(offered);
    return paths.empty() ? std::nullopt : std::optional(paths.front());
  }
  // This host's addresses, and the subnets of the chosen interfaces.
  virtual std::vector<core::AddressRange> attached_ranges() const = 0;

  // For epoll: readable after interfaces or addresses changed. -1 if they cannot.
  virtual int change_descriptor() const noexcept = 0;
  // Follows such a change, and returns whether locators or paths may differ now.
  virtual bool follow_changes() = 0;

  // The one in use: never `automatic`, and `socket` where io_uring was asked for but is refused.
  virtual Backend backend() const noexcept = 0;
  // How many bytes of full-size datagrams can wait to be polled on the data channel.
  virtual std::size_t receive_buffer_size() const noexcept = 0;
  virtual TransportStatistics statistics() const noexcept = 0;
};

// Binds the domain's well-known ports (RTPS 9.6.2.3) at the first free participant index. Throws
// std::invalid_argument or std::system_error, naming the cause.
std::unique_ptr<Transport> open_transport(const TransportOptions& options);

std::string_view to_string(Backend backend) noexcept;

}  // namespace gannet::net
