// One participant's ports on a Stack, and the library's entry point.
#include <poll.h>

#include <algorithm>
#include <array>
#include <bit>
#include <map>
#include <mutex>
#include <stdexcept>

#include "net/dpdk/eal.hpp"
#include "net/dpdk/stack.hpp"
#include "net/transport/address.hpp"
#include "net/transport/dpdk_library.hpp"
#include "net/transport/peers.hpp"
#include "net/transport/ports.hpp"

namespace gannet::net::dpdk {
namespace {

using namespace std::chrono_literals;

constexpr auto udp_v4 = core::LocatorKind::udp_v4;

core::Locator locator_for(Address address) noexcept {
  return to_locator(SocketAddress{.v4 = {AF_INET, 0, {htonl(address)}}}.any);
}

// A share in a port's Stack, which goes with the last share.
class StackShare {
 public:
  StackShare(const Settings& settings, const std::function<void()>& prepare_thread) {
    const std::lock_guard lock(mutex);
    static std::map<std::uint16_t, std::weak_ptr<Stack>> stacks;
    start_eal(settings.eal_arguments);
    const std::uint16_t port = find_port(settings.device);
    stack_ = stacks[port].lock();
    if (!stack_)
      stacks[port] = stack_ = std::make_shared<Stack>(port, settings.addressing, prepare_thread);
    if (stack_->framing().addressing() != settings.addressing) {
      stack_.reset();
      throw std::invalid_argument(
          "DPDK: another participant of this process uses the device with other addressing");
    }
  }
  StackShare(const StackShare&) = delete;
  StackShare& operator=(const StackShare&) = delete;
  ~StackShare() {
    const std::lock_guard lock(mutex);
    stack_.reset();
  }

  Stack* operator->() const noexcept { return stack_.get(); }

 private:
  static inline std::mutex mutex;  // DPDK's control functions are not thread-safe
  std::shared_ptr<Stack> stack_;
};

class DpdkTransport final : public Transport {
 public:
  explicit DpdkTransport(const TransportOptions& options)
      : stack_(parse_settings(options.dpdk), options.prepare_thread),
        domain_(options.domain),
        // The way round a spinning loop takes four times as long as a look at the device.
        looks_(options.spins ? 16 : 1),
        // The port's own queue must hold as much, for several senders, while nobody polls.
        buffer_size_(
            std::min(options.receive_buffer, stack_->port().receive_slots() / 4 * max_payload())),
        discovery_(mailbox_capacity(), group_port(Channel::discovery, options.multicast)),
        data_(mailbox_capacity(),
              group_port(Channel::data, options.multicast && options.multicast_data)),
        index_(bind_first_free_index()),
        source_port_(static_cast<std::uint16_t>(unicast_port(domain_, index_, Channel::data))),
        peers_(udp_v4, domain_, index_) {}

  ~DpdkTransport() override {
    stack_->unbind(discovery_);
    stack_->unbind(data_);
  }

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept override {
    std::size_t done = 0;
    for (const core::Datagram& datagram : datagrams) {
      if (!stack_->send_frame(datagram, source_port_) && !send_in_general(datagram)) [[unlikely]]
        break;
      ++done;
    }
    adopt_thread();
    return done;
  }

  std::size_t poll(Channel channel, core::DatagramReceiver& receiver) noexcept override {
    Mailbox& mailbox = channel == Channel::data ? data_ : discovery_;
    PacketList& payloads = mailbox.delivered();
    if (!payloads.empty()) recycle(payloads);
    stack_->pump(&mailbox, &payloads, looks_);
    mailbox.collect(payloads, 64);
    const std::size_t count = payloads.size();
    bool scarce = count > 1;  // the next poll may be far off, and all participants share the pools
    payloads.for_each([&](rte_mbuf* payload) {
      if (channel == Channel::discovery) source_ = note_of(payload).source;
      receiver.receive({data_of(payload), payload->data_len});
      scarce |= stack_->port().is_large(payload);
    });
    if (scarce) recycle(payloads);
    return count;
  }

  std::size_t wait(core::DatagramReceiver& receiver, int wake_descriptor,
                   core::Instant deadline) noexcept override {
    std::array<pollfd, 3> watched{{{interruption_.get(), POLLIN, 0},
                                   {data_.descriptor(), POLLIN, 0},
                                   {wake_descriptor, POLLIN, 0}}};
    // The service thread may be in its longest nap, so this one polls until that has passed.
    bool last = false;
    for (core::Duration nap = 5us;; nap *= 2) {
      const std::size_t count = poll(Channel::data, receiver);
      if (count != 0 || last) return count;
      const core::Instant now = std::chrono::steady_clock::now();
      core::Duration length = deadline > now ? deadline - now : 0ns;
      last = length <= nap || nap > Stack::longest_nap;
      if (!last) length = nap;
      if (length > nap) stack_->rouse();
      const timespec limit{length / 1s, (length % 1s).count()};
      last |= ppoll(watched.data(), watched.size(), &limit, nullptr) != 0;
      if (eventfd_t rings = 0; watched[0].revents != 0) eventfd_read(interruption_.get(), &rings);
    }
  }

  void interrupt() noexcept override { eventfd_write(interruption_.get(), 1); }
  core::Locator source() const noexcept override { return locator_for(source_); }
  int descriptor(Channel channel) const noexcept override { return mailbox(channel).descriptor(); }

  std::vector<core::Locator> unicast_locators(Channel channel) const override {
    const core::Locator own = locator_for(stack_->framing().addressing().address);
    return {with_port(own, unicast_port(domain_, index_, channel))};
  }

  std::vector<core::Locator> multicast_locators(Channel channel) const override {
    const std::uint32_t port = mailbox(channel).multicast_port();
    if (port == 0) return {};
    return {multicast_group(udp_v4, port)};
  }

  std::vector<core::Locator> announcement_locators(
      std::span<const std::string> peers) const override {
    std::vector<core::Locator> locators = multicast_locators(Channel::discovery);
    if (locators.empty()) {
      peers_.add_host(unicast_locators(Channel::discovery).front(), peers_.indices(), locators);
    }
    for (const std::string& peer : peers) peers_.add_peer(peer, locators);
    return locators;
  }

  std::vector<core::Path> paths_to(std::span<const core::Locator> offered) const override {
    const auto distance = [&](const core::Locator& locator) {
      if (locator.multicast()) return 2;
      return stack_->framing().addressing().on_link(address_in(locator)) ? 0 : 1;
    };
    std::vector<core::Path> paths;
    for (const int wanted : {0, 1, 2}) {
      for (const core::Locator& locator : offered) {
        if (!stack_->reaches(locator) || distance(locator) != wanted) continue;
        if (locator.multicast() && !paths.empty()) break;
        paths.push_back({locator, static_cast<std::uint32_t>(max_payload())});
      }
    }
    return paths;
  }

  std::vector<core::AddressRange> attached_ranges() const override {
    const Addressing& own = stack_->framing().addressing();
    return {{locator_for(own.address), static_cast<unsigned>(std::popcount(own.netmask))}};
  }

  int change_descriptor() const noexcept override { return -1; }
  bool follow_changes() override { return false; }  // the addressing is fixed by the settings

  Backend backend() const noexcept override { return Backend::dpdk; }
  std::size_t receive_buffer_size() const noexcept override { return buffer_size_; }
  TransportStatistics statistics() const noexcept override {
    return {stack_->port().missed() + discovery_.drops() + data_.drops(),
            stack_->discarded() + failures_.load(std::memory_order_relaxed)};
  }

 private:
  // False if there was no room.
  [[gnu::noinline]] bool send_in_general(const core::Datagram& datagram) noexcept {
    if (stack_->reaches(datagram.destination) &&
        total_size(datagram.parts) <= core::max_datagram_size) {
      return stack_->send(datagram, source_port_);
    }
    failures_.fetch_add(1, std::memory_order_relaxed);
    return true;
  }

  [[gnu::noinline]] static void recycle(PacketList& packets) noexcept {
    adopt_thread();
    packets.clear();
  }

  const Mailbox& mailbox(Channel channel) const noexcept {
    return channel == Channel::data ? data_ : discovery_;
  }
  std::size_t max_payload() const noexcept { return stack_->framing().max_udp_payload(); }
  // A small datagram takes a whole packet too.
  std::size_t mailbox_capacity() const noexcept { return 4 * (buffer_size_ / max_payload() + 1); }
  std::uint32_t group_port(Channel channel, bool wanted) const noexcept {
    return wanted ? multicast_port(domain_, channel) : 0;
  }

  std::uint32_t bind_first_free_index() {
    for (std::uint32_t index = 0; unicast_port(domain_, index, Channel::data) <= 0xffff; ++index) {
      // Only participants bind here, and each both ports of an index: the first decides.
      if (index_is_usable(domain_, index) &&
          stack_->bind(unicast_port(domain_, index, Channel::discovery), discovery_)) {
        stack_->bind(unicast_port(domain_, index, Channel::data), data_);
        return index;
      }
    }
    throw_system_error("DPDK: every participant index of the domain is taken", EADDRINUSE);
  }

  StackShare stack_;
  std::uint32_t domain_;
  int looks_;
  std::size_t buffer_size_;
  Descriptor interruption_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"};
  Mailbox discovery_;
  Mailbox data_;
  std::uint32_t index_;
  std::uint16_t source_port_;
  const PeerPorts peers_;
  Address source_ = 0;  // of the discovery datagram that is being handed over
  std::atomic<std::uint64_t> failures_ = 0;
};

}  // namespace
}  // namespace gannet::net::dpdk

gannet::net::Transport* gannet_open_dpdk_1(const gannet::net::TransportOptions& options) {
  if (options.ipv6) throw std::invalid_argument("the DPDK back end speaks only IPv4");
  return new gannet::net::dpdk::DpdkTransport(options);
}
