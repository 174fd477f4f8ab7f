// One Ethernet port with its packet pools, and one queue in each direction.
#pragma once

#include <rte_ethdev.h>

#include <atomic>
#include <cstdint>
#include <memory>
#include <span>

#include "net/dpdk/packets.hpp"

namespace gannet::net::dpdk {

class Port {
 public:
  // Configures and starts the port, and detaches its device at the end. Throws std::system_error.
  Port(std::uint16_t id, std::uint16_t mtu);
  // Keeps an interrupt gate shut while the device closes.
  ~Port() {
    receiving_.lock();
    transmitting_.lock();
  }

  const rte_ether_addr& mac() const noexcept { return mac_; }
  bool offloads_checksums() const noexcept { return offloads_checksums_; }
  std::size_t receive_slots() const noexcept { return receive_slots_; }
  bool link_is_up() const noexcept;
  std::uint64_t missed() const noexcept;
  std::uint64_t discarded() const noexcept { return discarded_.load(std::memory_order_relaxed); }

  // Null if the pool is empty. A large one has room for any IP packet's payload.
  rte_mbuf* allocate() const noexcept { return rte_pktmbuf_alloc(frames_.get()); }
  rte_mbuf* allocate_large() const noexcept;
  bool is_large(const rte_mbuf* packet) const noexcept { return packet->pool == large_.get(); }
  [[gnu::noinline]] rte_mbuf* copy(rte_mbuf* packet) const noexcept;

  QueueLock& receiving() noexcept { return receiving_; }
  // For the holder of that lock.
  std::span<rte_mbuf*> receive(std::span<rte_mbuf*> room) const noexcept {
    return room.first(
        rte_eth_rx_burst(id_, 0, room.data(), static_cast<std::uint16_t>(room.size())));
  }

  // Any thread may call the rest. Frames that the device cannot take now wait for `flush`.
  bool has_room() const noexcept { return waiting_.load(std::memory_order_relaxed) < max_waiting; }
  void transmit(std::span<rte_mbuf*> frames) noexcept;
  // The short way for one frame, which `write` fills. If false, nothing was sent. The lock comes
  // first, so that the driver's cache misses overlap the writing.
  template <class Write>
  bool transmit_at_once(Write write) noexcept {
    if (waiting_.load(std::memory_order_relaxed) != 0 || !transmitting_.try_lock()) [[unlikely]]
      return false;
    rte_mbuf* frame = spare_.release();
    if (frame != nullptr) [[likely]] {
      write(frame);
      prepare({&frame, 1});
    }
    const bool sent = frame != nullptr && rte_eth_tx_burst(id_, 0, &frame, 1) == 1;
    if (!sent) [[unlikely]]
      rte_pktmbuf_free(frame);
    spare_.reset(allocate());
    transmitting_.unlock();
    flush();
    return sent;
  }
  void flush() noexcept {
    if (waiting_.load(std::memory_order_relaxed) != 0) flush_waiting();
  }
  // Discards the waiting frames if the device has taken none of them for several ticks.
  void tick() noexcept;

 private:
  static constexpr std::size_t max_waiting = 512;
  using Pool = std::unique_ptr<rte_mempool, decltype(&rte_mempool_free)>;
  struct Attachment {
    std::uint16_t id;
    ~Attachment();
  };

  void configure(const rte_eth_dev_info& information, std::uint16_t mtu);
  // Drivers differ in what they want in the checksum fields that they are to fill.
  void prepare(std::span<rte_mbuf*> frames) const noexcept {
    if (offloads_checksums_)
      rte_eth_tx_prepare(id_, 0, frames.data(), static_cast<std::uint16_t>(frames.size()));
  }
  [[gnu::noinline]] void flush_waiting() noexcept;

  QueueLock receiving_;
  QueueLock transmitting_;
  std::shared_ptr<void> gated_;
  std::uint16_t id_;
  // The pools outlive the device, which holds packets, and the queues.
  Pool frames_{nullptr, rte_mempool_free};
  Pool large_{nullptr, rte_mempool_free};
  Attachment attachment_;
  rte_ether_addr mac_{};
  bool offloads_checksums_ = false;
  std::uint16_t receive_slots_ = 1024;

  std::atomic<std::size_t> waiting_ = 0;  // in `offered_` and `unsent_`
  PacketQueue offered_;
  PacketList unsent_;         // belongs to the holder of `transmitting_`
  unsigned stuck_ticks_ = 0;  // likewise
  Packet spare_;              // likewise
  std::atomic<std::uint64_t> discarded_ = 0;
};

}  // namespace gannet::net::dpdk
