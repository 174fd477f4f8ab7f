// Linked in place of net/dpdk/port.cpp.
#include "tests/fuzz/support/heap_port.hpp"

#include <algorithm>
#include <cstring>

#include "net/dpdk/port.hpp"

namespace gannet::fuzz {
namespace {

using namespace net::dpdk;

struct HeapPacket {
  rte_mbuf header;
  PacketNote note;
};

rte_mbuf* make_packet(rte_mempool* pool, std::size_t room) {
  rte_mbuf& packet = (new HeapPacket{})->header;
  packet.buf_addr = std::memset(new std::byte[room], static_cast<int>(HeapWire::filler), room);
  packet.buf_len = static_cast<std::uint16_t>(room);
  packet.pool = pool;
  packet.nb_segs = 1;
  rte_mbuf_refcnt_set(&packet, 1);
  ++heap_wire().packets_in_use;
  return &packet;
}

int take_packets(rte_mempool* pool, void** packets, unsigned count) {
  constexpr std::size_t room = RTE_PKTMBUF_HEADROOM + 256;
  std::generate_n(packets, count, [&] { return make_packet(pool, room); });
  return 0;
}

int return_packets(rte_mempool* /*pool*/, void* const* packets, unsigned count) {
  for (void* const packet : std::span(packets, count)) {
    delete[] static_cast<std::byte*>(static_cast<rte_mbuf*>(packet)->buf_addr);
    delete static_cast<HeapPacket*>(packet);
    --heap_wire().packets_in_use;
  }
  return 0;
}

std::uint16_t receive_burst(void* /*queue*/, rte_mbuf** frames, std::uint16_t /*room*/) {
  frames[0] = std::exchange(heap_wire().arriving, nullptr);
  return frames[0] != nullptr ? 1 : 0;
}

std::uint16_t transmit_burst(void* /*queue*/, rte_mbuf** frames, std::uint16_t count) {
  for (rte_mbuf* const frame : std::span(frames, count)) {
    heap_wire().sent.emplace_back(data_of(frame), data_of(frame) + frame->data_len);
    rte_pktmbuf_free(frame);
  }
  return count;
}

rte_mempool* heap_pool() {
  static rte_mempool pool = [] {
    static std::array<void*, 1> none{};
    rte_eth_fp_ops[0].rx_pkt_burst = receive_burst;
    rte_eth_fp_ops[0].tx_pkt_burst = transmit_burst;
    rte_eth_fp_ops[0].rxq = rte_eth_fp_ops[0].txq = {none.data(), none.data()};
    const rte_mempool_ops operations{.name = "heap",
                                     .alloc = [](rte_mempool*) { return 0; },
                                     .enqueue = return_packets,
                                     .dequeue = take_packets,
                                     .get_count = [](const rte_mempool*) { return 0U; }};
    return rte_mempool{.ops_index = rte_mempool_register_ops(&operations)};
  }();
  return &pool;
}

}  // namespace

void HeapWire::arrive(std::span<const std::byte> frame, std::uint64_t flags) {
  arriving = make_packet(heap_pool(), frame.size());
  std::ranges::copy(frame, data_of(arriving));
  set_size(arriving, frame.size());
  arriving->ol_flags = flags;
}

HeapWire& heap_wire() {
  static HeapWire wire;
  return wire;
}

}  // namespace gannet::fuzz

namespace gannet::net::dpdk {

Port::Port(std::uint16_t id, std::uint16_t /*mtu*/)
    : id_(id), frames_(fuzz::heap_pool(), [](rte_mempool*) {}), attachment_{id}, mac_{{2}} {}

Port::Attachment::~Attachment() { fuzz::heap_wire().sent.clear(); }

bool Port::link_is_up() const noexcept { return true; }

rte_mbuf* Port::allocate_large() const noexcept {
  return fuzz::make_packet(frames_.get(), UINT16_MAX);
}

rte_mbuf* Port::copy(rte_mbuf* packet) const noexcept {
  rte_mbuf* const twin = fuzz::make_packet(frames_.get(), packet->data_len);
  std::memcpy(data_of(twin), data_of(packet), packet->data_len);
  set_size(twin, packet->data_len);
  return twin;
}

void Port::transmit(std::span<rte_mbuf*> frames) noexcept {
  fuzz::transmit_burst(nullptr, frames.data(), static_cast<std::uint16_t>(frames.size()));
}

void Port::flush_waiting() noexcept {}
void Port::tick() noexcept {}

}  // namespace gannet::net::dpdk
