// ARP (RFC 826): the MAC address of each next hop, and the frames that wait for one.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <span>

#include "net/dpdk/frames.hpp"
#include "net/dpdk/port.hpp"

namespace gannet::net::dpdk {

class Neighbours {
 public:
  Neighbours(Port& port, const Framing& framing) noexcept : port_(port), framing_(framing) {}

  // Any thread may call these. Returns false if the frames wait for `resolve`.
  bool transmit(Address next_hop, std::span<rte_mbuf*> frames) noexcept;
  bool look_up(Address address, rte_ether_addr& mac) const noexcept;
  std::uint64_t discarded() const noexcept { return discarded_.load(std::memory_order_relaxed); }

  // The rest is for the thread that is receiving.
  void resolve() noexcept {
    if (!unresolved_.empty()) admit_unresolved();
  }
  [[gnu::noinline]] void handle(std::span<const std::byte> message) noexcept;
  void announce() noexcept;
  // Asks again, gives up on frames that have waited a second, and ages the table.
  void tick() noexcept;

 private:
  static constexpr unsigned slot_bits = 12;
  static constexpr std::size_t slots = std::size_t{1} << slot_bits;

  void learn(Address address, const rte_ether_addr& mac) noexcept;
  [[gnu::noinline]] void admit_unresolved() noexcept;
  void ask(Address address) noexcept;
  void send_arp(std::uint16_t operation, Address target, const rte_ether_addr& to) noexcept;
  void discard(rte_mbuf* frame) noexcept;

  Port& port_;
  const Framing& framing_;
  // Indexed by an address's low bits. An entry is its next 16 bits above a MAC address, in one word
  // so that senders read it without a lock; 0 when empty. The subnet gives the remaining bits.
  std::array<std::atomic<std::uint64_t>, slots> table_{};
  std::array<std::uint16_t, slots> ages_{};      // in ticks
  std::array<bool, slots> asked_{};              // during this tick
  std::array<std::uint16_t, slots> held_for_{};  // frames in `held_`
  PacketQueue unresolved_;
  PacketList held_;
  std::atomic<std::uint64_t> discarded_ = 0;
};

}  // namespace gannet::net::dpdk
