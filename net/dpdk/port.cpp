#include "net/dpdk/port.hpp"

#include <rte_dev.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <string>

#include "core/base/descriptor.hpp"
#include "net/dpdk/frames.hpp"
#include "net/dpdk/interrupt_gate.hpp"

namespace gannet::net::dpdk {
namespace {

constexpr unsigned frame_count = 8191;
constexpr unsigned cached_frames = 16;  // for each thread, of which there may be a hundred
constexpr unsigned large_count = 63;
constexpr unsigned max_stuck_ticks = 10;

// A `packed` pool lets packets cross page boundaries, which suits only those that no DMA touches.
rte_mempool* make_pool(const char* kind, std::uint16_t port, unsigned count, std::uint16_t room,
                       unsigned cached, bool packed) {
  const std::string name = std::string("gannet_") + kind + std::to_string(port);
  rte_pktmbuf_pool_private layout{room, sizeof(PacketNote)};
  rte_mempool* pool = rte_mempool_create_empty(
      name.c_str(), count, static_cast<unsigned>(sizeof(rte_mbuf) + sizeof(PacketNote) + room),
      cached, sizeof layout, rte_eth_dev_socket_id(port),
      packed ? RTE_MEMPOOL_F_NO_IOVA_CONTIG : 0);
  if (pool != nullptr) {
    // A lock-free stack if that driver is there, else the default ring: our callers are ordinary
    // threads, and one preempted inside a ring would hold up the others.
    rte_mempool_set_ops_byname(pool, "lf_stack", nullptr);
    rte_pktmbuf_pool_init(pool, &layout);
  }
  if (pool == nullptr || rte_mempool_populate_default(pool) < 0) {
    rte_mempool_free(pool);
    throw_system_error("DPDK has no memory for packets: reserve more huge pages, or raise -m",
                       ENOMEM);
  }
  rte_mempool_obj_iter(pool, rte_pktmbuf_init, nullptr);
  return pool;
}

void require_step(int result, const char* step) {
  if (result < 0) throw_system_error(std::string("the DPDK port refuses ") + step, -result);
}

}  // namespace

Port::Attachment::~Attachment() {
  rte_eth_dev_info information{};
  const bool known = rte_eth_dev_info_get(id, &information) == 0;
  rte_eth_dev_stop(id);
  rte_eth_dev_close(id);
  // A device may have further ports, which are not ours.
  if (known && rte_eth_find_next_of(0, information.device) == RTE_MAX_ETHPORTS) {
    rte_dev_remove(information.device);
  }
}

Port::Port(std::uint16_t id, std::uint16_t mtu) : id_(id), attachment_{id} {
  rte_eth_dev_info information{};
  require_step(rte_eth_dev_info_get(id_, &information), "to describe itself");
  // The AF_XDP driver takes a pool to have no gaps, and loses the packets beyond that size.
  const bool packed = std::strcmp(information.driver_name, "net_af_xdp") == 0;
  const int room = RTE_PKTMBUF_HEADROOM + frame_room(mtu);
  frames_.reset(make_pool("frames", id, frame_count, static_cast<std::uint16_t>(room),
                          cached_frames, packed));
  large_.reset(make_pool("large", id, large_count, UINT16_MAX, 0, true));
  if (std::strcmp(information.driver_name, "net_memif") == 0) {
    gated_ = gate_interrupts(receiving_, transmitting_);
  }
  configure(information, mtu);
}

void Port::configure(const rte_eth_dev_info& information, std::uint16_t mtu) {
  constexpr std::uint64_t transmit_checksums =
      RTE_ETH_TX_OFFLOAD_IPV4_CKSUM | RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
  offloads_checksums_ = (information.tx_offload_capa & transmit_checksums) == transmit_checksums;

  // NOLINTNEXTLINE(bugprone-invalid-enum-default-initialization): DPDK wants zeros.
  rte_eth_conf configuration{};
  configuration.rxmode.mtu = mtu;
  configuration.rxmode.offloads =
      information.rx_offload_capa & (RTE_ETH_RX_OFFLOAD_IPV4_CKSUM | RTE_ETH_RX_OFFLOAD_UDP_CKSUM);
  configuration.txmode.offloads = offloads_checksums_ ? transmit_checksums : 0;
  require_step(rte_eth_dev_configure(id_, 1, 1, &configuration), "this MTU, or is in use");

  std::uint16_t transmit_slots = 1024;
  const int node = rte_eth_dev_socket_id(id_);
  require_step(rte_eth_dev_adjust_nb_rx_tx_desc(id_, &receive_slots_, &transmit_slots),
               "the queue sizes");
  require_step(rte_eth_rx_queue_setup(id_, 0, receive_slots_, node, nullptr, frames_.get()),
               "a receive queue");
  require_step(rte_eth_tx_queue_setup(id_, 0, transmit_slots, node, nullptr), "a transmit queue");
  require_step(rte_eth_dev_start(id_), "to start");
  require_step(rte_eth_macaddr_get(id_, &mac_), "to tell its MAC address");
  // A device that offers neither has no filter to open.
  if (rte_eth_allmulticast_enable(id_) != 0) rte_eth_promiscuous_enable(id_);
}

bool Port::link_is_up() const noexcept {
  rte_eth_link link{};
  return rte_eth_link_get_nowait(id_, &link) == 0 && link.link_status == RTE_ETH_LINK_UP;
}

std::uint64_t Port::missed() const noexcept {
  rte_eth_stats counts{};
  rte_eth_stats_get(id_, &counts);
  return counts.imissed + counts.rx_nombuf;
}

rte_mbuf* Port::allocate_large() const noexcept {
  rte_mbuf* packet = rte_pktmbuf_alloc(large_.get());
  if (packet != nullptr) packet->data_off = 0;
  return packet;
}

rte_mbuf* Port::copy(rte_mbuf* packet) const noexcept {
  rte_mbuf* twin = is_large(packet) ? allocate_large() : allocate();
  if (twin == nullptr) return nullptr;
  std::memcpy(data_of(twin), data_of(packet), packet->data_len);
  set_size(twin, packet->data_len);
  note_of(twin).source = note_of(packet).source;
  return twin;
}

void Port::transmit(std::span<rte_mbuf*> frames) noexcept {
  prepare(frames);
  if (waiting_.load(std::memory_order_relaxed) == 0 && transmitting_.try_lock()) {
    frames = frames.subspan(
        rte_eth_tx_burst(id_, 0, frames.data(), static_cast<std::uint16_t>(frames.size())));
    transmitting_.unlock();
  }
  if (!frames.empty()) waiting_.fetch_add(frames.size(), std::memory_order_relaxed);
  for (rte_mbuf* frame : frames) offered_.push(frame);
  flush();
}

void Port::flush_waiting() noexcept {
  if (!transmitting_.try_lock()) return;
  for (offered_.move_to(unsent_); !unsent_.empty(); offered_.move_to(unsent_)) {
    // A sent frame is the driver's at once, so the burst leaves the list before it is offered.
    std::array<rte_mbuf*, 32> burst;
    std::uint16_t count = 0;
    while (count < burst.size() && !unsent_.empty()) burst[count++] = unsent_.pop();
    const std::uint16_t sent = rte_eth_tx_burst(id_, 0, burst.data(), count);
    waiting_.fetch_sub(sent, std::memory_order_relaxed);
    if (sent > 0) stuck_ticks_ = 0;
    if (sent == count) continue;
    while (count > sent) unsent_.push_front(burst[--count]);
    break;
  }
  transmitting_.unlock();
}

void Port::tick() noexcept {
  if (!transmitting_.try_lock()) return;
  if (!unsent_.empty() && ++stuck_ticks_ >= max_stuck_ticks) {
    waiting_.fetch_sub(unsent_.size(), std::memory_order_relaxed);
    discarded_.fetch_add(unsent_.size(), std::memory_order_relaxed);
    unsent_.clear();
  }
  transmitting_.unlock();
}

}  // namespace gannet::net::dpdk
