// Any frames to the DPDK back end's IPv4 stack, with no device and no EAL: support/heap_port.cpp
// stands in for the port. The input is a run of steps: a frame, a datagram to send, or time
// passing.
//
// The fuzzer takes the place of the service thread, so it is compiled without access control.
#include <rte_icmp.h>

#include "net/dpdk/stack.hpp"
#include "tests/fuzz/support/fuzzer.hpp"
#include "tests/fuzz/support/heap_port.hpp"

namespace gannet::fuzz {
namespace {

using namespace net::dpdk;
using Frame = std::vector<std::byte>;

enum class Step : std::uint8_t { frame, checked_frame, send, tick, count };

constexpr Address own_address = RTE_IPV4(10, 0, 0, 1);
constexpr Address peer_address = RTE_IPV4(10, 0, 0, 2);
constexpr std::array destinations{own_address, peer_address, rtps_group,
                                  Address{RTE_IPV4(10, 9, 0, 1)}};
constexpr std::uint16_t unicast_port = 7410;
constexpr std::uint16_t multicast_port = 7400;
// So that few bytes make fragments.
constexpr std::uint16_t mtu = 128;

class Host {
 public:
  Host(Address address, std::uint16_t vlan)
      : stack(0, {address, 0xffffff00, RTE_IPV4(10, 0, 0, 9), vlan, mtu}) {
    stack.service_ = {};
    stack.bind(unicast_port, mailbox_);
    reset();
  }

  void reset() {
    collect();
    renew(stack.neighbours_, stack.port_, stack.framing_);
    renew(stack.reassembly_, stack.port_);
    stack.port_.spare_.reset();
    stack.next_identification_ = 0;
    stack.link_was_up_ = false;
    heap_wire().sent.clear();
  }

  void receive(const Frame& frame, std::uint64_t flags) {
    heap_wire().arrive(frame, flags);
    stack.pump();
  }

  void send(Address destination, std::size_t size) {
    const Frame payload(size, std::byte{'p'});
    const std::array<core::Bytes, 1> parts{payload};
    const auto bytes = std::bit_cast<std::array<std::uint8_t, 4>>(htonl(destination));
    const auto port = is_group(destination) ? multicast_port : unicast_port;
    const core::Datagram datagram{.destination = core::Locator::v4(bytes, port), .parts = parts};
    if (!stack.send_frame(datagram, unicast_port)) stack.send(datagram, unicast_port);
  }

  std::vector<Frame> collect() {
    PacketList packets;
    mailbox_.collect(packets, SIZE_MAX);
    std::vector<Frame> payloads;
    while (!packets.empty()) {
      rte_mbuf* const packet = packets.pop();
      payloads.emplace_back(data_of(packet), data_of(packet) + packet->data_len);
      rte_pktmbuf_free(packet);
    }
    return payloads;
  }

 private:
  template <class Part, class... Arguments>
  static void renew(Part& part, Arguments&... arguments) {
    std::destroy_at(&part);
    std::construct_at(&part, arguments...);
  }

  Mailbox mailbox_{4, multicast_port};

 public:
  Stack stack;
};

Host& host_on(bool tagged) {
  static Host plain(own_address, 0);
  static Host on_vlan(own_address, 5);
  return tagged ? on_vlan : plain;
}

void take_step(Host& host, Input& input) {
  switch (static_cast<Step>(input.take() % static_cast<int>(Step::count))) {
    case Step::frame:
      return host.receive(input.part(), 0);
    case Step::checked_frame:
      return host.receive(input.part(), RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD);
    case Step::send: {
      const Address destination = input.pick(destinations);
      const std::size_t size = input.take() * std::size_t{3};
      host.send(destination, size);
      if (destination != own_address) return;
      return require(host.collect() == std::vector<Frame>{Frame(size, std::byte{'p'})});
    }
    default:
      for (int ticks = input.take() % 4 * 4; ticks >= 0; --ticks) host.stack.tick();
  }
}

void send_control_message(Host& peer, Address destination, std::uint8_t protocol,
                          std::uint8_t type) {
  std::array<std::uint16_t, 6> message{htons(static_cast<std::uint16_t>(type << 8))};
  message[1] = static_cast<std::uint16_t>(~rte_raw_cksum(message.data(), sizeof message));
  rte_mbuf* frame = peer.stack.port().allocate();
  std::memcpy(peer.stack.framing().write_ip(frame, {destination, protocol}, sizeof message),
              message.data(), sizeof message);
  set_destination(frame, peer.stack.port().mac());
  peer.stack.port_.transmit({&frame, 1});
}

}  // namespace

Seeds make_seeds() {
  Seeds seeds;
  for (const bool tagged : {false, true}) {
    Host& host = host_on(tagged);
    Host peer(peer_address, host.stack.framing().addressing().vlan);
    const auto record = [&] {
      const std::vector<Frame> frames = std::exchange(heap_wire().sent, {});
      for (const Step step : {Step::frame, Step::checked_frame}) {
        std::string& seed = seeds.emplace_back(choices(tagged, Step::send, 1, 9));
        for (const Frame& frame : frames) seed += choices(step) + part(frame);
        seed += choices(Step::tick, 3, Step::send, 0, 99);
      }
    };
    host.send(peer_address, 1);
    peer.receive(std::exchange(heap_wire().sent, {}).at(0), 0);  // answers ARP
    record();
    for (const Address destination : {own_address, rtps_group}) {
      for (const std::size_t size : {20, 300}) {
        peer.send(destination, size);
        record();
      }
    }
    peer.stack.tick();
    send_control_message(peer, own_address, IPPROTO_ICMP, RTE_IP_ICMP_ECHO_REQUEST);
    send_control_message(peer, rtps_group, IPPROTO_IGMP, 0x11);
    record();
    peer.reset();
    host.reset();
  }
  return seeds;
}

}  // namespace gannet::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace gannet::fuzz;
  Input input(data, size);
  Host& host = host_on(input.take() % 2 != 0);
  const bool names_filler = std::count(data, data + size, static_cast<int>(HeapWire::filler)) != 0;
  for (int steps = 0; steps < 64 && !input.empty(); ++steps) {
    take_step(host, input);
    for (const Frame& payload : host.collect()) {
      require(names_filler || std::ranges::count(payload, HeapWire::filler) == 0,
              "a datagram has bytes that no fragment brought");
    }
  }
  for (const Frame& frame : heap_wire().sent) require(frame.size() <= mtu + 18U);
  host.reset();
  require(heap_wire().packets_in_use == 0);
  return 0;
}
