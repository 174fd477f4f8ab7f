// Writes and checks Ethernet, VLAN, IPv4 and UDP headers.
#pragma once

#include <rte_ether.h>
#include <rte_ip.h>
#include <rte_udp.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>

#include "net/dpdk/packets.hpp"
#include "net/dpdk/settings.hpp"

namespace gannet::net::dpdk {

constexpr bool is_group(Address address) noexcept { return address >> 28 == 0xe; }
rte_ether_addr group_mac(Address group) noexcept;

inline void set_destination(rte_mbuf* frame, const rte_ether_addr& mac) noexcept {
  reinterpret_cast<rte_ether_hdr*>(data_of(frame))->dst_addr = mac;
}

struct IpFields {
  Address destination;
  std::uint8_t protocol;
  std::uint8_t dscp = 0;
  std::uint16_t identification = 0;
  std::uint16_t fragment = RTE_IPV4_HDR_DF_FLAG;  // flags and offset
};

struct UdpFields {
  rte_ether_addr mac;  // of the next hop
  Address destination;
  std::uint16_t source_port;
  std::uint16_t port;
  std::uint8_t dscp = 0;
};

struct EthernetPayload {
  std::uint16_t type;
  std::span<std::byte> bytes;
};

// What a driver's flags say of a received frame. NONE means that its data is whole though its
// checksum field is not filled in, as from virtio's other side.
constexpr bool vouches_for_ip(std::uint64_t flags) noexcept {
  const std::uint64_t verdict = flags & RTE_MBUF_F_RX_IP_CKSUM_MASK;
  return verdict == RTE_MBUF_F_RX_IP_CKSUM_GOOD || verdict == RTE_MBUF_F_RX_IP_CKSUM_NONE;
}
constexpr bool vouches_for_udp(std::uint64_t flags) noexcept {
  const std::uint64_t verdict = flags & RTE_MBUF_F_RX_L4_CKSUM_MASK;
  return verdict == RTE_MBUF_F_RX_L4_CKSUM_GOOD || verdict == RTE_MBUF_F_RX_L4_CKSUM_NONE;
}

// The room for a frame in a packet. Intel's drivers round that down, ixgbe to whole kilobytes and
// i40e and ice to 128 bytes, and it must then hold the MTU with two VLAN tags.
constexpr int frame_room(std::uint16_t mtu) noexcept {
  return std::max(RTE_ALIGN_CEIL(mtu + 64, 1024), RTE_MBUF_DEFAULT_DATAROOM);
}

struct IpPacket {
  const rte_ipv4_hdr* header;
  std::span<std::byte> payload;
};

class Framing {
 public:
  Framing(const Addressing& addressing, const rte_ether_addr& mac,
          bool offloads_checksums) noexcept;

  const Addressing& addressing() const noexcept { return addressing_; }
  const rte_ether_addr& mac() const noexcept { return mac_; }
  std::size_t max_ip_payload() const noexcept { return addressing_.mtu - sizeof(rte_ipv4_hdr); }
  std::size_t max_udp_payload() const noexcept { return max_ip_payload() - sizeof(rte_udp_hdr); }

  // These fill an empty frame but for its destination MAC, and return where `size` bytes go.
  std::byte* write_ethernet(rte_mbuf* frame, std::uint16_t type, std::size_t size) const noexcept;
  std::byte* write_ip(rte_mbuf* frame, const IpFields& fields, std::size_t size) const noexcept;
  // `datagram` follows the IP header in `frame`, and is complete but for its checksum.
  void checksum_udp(rte_mbuf* frame, rte_udp_hdr* datagram) const noexcept;
  // All of the above in one pass, for a unicast datagram that fits the frame.
  void write_udp(rte_mbuf* frame, const UdpFields& fields,
                 std::span<const std::byte> payload) const noexcept;

  // Nothing for a frame that is malformed, or for another host or VLAN.
  std::optional<EthernetPayload> read_ethernet(rte_mbuf* frame) const noexcept;

 private:
  void ask_for_checksums(rte_mbuf* frame) const noexcept;

  Addressing addressing_;
  rte_ether_addr mac_;
  bool offloads_checksums_;
  // What the headers of all unicast datagrams have in common, and zeros.
  alignas(16) std::array<std::byte, 48> udp_model_{};
  std::uint64_t udp_model_sum_ = 0;  // of its IP header
  std::size_t ethernet_size_ = 0;
};

// `flags` say what the device has checked already. Nothing for a malformed packet.
std::optional<IpPacket> read_ip(std::span<std::byte> bytes, std::uint64_t flags) noexcept;

// Of a whole UDP datagram: what belongs in its checksum field while that is 0, and 0xffff once the
// field is right.
std::uint16_t udp_checksum(Address source, Address destination,
                           std::span<const std::byte> datagram) noexcept;

}  // namespace gannet::net::dpdk
