// The UDP payloads that have arrived for one channel of one participant: a socket's receive buffer.
#pragma once

#include <sys/eventfd.h>
#include <unistd.h>

#include <atomic>
#include <cstdint>

#include "core/base/descriptor.hpp"
#include "net/dpdk/packets.hpp"

namespace gannet::net::dpdk {

// The thread that is receiving for the port posts, and the channel's own thread collects.
class Mailbox {
 public:
  // `multicast_port` is 0 for none.
  Mailbox(std::size_t capacity, std::uint32_t multicast_port)
      : capacity_(capacity), multicast_port_(multicast_port) {}

  std::uint32_t multicast_port() const noexcept { return multicast_port_; }
  // Readable while there is something to collect.
  int descriptor() const noexcept { return doorbell_.get(); }
  std::uint64_t drops() const noexcept { return drops_.load(std::memory_order_relaxed); }
  bool empty() const noexcept { return held_.load(std::memory_order_relaxed) == 0; }

  // A null packet is one that found no buffer.
  [[gnu::noinline]] void post(rte_mbuf* packet) noexcept {
    if (packet == nullptr || held_.load(std::memory_order_relaxed) >= capacity_) {
      rte_pktmbuf_free(packet);
      drops_.fetch_add(1, std::memory_order_relaxed);
      return;
    }
    held_.fetch_add(1, std::memory_order_relaxed);
    posted_.push(packet);
    ring();
  }

  // A lone packet that the channel's last poll handed over. The next frees it, so that this does
  // not come between a sample and the answer to it.
  PacketList& delivered() noexcept { return delivered_; }

  // Moves up to `limit` packets to `list`.
  void collect(PacketList& list, std::size_t limit) noexcept {
    if (!empty() || rung_.load(std::memory_order_relaxed)) [[unlikely]]
      collect_posted(list, limit);
  }

 private:
  [[gnu::noinline]] void collect_posted(PacketList& list, std::size_t limit) noexcept {
    posted_.move_to(sorted_);
    for (; limit > 0 && !sorted_.empty(); --limit) {
      list.push(sorted_.pop());
      held_.fetch_sub(1, std::memory_order_relaxed);
    }
    // A failed read means that the poster has yet to write: the next call silences the doorbell.
    eventfd_t rings = 0;
    if (!sorted_.empty() || eventfd_read(doorbell_.get(), &rings) != 0) return;
    // Sequentially consistent, like post's push and exchange: one side sees the other's write.
    rung_.store(false);
    if (!posted_.empty()) ring();
  }

  void ring() noexcept {
    if (!rung_.exchange(true)) eventfd_write(doorbell_.get(), 1);
  }

  std::size_t capacity_;
  std::uint32_t multicast_port_;
  Descriptor doorbell_{eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK), "eventfd"};
  std::atomic<bool> rung_ = false;
  std::atomic<std::size_t> held_ = 0;  // in `posted_` and `sorted_`
  std::atomic<std::uint64_t> drops_ = 0;
  PacketQueue posted_;
  PacketList sorted_;
  PacketList delivered_;
};

}  // namespace gannet::net::dpdk
