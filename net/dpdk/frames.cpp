#include "net/dpdk/frames.hpp"

#include <algorithm>
#include <array>
#include <cstring>

#include "net/dpdk/checksum.hpp"

namespace gannet::net::dpdk {
namespace {

constexpr std::uint8_t unicast_hops = 64;

// RFC 768: a checksum of 0 says that there is none.
constexpr std::uint16_t udp_checksum_from(std::uint64_t sum) noexcept {
  const std::uint16_t folded = fold(sum);
  return folded == 0xffff ? folded : static_cast<std::uint16_t>(~folded);
}

}  // namespace

rte_ether_addr group_mac(Address group) noexcept {  // RFC 1112 6.4
  return {{0x01, 0x00, 0x5e, static_cast<std::uint8_t>(group >> 16 & 0x7f),
           static_cast<std::uint8_t>(group >> 8), static_cast<std::uint8_t>(group)}};
}

Framing::Framing(const Addressing& addressing, const rte_ether_addr& mac,
                 bool offloads_checksums) noexcept
    : addressing_(addressing), mac_(mac), offloads_checksums_(offloads_checksums) {
  rte_mbuf model{};
  model.buf_addr = udp_model_.data();
  const std::byte* const payload = write_ip(&model, {0, IPPROTO_UDP}, 0);
  ethernet_size_ = model.l2_len;
  auto* header = reinterpret_cast<rte_ipv4_hdr*>(udp_model_.data() + ethernet_size_);
  header->total_length = header->hdr_checksum = 0;
  udp_model_sum_ = sum_of({udp_model_.data() + ethernet_size_, payload});
}

void Framing::write_udp(rte_mbuf* frame, const UdpFields& fields,
                        std::span<const std::byte> payload) const noexcept {
  const std::size_t udp_size = sizeof(rte_udp_hdr) + payload.size();
  const std::uint16_t udp_length = htons(static_cast<std::uint16_t>(udp_size));
  const std::uint16_t ip_length =
      htons(static_cast<std::uint16_t>(sizeof(rte_ipv4_hdr) + udp_size));
  const std::uint16_t source_port = htons(fields.source_port);
  const std::uint16_t port = htons(fields.port);
  const auto service = static_cast<std::uint8_t>(fields.dscp << 2);
  const std::uint32_t destination = htonl(fields.destination);
  const std::uint64_t pseudo_header =
      std::uint64_t{htonl(addressing_.address)} + destination + htons(IPPROTO_UDP) + udp_length;

  std::byte* const start = data_of(frame);
  auto* const ip = reinterpret_cast<rte_ipv4_hdr*>(start + ethernet_size_);
  auto* const udp = reinterpret_cast<rte_udp_hdr*>(ip + 1);
  auto* const content = reinterpret_cast<std::byte*>(udp + 1);
  set_size(frame, content + payload.size() - start);
  std::memcpy(start, udp_model_.data(), udp_model_.size());
  reinterpret_cast<rte_ether_hdr*>(start)->dst_addr = fields.mac;
  ip->type_of_service = service;
  ip->total_length = ip_length;
  ip->dst_addr = destination;
  udp->src_port = source_port;
  udp->dst_port = port;
  udp->dgram_len = udp_length;
  if (offloads_checksums_) {
    std::ranges::copy(payload, content);
    ask_for_checksums(frame);
    udp->dgram_cksum = fold(pseudo_header);
  } else {
    ip->hdr_checksum = static_cast<std::uint16_t>(
        ~fold(udp_model_sum_ + htons(service) + ip_length + destination));
    udp->dgram_cksum = udp_checksum_from(sum_of<true>(payload, content) + pseudo_header +
                                         source_port + port + udp_length);
  }
}

void Framing::ask_for_checksums(rte_mbuf* frame) const noexcept {
  frame->l2_len = ethernet_size_ & 0x7f;
  frame->l3_len = sizeof(rte_ipv4_hdr);
  frame->ol_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_IP_CKSUM | RTE_MBUF_F_TX_UDP_CKSUM;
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
  const std::uint8_t hops = is_group(fields.destination) ? 1 : unicast_hops;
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
  header->hdr_checksum = htons(static_cast<std::uint16_t>(~fold(sum)));
  return start + header_size;
}

void Framing::checksum_udp(rte_mbuf* frame, rte_udp_hdr* datagram) const noexcept {
  auto* header = reinterpret_cast<rte_ipv4_hdr*>(data_of(frame) + frame->l2_len);
  if (offloads_checksums_) {
    ask_for_checksums(frame);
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
  if (!vouches_for_ip(flags)) {
    std::uint64_t sum = sum_of(bytes.first(sizeof *header));  // a constant size needs no loop
    if (header_size != sizeof *header) [[unlikely]]
      sum = sum_of(bytes.first(header_size));
    if (fold(sum) != 0xffff) [[unlikely]]
      return std::nullopt;
  }
  return IpPacket{header, bytes.subspan(header_size, size - header_size)};
}

std::uint16_t udp_checksum(Address source, Address destination,
                           std::span<const std::byte> datagram) noexcept {  // RFC 768
  return udp_checksum_from(sum_of(datagram) + htonl(source) + htonl(destination) +
                           htonl(IPPROTO_UDP + static_cast<std::uint32_t>(datagram.size())));
}

}  // namespace gannet::net::dpdk
