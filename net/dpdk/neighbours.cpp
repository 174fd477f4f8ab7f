#include "net/dpdk/neighbours.hpp"

#include <rte_arp.h>

#include <cstring>

namespace gannet::net::dpdk {
namespace {

constexpr rte_ether_addr broadcast_mac{{0xff, 0xff, 0xff, 0xff, 0xff, 0xff}};
constexpr std::size_t max_held = 1024;
constexpr std::size_t max_held_for_one = 128;
// In ticks of a tenth of a second.
constexpr unsigned ticks_held = 10;
constexpr unsigned ticks_between_refreshes = 150;
constexpr unsigned ticks_remembered = 4 * ticks_between_refreshes;

}  // namespace

bool Neighbours::look_up(Address address, rte_ether_addr& mac) const noexcept {
  const std::uint64_t entry = table_[address % slots].load(std::memory_order_relaxed);
  const std::uint64_t ordered = rte_cpu_to_le_64(entry);
  std::memcpy(&mac, &ordered, sizeof mac);
  return entry != 0 && entry >> 48 == (address >> slot_bits & 0xffff);
}

bool Neighbours::transmit(Address next_hop, std::span<rte_mbuf*> frames) noexcept {
  rte_ether_addr mac;
  const bool known = look_up(next_hop, mac);
  for (rte_mbuf* frame : frames) {
    set_destination(frame, mac);
    if (known) continue;
    note_of(frame) = {.next_hop = next_hop};
    unresolved_.push(frame);
  }
  if (known) port_.transmit(frames);
  return known;
}

void Neighbours::admit_unresolved() noexcept {
  PacketList fresh;
  unresolved_.move_to(fresh);
  while (!fresh.empty()) {
    rte_mbuf* frame = fresh.pop();
    const Address next_hop = note_of(frame).next_hop;
    if (rte_ether_addr mac; look_up(next_hop, mac)) {
      set_destination(frame, mac);
      port_.transmit({&frame, 1});
      continue;
    }
    ask(next_hop);
    if (held_.size() < max_held && held_for_[next_hop % slots] < max_held_for_one) {
      ++held_for_[next_hop % slots];
      held_.push(frame);
    } else {
      discard(frame);
    }
  }
}

void Neighbours::handle(std::span<const std::byte> message) noexcept {
  if (message.size() < sizeof(rte_arp_hdr)) return;
  const auto& header = *reinterpret_cast<const rte_arp_hdr*>(message.data());
  if (ntohs(header.arp_hardware) != RTE_ARP_HRD_ETHER ||
      ntohs(header.arp_protocol) != RTE_ETHER_TYPE_IPV4 || header.arp_hlen != RTE_ETHER_ADDR_LEN ||
      header.arp_plen != sizeof(Address)) {
    return;
  }
  const Addressing& own = framing_.addressing();
  const Address sender = ntohl(header.arp_data.arp_sip);
  const rte_ether_addr sender_mac = header.arp_data.arp_sha;
  if (sender == own.address || rte_is_multicast_ether_addr(&sender_mac) != 0) return;
  const bool for_us = ntohl(header.arp_data.arp_tip) == own.address;
  if (for_us && ntohs(header.arp_opcode) == RTE_ARP_OP_REQUEST) {
    send_arp(RTE_ARP_OP_REPLY, sender, sender_mac);
  }
  if (rte_ether_addr old; own.on_link(sender) && (for_us || look_up(sender, old))) {
    learn(sender, sender_mac);
  }
}

void Neighbours::learn(Address address, const rte_ether_addr& mac) noexcept {
  // The frames that waited go first, so that later ones do not overtake them.
  resolve();
  for (std::size_t left = held_.size(); left > 0; --left) {
    rte_mbuf* frame = held_.pop();
    if (note_of(frame).next_hop != address) {
      held_.push(frame);
      continue;
    }
    --held_for_[address % slots];
    set_destination(frame, mac);
    port_.transmit({&frame, 1});
  }
  std::uint64_t entry = std::uint64_t{address >> slot_bits & 0xffff} << 48;
  for (unsigned at = 0; at < RTE_ETHER_ADDR_LEN; ++at) {
    entry |= std::uint64_t{mac.addr_bytes[at]} << 8 * at;
  }
  table_[address % slots].store(entry, std::memory_order_relaxed);
  ages_[address % slots] = 0;
  asked_[address % slots] = false;
}

void Neighbours::announce() noexcept {
  send_arp(RTE_ARP_OP_REQUEST, framing_.addressing().address, broadcast_mac);
}

void Neighbours::tick() noexcept {
  asked_.fill(false);
  for (std::size_t left = held_.size(); left > 0; --left) {
    rte_mbuf* frame = held_.pop();
    PacketNote& note = note_of(frame);
    if (++note.ticks_waited < ticks_held) {
      ask(note.next_hop);
      held_.push(frame);
    } else {
      --held_for_[note.next_hop % slots];
      discard(frame);
    }
  }
  for (Address slot = 0; slot < slots; ++slot) {
    const std::uint64_t entry = table_[slot].load(std::memory_order_relaxed);
    if (entry == 0) continue;
    if (++ages_[slot] >= ticks_remembered) {
      table_[slot].store(0, std::memory_order_relaxed);
    } else if (ages_[slot] % ticks_between_refreshes == 0) {
      const Address top = framing_.addressing().address >> (slot_bits + 16) << (slot_bits + 16);
      ask(top | static_cast<Address>(entry >> 48) << slot_bits | slot);
    }
  }
}

void Neighbours::ask(Address address) noexcept {
  if (!std::exchange(asked_[address % slots], true)) {
    send_arp(RTE_ARP_OP_REQUEST, address, broadcast_mac);
  }
}

void Neighbours::send_arp(std::uint16_t operation, Address target,
                          const rte_ether_addr& to) noexcept {
  rte_mbuf* frame = port_.has_room() ? port_.allocate() : nullptr;
  if (frame == nullptr) return;
  std::byte* message = framing_.write_ethernet(frame, RTE_ETHER_TYPE_ARP, sizeof(rte_arp_hdr));
  *reinterpret_cast<rte_arp_hdr*>(message) = {
      htons(RTE_ARP_HRD_ETHER),
      htons(RTE_ETHER_TYPE_IPV4),
      RTE_ETHER_ADDR_LEN,
      sizeof(Address),
      htons(operation),
      {framing_.mac(), htonl(framing_.addressing().address),
       operation == RTE_ARP_OP_REPLY ? to : rte_ether_addr{}, htonl(target)}};
  set_destination(frame, to);
  port_.transmit({&frame, 1});
}

void Neighbours::discard(rte_mbuf* frame) noexcept {
  rte_pktmbuf_free(frame);
  discarded_.fetch_add(1, std::memory_order_relaxed);
}

}  // namespace gannet::net::dpdk
