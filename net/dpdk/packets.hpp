// Queues of packets, linked through the packets themselves. None allocates or waits.
#pragma once

#include <rte_mbuf.h>

#include <atomic>
#include <chrono>
#include <cstddef>
#include <memory>
#include <thread>
#include <utility>

#include "net/dpdk/settings.hpp"

namespace gannet::net::dpdk {

// The private area of every packet.
struct PacketNote {
  rte_mbuf* next;
  Address next_hop;  // while the packet waits for ARP
  unsigned ticks_waited;
  Address source;  // of a UDP payload
};

inline PacketNote& note_of(rte_mbuf* packet) noexcept {
  return *static_cast<PacketNote*>(rte_mbuf_to_priv(packet));
}

inline std::byte* data_of(rte_mbuf* packet) noexcept {
  return static_cast<std::byte*>(packet->buf_addr) + packet->data_off;
}

inline void set_size(rte_mbuf* packet, std::size_t size) noexcept {
  packet->pkt_len = packet->data_len = static_cast<std::uint16_t>(size);
}

struct FreePacket {
  void operator()(rte_mbuf* packet) const noexcept { rte_pktmbuf_free(packet); }
};
using Packet = std::unique_ptr<rte_mbuf, FreePacket>;

// First in, first out, for one thread at a time. Owns its packets.
class PacketList {
 public:
  PacketList() = default;
  PacketList(const PacketList&) = delete;
  PacketList& operator=(const PacketList&) = delete;
  ~PacketList() { clear(); }

  std::size_t size() const noexcept { return size_; }
  bool empty() const noexcept { return size_ == 0; }

  void push(rte_mbuf* packet) noexcept {
    note_of(packet).next = nullptr;
    (size_++ == 0 ? first_ : note_of(last_).next) = packet;
    last_ = packet;
  }
  void push_front(rte_mbuf* packet) noexcept {
    note_of(packet).next = std::exchange(first_, packet);
    if (size_++ == 0) last_ = packet;
  }
  rte_mbuf* pop() noexcept {
    --size_;
    rte_mbuf* second = note_of(first_).next;
    return std::exchange(first_, second);
  }
  template <class Visit>
  void for_each(Visit visit) const {
    rte_mbuf* packet = first_;
    for (std::size_t left = size_; left != 0; --left, packet = note_of(packet).next) visit(packet);
  }
  void clear() noexcept {
    while (!empty()) rte_pktmbuf_free(pop());
  }

 private:
  rte_mbuf* first_ = nullptr;
  rte_mbuf* last_ = nullptr;
  std::size_t size_ = 0;
};

// Any thread pushes; one at a time takes. Unlike in an rte_ring, a stalled producer holds nobody
// up.
class PacketQueue {
 public:
  ~PacketQueue() {
    PacketList rest;
    move_to(rest);
  }

  bool empty() const noexcept { return newest_.load() == nullptr; }

  void push(rte_mbuf* packet) noexcept {
    rte_mbuf*& next = note_of(packet).next;
    next = newest_.load(std::memory_order_relaxed);
    while (!newest_.compare_exchange_weak(next, packet)) {  // publishes the packet to move_to
    }
  }

  void move_to(PacketList& list) noexcept {
    if (empty()) return;
    rte_mbuf* oldest = nullptr;
    for (rte_mbuf* packet = newest_.exchange(nullptr); packet != nullptr;) {
      rte_mbuf* older = std::exchange(note_of(packet).next, oldest);
      oldest = std::exchange(packet, older);
    }
    while (oldest != nullptr) {
      rte_mbuf* newer = note_of(oldest).next;
      list.push(std::exchange(oldest, newer));
    }
  }

 private:
  std::atomic<rte_mbuf*> newest_ = nullptr;
};

// The right to use one of a port's queues. Whoever misses it leaves the work to the holder.
class QueueLock {
 public:
  bool try_lock() noexcept { return !taken_.exchange(true, std::memory_order_acquire); }
  // Waits, which the data path never does.
  void lock() noexcept {
    while (!try_lock()) std::this_thread::sleep_for(std::chrono::microseconds(10));
  }
  void unlock() noexcept { taken_.store(false, std::memory_order_release); }

 private:
  alignas(64) std::atomic<bool> taken_ = false;
};

}  // namespace gannet::net::dpdk
