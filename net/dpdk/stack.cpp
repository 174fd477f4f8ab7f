#include "net/dpdk/stack.hpp"

#include <poll.h>
#include <rte_icmp.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>

#include "core/base/signals.hpp"
#include "net/transport/address.hpp"

namespace gannet::net::dpdk {
namespace {

using namespace std::chrono_literals;

constexpr Address all_hosts_group = RTE_IPV4(224, 0, 0, 1);
constexpr std::size_t burst_size = 32;

struct IgmpMessage {  // RFC 2236 2
  static constexpr std::uint8_t query = 0x11;
  static constexpr std::uint8_t report = 0x16;

  std::uint8_t type;
  std::uint8_t response_time;
  std::uint16_t checksum;
  std::uint32_t group;
};

bool is_fragment(const rte_ipv4_hdr& header) noexcept {
  return (ntohs(header.fragment_offset) & (RTE_IPV4_HDR_MF_FLAG | RTE_IPV4_HDR_OFFSET_MASK)) != 0;
}

}  // namespace

Address address_in(const core::Locator& locator) noexcept {
  const auto& bytes = locator.address;
  return RTE_IPV4(Address{bytes[12]}, bytes[13], bytes[14], bytes[15]);
}

class Stack::Receiving {
 public:
  explicit Receiving(Stack& stack) noexcept : lock_(stack.port_.receiving()) { lock_.lock(); }
  Receiving(const Receiving&) = delete;
  Receiving& operator=(const Receiving&) = delete;
  ~Receiving() { lock_.unlock(); }

 private:
  QueueLock& lock_;
};

Stack::Stack(std::uint16_t port, const Addressing& addressing,
             const std::function<void()>& prepare_thread)
    : port_(port, addressing.mtu),
      framing_(addressing, port_.mac(), port_.offloads_checksums()),
      neighbours_(port_, framing_),
      reassembly_(port_),
      service_(
          start_without_signals<std::jthread>([this, prepare_thread](const std::stop_token& stop) {
            if (prepare_thread) prepare_thread();
            serve(stop);
          })) {}

bool Stack::reaches(const core::Locator& locator) const noexcept {
  return is_destination(locator, core::LocatorKind::udp_v4) && !is_loopback(locator) &&
         (locator.multicast() || framing_.addressing().next_hop(address_in(locator)) != 0);
}

bool Stack::bind(std::uint32_t udp_port, Mailbox& mailbox) {
  const Receiving lock(*this);
  const auto holds_it = [&](const Binding& binding) { return binding.udp_port == udp_port; };
  if (std::any_of(bindings_.begin(), bindings_.end(), holds_it)) return false;
  bindings_.insert(bindings_.begin(), {udp_port, &mailbox});  // data before discovery
  if (mailbox.multicast_port() != 0) report_membership();
  return true;
}

void Stack::unbind(const Mailbox& mailbox) noexcept {
  const Receiving lock(*this);
  std::erase_if(bindings_, [&](const Binding& binding) { return binding.mailbox == &mailbox; });
}

[[gnu::hot, gnu::flatten]] bool Stack::send_frame(const core::Datagram& datagram,
                                                  std::uint16_t source_port) noexcept {
  const core::Locator& locator = datagram.destination;
  const Addressing& own = framing_.addressing();
  UdpFields fields{.destination = address_in(locator),
                   .source_port = source_port,
                   .port = static_cast<std::uint16_t>(locator.port),
                   .dscp = datagram.dscp};
  if (datagram.parts.size() != 1 || datagram.segment_size != 0 ||
      datagram.parts.front().size() > framing_.max_udp_payload() || !reaches(locator) ||
      is_group(fields.destination) || fields.destination == own.address ||
      !neighbours_.look_up(own.next_hop(fields.destination), fields.mac)) [[unlikely]] {
    return false;
  }
  return port_.transmit_at_once(
      [&](rte_mbuf* frame) { framing_.write_udp(frame, fields, datagram.parts.front()); });
}

bool Stack::send(const core::Datagram& datagram, std::uint16_t source_port) noexcept {
  if (!port_.has_room()) port_.flush();
  if (!port_.has_room()) return false;
  const IpFields fields{address_in(datagram.destination), IPPROTO_UDP, datagram.dscp};
  const rte_udp_hdr header{htons(source_port),
                           htons(static_cast<std::uint16_t>(datagram.destination.port))};
  PacketList frames;
  PartCursor content(datagram.parts);
  std::size_t left = total_size(datagram.parts);
  do {
    const std::size_t size =
        datagram.segment_size == 0 ? left : std::min<std::size_t>(left, datagram.segment_size);
    if (!add_datagram(frames, fields, header, content, size)) return false;
    left -= size;
  } while (left > 0);
  route(frames, fields.destination);
  return true;
}

bool Stack::add_datagram(PacketList& frames, IpFields fields, rte_udp_hdr header,
                         PartCursor& content, std::size_t size) noexcept {
  const bool fits = size <= framing_.max_udp_payload();
  const std::size_t whole_size = sizeof header + size;
  rte_mbuf* packet = fits ? port_.allocate() : port_.allocate_large();
  if (packet == nullptr) return false;
  std::byte* whole = fits ? framing_.write_ip(packet, fields, whole_size) : data_of(packet);
  auto* written = reinterpret_cast<rte_udp_hdr*>(whole);
  header.dgram_len = htons(static_cast<std::uint16_t>(whole_size));
  *written = header;
  content.copy(size, whole + sizeof header);
  if (fits) {
    framing_.checksum_udp(packet, written);
    frames.push(packet);
    return true;
  }

  // Samples are cut to the path's size above us, but a participant's announcement cannot be.
  written->dgram_cksum =
      udp_checksum(framing_.addressing().address, fields.destination, {whole, whole_size});
  fields.identification = next_identification_.fetch_add(1, std::memory_order_relaxed);
  const std::size_t step = framing_.max_ip_payload() / 8 * 8;
  std::size_t start = 0;
  for (; start < whole_size; start += step) {
    rte_mbuf* frame = port_.allocate();
    if (frame == nullptr) break;
    const std::size_t piece = std::min(step, whole_size - start);
    fields.fragment = static_cast<std::uint16_t>(
        start / 8 | (start + piece < whole_size ? RTE_IPV4_HDR_MF_FLAG : 0));
    std::memcpy(framing_.write_ip(frame, fields, piece), whole + start, piece);
    frames.push(frame);
  }
  rte_pktmbuf_free(packet);
  return start >= whole_size;
}

void Stack::route(PacketList& frames, Address destination) noexcept {
  const auto loop = [&](rte_mbuf* frame) {
    if (frame == nullptr) return;
    set_destination(frame, port_.mac());
    frame->ol_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_L4_CKSUM_GOOD;
    looped_.push(frame);
  };
  const Addressing& own = framing_.addressing();
  bool needs_pump = destination == own.address || is_group(destination);
  while (!frames.empty()) {
    std::array<rte_mbuf*, core::max_segments> room;
    const std::span burst(room.data(), std::min(room.size(), frames.size()));
    for (rte_mbuf*& frame : burst) frame = frames.pop();
    if (destination == own.address) {
      std::for_each(burst.begin(), burst.end(), loop);
    } else if (is_group(destination)) {
      for (rte_mbuf* frame : burst) {
        loop(port_.copy(frame));
        set_destination(frame, group_mac(destination));
      }
      port_.transmit(burst);
    } else if (!neighbours_.transmit(own.next_hop(destination), burst)) {
      needs_pump = true;
    }
  }
  if (needs_pump) pump();
}

[[gnu::hot, gnu::flatten]] bool Stack::pump(const Mailbox* own, PacketList* list,
                                            int looks) noexcept {
  if (!port_.receiving().try_lock()) [[unlikely]]
    return false;
  pumps_.store(pumps_.load(std::memory_order_relaxed) + 1, std::memory_order_relaxed);
  own_ = own;
  own_list_ = list;
  std::array<rte_mbuf*, burst_size> room;
  std::span<rte_mbuf*> received;
  while (received.empty() && looks-- > 0) received = port_.receive(room);
  for (rte_mbuf* frame : received) {
    if (!handle_frame(frame)) [[unlikely]]
      rte_pktmbuf_free(frame);
  }
  const bool any_looped = !looped_.empty();
  if (any_looped) [[unlikely]]
    handle_looped();
  neighbours_.resolve();
  port_.receiving().unlock();
  port_.flush();
  return any_looped || !received.empty();
}

void Stack::handle_looped() noexcept {
  PacketList frames;
  looped_.move_to(frames);
  while (!frames.empty()) {
    rte_mbuf* frame = frames.pop();
    if (!handle_frame(frame)) rte_pktmbuf_free(frame);
  }
}

bool Stack::handle_frame(rte_mbuf* frame) noexcept {
  const auto ethernet = framing_.read_ethernet(frame);
  if (!ethernet) [[unlikely]]
    return false;
  if (ethernet->type != RTE_ETHER_TYPE_IPV4) [[unlikely]] {
    if (ethernet->type == RTE_ETHER_TYPE_ARP) neighbours_.handle(ethernet->bytes);
    return false;
  }
  const auto ip = read_ip(ethernet->bytes, frame->ol_flags);
  if (!ip) [[unlikely]]
    return false;
  const Address destination = ntohl(ip->header->dst_addr);
  const bool unicast = destination == framing_.addressing().address;
  const std::uint8_t protocol = ip->header->next_proto_id;

  if (protocol == IPPROTO_UDP && (unicast || destination == rtps_group)) [[likely]] {
    if (!is_fragment(*ip->header)) [[likely]]
      return handle_udp(frame, *ip);
    rte_mbuf* whole = reassembly_.add(*ip);
    if (whole != nullptr && !handle_udp(whole, {ip->header, {data_of(whole), whole->data_len}})) {
      rte_pktmbuf_free(whole);
    }
    return false;
  }
  // ICMP and IGMP have a header of the same size, and the same checksum.
  if (is_fragment(*ip->header) || ip->payload.size() < sizeof(IgmpMessage) ||
      rte_raw_cksum(ip->payload.data(), ip->payload.size()) != 0xffff) {
    return false;
  }
  const auto type = std::to_integer<std::uint8_t>(ip->payload[0]);
  if (protocol == IPPROTO_ICMP && type == RTE_IP_ICMP_ECHO_REQUEST && unicast) answer_echo(*ip);
  if (protocol == IPPROTO_IGMP && type == IgmpMessage::query &&
      (destination == all_hosts_group || destination == rtps_group)) {
    report_membership();
  }
  return false;
}

bool Stack::handle_udp(rte_mbuf* packet, const IpPacket& ip) noexcept {
  if (ip.payload.size() < sizeof(rte_udp_hdr)) [[unlikely]]
    return false;
  const auto& header = *reinterpret_cast<const rte_udp_hdr*>(ip.payload.data());
  const std::size_t size = ntohs(header.dgram_len);
  if (size < sizeof header || size > ip.payload.size()) [[unlikely]]
    return false;
  const Address destination = ntohl(ip.header->dst_addr);
  const bool trusted = header.dgram_cksum == 0 || vouches_for_udp(packet->ol_flags);
  if (!trusted && udp_checksum(ntohl(ip.header->src_addr), destination, ip.payload.first(size)) !=
                      0xffff) [[unlikely]] {
    return false;
  }
  const std::uint32_t udp_port = ntohs(header.dst_port);
  if (udp_port == 0) [[unlikely]]
    return false;
  packet->data_off += static_cast<std::uint16_t>(&ip.payload[0] + sizeof header - data_of(packet));
  set_size(packet, size - sizeof header);
  note_of(packet).source = ntohl(ip.header->src_addr);

  for (const Binding& binding : bindings_) {
    Mailbox& mailbox = *binding.mailbox;
    if (is_group(destination)) [[unlikely]] {
      if (mailbox.multicast_port() == udp_port) mailbox.post(port_.copy(packet));
    } else if (binding.udp_port == udp_port) {
      if (&mailbox == own_ && mailbox.empty()) [[likely]] {
        own_list_->push(packet);
      } else {
        mailbox.post(packet);
      }
      return true;
    }
  }
  return false;
}

void Stack::answer_echo(const IpPacket& ip) noexcept {
  const Address asker = ntohl(ip.header->src_addr);
  const Address next_hop = framing_.addressing().next_hop(asker);
  if (next_hop == 0 || is_group(asker) || ip.payload.size() > framing_.max_ip_payload()) return;
  rte_mbuf* frame = port_.has_room() ? port_.allocate() : nullptr;
  if (frame == nullptr) return;
  std::byte* message = framing_.write_ip(frame, {asker, IPPROTO_ICMP}, ip.payload.size());
  std::memcpy(message, ip.payload.data(), ip.payload.size());
  auto* header = reinterpret_cast<rte_icmp_hdr*>(message);
  header->icmp_type = RTE_IP_ICMP_ECHO_REPLY;
  header->icmp_cksum = 0;
  header->icmp_cksum = static_cast<std::uint16_t>(~rte_raw_cksum(message, ip.payload.size()));
  neighbours_.transmit(next_hop, {&frame, 1});
}

// A switch that snoops IGMP forwards a group only to the ports that report it.
void Stack::report_membership() noexcept {
  const auto listens = [](const Binding& binding) {
    return binding.mailbox->multicast_port() != 0;
  };
  if (std::none_of(bindings_.begin(), bindings_.end(), listens)) return;
  rte_mbuf* frame = port_.has_room() ? port_.allocate() : nullptr;
  if (frame == nullptr) return;
  IgmpMessage message{.type = IgmpMessage::report, .group = htonl(rtps_group)};
  message.checksum = static_cast<std::uint16_t>(~rte_raw_cksum(&message, sizeof message));
  std::memcpy(framing_.write_ip(frame, {rtps_group, IPPROTO_IGMP}, sizeof message), &message,
              sizeof message);
  set_destination(frame, group_mac(rtps_group));
  port_.transmit({&frame, 1});
}

void Stack::serve(const std::stop_token& stop) noexcept {
  // Each look may interrupt a spinning thread, so they grow rarer while it goes on.
  constexpr std::chrono::microseconds beside_a_spinner = 16ms;
  constexpr std::chrono::microseconds spinners_pace = 16us;  // from one pump to the next, at most
  auto next_tick = std::chrono::steady_clock::now();
  std::chrono::microseconds nap{0};
  while (!stop.stop_requested()) {
    const std::uint32_t before = pumps_.load(std::memory_order_relaxed);
    const bool roused = take_nap(nap);
    const std::uint32_t pumps = pumps_.load(std::memory_order_relaxed) - before;
    if (!roused && pumps >= std::max(nap, longest_nap) / spinners_pace) {
      nap = std::clamp(2 * nap, longest_nap, beside_a_spinner);
    } else {
      nap = pump() ? 0us : std::min(2 * nap + 10us, longest_nap);
    }
    if (const auto now = std::chrono::steady_clock::now(); now >= next_tick) {
      next_tick = now + 100ms;
      tick();
    }
  }
}

bool Stack::take_nap(std::chrono::microseconds nap) noexcept {
  if (nap == 0us) return false;
  pollfd watched{rousing_.get(), POLLIN, 0};
  const timespec limit{0, std::chrono::nanoseconds(nap).count()};
  eventfd_t rings = 0;
  return ppoll(&watched, 1, &limit, nullptr) > 0 && eventfd_read(rousing_.get(), &rings) == 0;
}

void Stack::rouse() noexcept { eventfd_write(rousing_.get(), 1); }

void Stack::tick() noexcept {
  const bool link_is_up = port_.link_is_up();
  port_.tick();
  const Receiving lock(*this);
  neighbours_.tick();
  reassembly_.tick();
  // More than once, because one may be lost (RFC 2236 3, RFC 5227 2.3).
  if (!std::exchange(link_was_up_, link_is_up) && link_is_up) announcements_due_ = 3;
  if (announcements_due_ > 0) {
    --announcements_due_;
    neighbours_.announce();
    report_membership();
  }
}

}  // namespace gannet::net::dpdk
