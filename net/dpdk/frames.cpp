#include "net/dpdk/frames.hpp"

#include <array>
#include <cstring>

namespace gannet::net::dpdk {
namespace {

// The Internet checksum's sum (RFC 1071), eight bytes at a time where DPDK's takes two.
[[gnu::always_inline]] inline std::uint16_t fold(std::uint64_t sum,
                                                 std::span<const std::byte> bytes) noexcept {
  const std::byte* at = bytes.data();
  const auto next = [&]<class Word>(Word word) {
    std::memcpy(&word, at, sizeof word);
    at += sizeof word;
    return word;
  };
  __extension__ unsigned __int128 wide = sum;
  for (std::size_t blocks = bytes.size() / 32; blocks != 0; --blocks) {
    for (int word = 0; word < 4; ++word) wide += next(std::uint64_t{});
  }
  for (std::size_t words = bytes.size() % 32 / 8; words != 0; --words)
    wide += next(std::uint64_t{});
  const auto low = static_cast<std::uint64_t>(wide);
  sum = (low & 0xffff'ffff) + (low >> 32) + static_cast<std::uint64_t>(wide >> 64);
  if ((bytes.size() & 4) != 0) sum += next(std::uint32_t{});
  if ((bytes.size() & 2) != 0) sum += next(std::uint16_t{});
  if ((bytes.size() & 1) != 0) sum += htons(static_cast<std::uint16_t>(next(std::uint8_t{}) << 8));
  sum = (sum & 0xffff) + (sum >> 16);
  sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<std::uint16_t>((sum & 0xffff) + (sum >> 16));
}

}  // namespace

rte_ether_addr group_mac(Address group) noexcept {  // RFC 1112 6.4
  return {{0x01, 0x00, 0x5e, static_cast<std::uint8_t>(group >> 16 & 0x7f),
           static_cast<std::uint8_t>(group >> 8), static_cast<std::uint8_t>(group)}};
}

std::byte* Framing::write_ethernet(rte_mbuf* frame, std::uint16_t type,
                                   std::size_t size) const noexcept {
  auto* header = reinterpret_cast<rte_ether_hdr*>(data_of(frame));
  header->src_addr = mac_;
  header->ether_type = htons(addressing_.vlan != 0 ? RTE_ETHER_TYPE_VLAN : type);
  frame->l2_len = sizeof *header;
  if (addressing_.vlan != 0) {
    *reinterpret_cast<rte_vlan_hdr*>(header + 1) = {htons(addressing_.vlan), htons(type)};
    frame->l2_len = sizeof *header + sizeof(rte_vlan_hdr);
  }
  set_size(frame, frame->l2_len + size);
  return data_of(frame) + frame->l2_len;
}

std::byte* Framing::write_ip(rte_mbuf* frame, const IpFields& fields,
                             std::size_t size) const noexcept {
  // IGMP needs the router alert option (RFC 2236 2).
  constexpr std::array<std::uint8_t, 4> router_alert{0x94, 4, 0, 0};
  const bool alerts = fields.protocol == IPPROTO_IGMP;
  const std::size_t header_size = sizeof(rte_ipv4_hdr) + (alerts ? router_alert.size() : 0);
  std::byte* start = write_ethernet(frame, RTE_ETHER_TYPE_IPV4, header_size + size);
  auto* header = reinterpret_cast<rte_ipv4_hdr*>(start);
  const auto length = static_cast<std::uint16_t>(header_size + size);
  const auto version = static_cast<std::uint8_t>(0x40 | header_size / 4);
  const auto service = static_cast<std::uint8_t>(fields.dscp << 2);
  const std::uint8_t hops = is_group(fields.destination) ? 1 : 64;
  header->version_ihl = version;
  header->type_of_service = service;
  header->total_length = htons(length);
  header->packet_id = htons(fields.identification);
  header->fragment_offset = htons(fields.fragment);
  header->time_to_live = hops;
  header->next_proto_id = fields.protocol;
  header->src_addr = htonl(addressing_.address);
  header->dst_addr = htonl(fields.destination);
  if (alerts) std::memcpy(start + sizeof *header, router_alert.data(), router_alert.size());
  // From the values: reading back what was just written in narrow pieces would stall.
  const std::uint64_t sum =
      std::uint64_t{addressing_.address} + fields.destination + length + fields.identification +
      fields.fragment + service + fields.protocol +
      std::uint64_t{256} * (version + hops + (alerts ? router_alert[0] : 0U)) +
      (alerts ? router_alert[1] : 0U);
  header->hdr_checksum = htons(static_cast<std::uint16_t>(~fold(sum, {})));
  return start + header_size;
}

void Framing::checksum_udp(rte_mbuf* frame, rte_udp_hdr* datagram) const noexcept {
  auto* header = reinterpret_cast<rte_ipv4_hdr*>(data_of(frame) + frame->l2_len);
  if (offloads_checksums_) {
    frame->l3_len = sizeof *header;
    frame->ol_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_UDP_CKSUM;
    header->hdr_checksum = 0;
    datagram->dgram_cksum = rte_ipv4_phdr_cksum(header, frame->ol_flags);
  } else {
    datagram->dgram_cksum =
        udp_checksum(addressing_.address, ntohl(header->dst_addr),
                     {reinterpret_cast<const std::byte*>(datagram), ntohs(datagram->dgram_len)});
  }
}

std::optional<EthernetPayload> Framing::read_ethernet(rte_mbuf* frame) const noexcept {
  constexpr std::size_t tagged_size = sizeof(rte_ether_hdr) + sizeof(rte_vlan_hdr);
  if (frame->nb_segs > 1 && rte_pktmbuf_linearize(frame) != 0) [[unlikely]]
    return std::nullopt;
  const std::span bytes(data_of(frame), frame->data_len);
  if (bytes.size() < tagged_size) [[unlikely]]
    return std::nullopt;
  const auto* header = reinterpret_cast<const rte_ether_hdr*>(bytes.data());
  if (rte_is_multicast_ether_addr(&header->dst_addr) == 0 &&
      rte_is_same_ether_addr(&header->dst_addr, &mac_) == 0) [[unlikely]] {
    return std::nullopt;
  }
  EthernetPayload payload{ntohs(header->ether_type), bytes.subspan(sizeof *header)};
  std::uint16_t tag = (frame->ol_flags & RTE_MBUF_F_RX_VLAN_STRIPPED) != 0 ? frame->vlan_tci : 0;
  if (payload.type == RTE_ETHER_TYPE_VLAN) {
    const auto* vlan = reinterpret_cast<const rte_vlan_hdr*>(header + 1);
    tag = ntohs(vlan->vlan_tci);
    payload = {ntohs(vlan->eth_proto), bytes.subspan(tagged_size)};
  }
  if ((tag & 0xfff) != addressing_.vlan) [[unlikely]]
    return std::nullopt;
  return payload;
}

std::optional<IpPacket> read_ip(std::span<std::byte> bytes, std::uint64_t flags) noexcept {
  if (bytes.size() < sizeof(rte_ipv4_hdr)) [[unlikely]]
    return std::nullopt;
  const auto* header = reinterpret_cast<const rte_ipv4_hdr*>(bytes.data());
  const std::size_t header_size = rte_ipv4_hdr_len(header);
  const std::size_t size = ntohs(header->total_length);
  if (header->version_ihl >> 4 != 4 || header_size < sizeof *header || size < header_size ||
      size > bytes.size()) [[unlikely]] {
    return std::nullopt;
  }
  const bool checked = (flags & RTE_MBUF_F_RX_IP_CKSUM_MASK) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
  if (!checked && fold(0, bytes.first(header_size)) != 0xffff) [[unlikely]]
    return std::nullopt;
  return IpPacket{header, bytes.subspan(header_size, size - header_size)};
}

std::uint16_t udp_checksum(Address source, Address destination,
                           std::span<const std::byte> datagram) noexcept {  // RFC 768
  const std::uint16_t sum =
      fold(std::uint64_t{htonl(source)} + htonl(destination) +
               htonl(IPPROTO_UDP + static_cast<std::uint32_t>(datagram.size())),
           datagram);
  return sum == 0xffff ? 0xffff : static_cast<std::uint16_t>(~sum);
}

}  // namespace gannet::net::dpdk
