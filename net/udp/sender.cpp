#include "net/udp/sender.hpp"

#include <netinet/udp.h>

#include <cerrno>
#include <cstring>

#include "net/transport/address.hpp"
#include "net/transport/parts.hpp"
#include "net/udp/sockets.hpp"

namespace gannet::net {
namespace {

using core::Datagram;

// A device or path that refused one segment batch will refuse the next.
constexpr int batches_cut_after_refusal = 256;

bool is_segmented(const Datagram& datagram, std::size_t size) noexcept {
  return datagram.segment_size != 0 && size > datagram.segment_size;
}

// EIO: the device cannot checksum. The others: the path's MTU has shrunk below the segment size.
bool refuses_offload(int error) noexcept {
  return error == EIO || error == EINVAL || error == EMSGSIZE;
}

}  // namespace

// The messages of one submission. Nothing is initialised before it is used.
class Sender::Batch {
 public:
  std::size_t size() const noexcept { return count_; }
  std::span<Outgoing> messages() noexcept { return {outgoing_.data(), count_}; }
  bool has_room(std::size_t parts) const noexcept {
    return count_ < max_send_batch && vectors_used_ + parts <= vectors_.size();
  }
  void clear() noexcept { count_ = vectors_used_ = joined_used_ = 0; }

  // Adds the next `size` bytes of `content`; as a segment batch if they exceed the datagram's
  // segment size.
  void add(const Datagram& datagram, PartCursor& content, std::size_t size, int socket,
           bool connected, Exit exit) noexcept {
    Outgoing& outgoing = outgoing_[count_];
    outgoing = {socket, 0, {.msg_iov = vectors_.data() + vectors_used_}};
    msghdr& message = outgoing.message;
    if (!connected) {
      core::Locator destination = datagram.destination;
      if (exit.index != 0) destination.zone = exit.index;
      addresses_[count_] = to_socket_address(destination);
      message.msg_name = &addresses_[count_];
      message.msg_namelen = addresses_[count_].size();
    }
    const auto gather = [&](core::Bytes piece) {
      message.msg_iov[message.msg_iovlen++] = {const_cast<std::byte*>(piece.data()), piece.size()};
    };
    // Joining small parts here is cheaper than the kernel's walk over them.
    if (datagram.parts.size() > 1 && joined_used_ + size <= joined_.size()) {
      content.copy(size, joined_.data() + joined_used_);
      gather({joined_.data() + joined_used_, size});
      joined_used_ += size;
    } else {
      content.take(size, gather);
    }
    vectors_used_ += message.msg_iovlen;

    const bool v4 = datagram.destination.kind == core::LocatorKind::udp_v4;
    if (is_segmented(datagram, size)) attach(SOL_UDP, UDP_SEGMENT, datagram.segment_size);
    if (datagram.dscp != 0) {
      const int traffic_class = (datagram.dscp & 0x3f) << 2;
      attach(v4 ? IPPROTO_IP : IPPROTO_IPV6, v4 ? IP_TOS : IPV6_TCLASS, traffic_class);
    }
    if (exit.index != 0 && v4) {
      attach(IPPROTO_IP, IP_PKTINFO, in_pktinfo{static_cast<int>(exit.index), {exit.source}});
    } else if (exit.index != 0) {
      attach(IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{.ipi6_ifindex = exit.index});
    }
    ++count_;
  }

 private:
  struct alignas(cmsghdr) Control {
    std::array<std::byte, 2 * CMSG_SPACE(sizeof(int)) + CMSG_SPACE(sizeof(in6_pktinfo))> bytes;
  };

  template <class Value>
  void attach(int level, int type, const Value& value) noexcept {
    msghdr& message = outgoing_[count_].message;
    std::byte* place = controls_[count_].bytes.data() + message.msg_controllen;
    const cmsghdr header{CMSG_LEN(sizeof value), level, type};
    std::memset(place, 0, CMSG_SPACE(sizeof value));
    std::memcpy(place, &header, sizeof header);
    std::memcpy(place + CMSG_LEN(0), &value, sizeof value);
    message.msg_control = &controls_[count_];
    message.msg_controllen += CMSG_SPACE(sizeof value);
  }

  std::size_t count_ = 0;
  std::size_t vectors_used_ = 0;
  std::size_t joined_used_ = 0;
  std::array<Outgoing, max_send_batch> outgoing_;
  std::array<SocketAddress, max_send_batch> addresses_;
  std::array<Control, max_send_batch> controls_;
  std::array<std::byte, 2048> joined_;
  std::array<iovec, 2 * core::max_datagram_parts> vectors_;
};

Sender::Sender(core::LocatorKind kind, int shared_socket, bool confined)
    : kind_(kind),
      shared_socket_(shared_socket),
      confined_(confined),
      can_segment_(set_option(shared_socket, SOL_UDP, UDP_SEGMENT, 0)),
      connections_(kind),
      speculative_socket_(open_socket(kind)),
      calls_(make_socket_send_calls()) {}

std::vector<int> Sender::sockets() const {
  std::vector<int> sockets = connections_.sockets();
  sockets.push_back(shared_socket_);
  return sockets;
}

void Sender::follow(std::span<const InterfaceAddress> multicast) noexcept {
  for (std::size_t slot = 0; slot < multicast_.size(); ++slot) {
    Exit exit{};
    if (slot < multicast.size()) {
      exit.index = multicast[slot].index;
      std::memcpy(&exit.source, &multicast[slot].address.address[12], sizeof exit.source);
    }
    multicast_[slot].store(exit, std::memory_order_relaxed);
  }
  connections_.abandon_all();
}

std::size_t Sender::send(std::span<const Datagram> datagrams) noexcept {
  std::size_t done = 0;
  while (done < datagrams.size()) {
    const std::size_t more = send_batch(datagrams.subspan(done));
    if (more == 0) break;
    done += more;
  }
  return done;
}

bool Sender::admits(const Datagram& datagram) const noexcept {
  const core::Locator& destination = datagram.destination;
  return is_destination(destination, kind_) && datagram.parts.size() <= core::max_datagram_parts &&
         (!confined_ || is_loopback(destination) || destination.multicast());
}

// Whether the kernel can take the datagram as one message.
bool Sender::offloads(const Datagram& datagram) const noexcept {
  return datagram.segment_size == 0 ||
         (can_segment_ && batches_to_cut_.load(std::memory_order_relaxed) <= 0);
}

std::size_t Sender::send_batch(std::span<const Datagram> datagrams) noexcept {
  Batch batch;
  std::array<Connection*, max_send_batch> connections;
  for (const Datagram& datagram : datagrams) {
    const bool regular = admits(datagram) && !datagram.destination.multicast() &&
                         !datagram.speculative && offloads(datagram);
    if (!regular || !batch.has_room(datagram.parts.size())) break;
    Connection* connection = connects_ ? connections_.acquire(datagram.destination) : nullptr;
    connections[batch.size()] = connection;
    PartCursor content(datagram.parts);
    batch.add(datagram, content, total_size(datagram.parts),
              connection != nullptr ? connection->socket() : shared_socket_, connection != nullptr,
              {});
  }
  if (batch.size() == 0) return send_irregular(datagrams.front()) ? 1 : 0;

  const std::span<Outgoing> messages = batch.messages();
  std::size_t done = 0;
  while (done < messages.size() && (done == 0 || messages[done - 1].error == 0)) {
    done += calls_->send(messages.subspan(done));
  }
  // One that found no room before a later one went out cannot be offered again: it is lost.
  while (done > 0 && messages[done - 1].error == EAGAIN) --done;
  for (std::size_t index = 0; index < messages.size(); ++index) {
    const int error = index < done ? messages[index].error : 0;
    if (connections[index] != nullptr) {
      if (error != 0 && error != EAGAIN) connections[index]->abandon();
      connections[index]->release();
    }
    if (error == 0) continue;
    // A connected socket may be reporting an earlier datagram's fate, and a segment batch may go in
    // pieces.
    const bool may_yet_go = connections[index] != nullptr || refuses_offload(error);
    if (error == EAGAIN || !may_yet_go || !send_shared(datagrams[index], {})) count_failure();
  }
  return done;
}

bool Sender::send_irregular(const Datagram& datagram) noexcept {
  if (!admits(datagram)) {
    count_failure();
    return true;
  }
  if (!datagram.destination.multicast()) {
    const bool is_apart = datagram.speculative && datagram.segment_size == 0;
    return is_apart ? send_speculative(datagram) : send_shared(datagram, {});
  }
  std::size_t tried = 0;
  std::size_t full = 0;
  for (const std::atomic<Exit>& entry : multicast_) {
    const Exit exit = entry.load(std::memory_order_relaxed);
    if (exit.index == 0) break;
    ++tried;
    if (!send_shared(datagram, exit)) ++full;
  }
  if (full > 0 && full == tried) return false;
  if (full > 0 || tried == 0) count_failure();
  return true;
}

bool Sender::send_shared(const Datagram& datagram, Exit exit) noexcept {
  if (!offloads(datagram)) {
    if (can_segment_) batches_to_cut_.fetch_sub(1, std::memory_order_relaxed);
    return send_segments(datagram, exit);
  }
  Batch batch;
  PartCursor content(datagram.parts);
  const std::size_t size = total_size(datagram.parts);
  batch.add(datagram, content, size, shared_socket_, false, exit);
  calls_->send(batch.messages());
  const int error = batch.messages().front().error;
  if (is_segmented(datagram, size) && refuses_offload(error)) {
    batches_to_cut_.store(batches_cut_after_refusal, std::memory_order_relaxed);
    return send_segments(datagram, exit);
  }
  if (error != 0 && error != EAGAIN) count_failure();
  return error != EAGAIN;
}

// The kernel keeps what waits for an absent neighbour's address for seconds, at the socket's cost.
// So a socket that is full of that makes way for a new one.
bool Sender::send_speculative(const Datagram& datagram) noexcept {
  const auto attempt = [&] {
    Batch batch;
    PartCursor content(datagram.parts);
    batch.add(datagram, content, total_size(datagram.parts), speculative_socket_.get(), false, {});
    send_by_socket_calls(batch.messages());
    return batch.messages().front().error;
  };
  int error = attempt();
  if (error == EAGAIN) {
    try {
      speculative_socket_ = open_socket(kind_);
    } catch (const std::exception&) {
      return false;
    }
    error = attempt();
  }
  if (error != 0) count_failure();
  return true;
}

void Sender::note_late_error(int error, bool was_segment_batch) noexcept {
  count_failure();
  if (was_segment_batch && refuses_offload(error)) {
    batches_to_cut_.store(batches_cut_after_refusal, std::memory_order_relaxed);
  }
}

bool Sender::send_segments(const Datagram& datagram, Exit exit) noexcept {
  Batch batch;
  PartCursor content(datagram.parts);
  bool sent_any = false;
  for (std::size_t left = total_size(datagram.parts); left > 0; batch.clear()) {
    while (left > 0 && batch.has_room(datagram.parts.size())) {
      const std::size_t size = std::min<std::size_t>(left, datagram.segment_size);
      batch.add(datagram, content, size, shared_socket_, false, exit);
      left -= size;
    }
    for (std::span<Outgoing> rest = batch.messages(); !rest.empty();) {
      const std::size_t tried = calls_->send(rest);
      for (const Outgoing& outgoing : rest.first(tried)) {
        if (outgoing.error == EAGAIN && !sent_any) return false;
        if (outgoing.error != 0) count_failure();
        sent_any = true;
      }
      rest = rest.subspan(tried);
    }
  }
  return true;
}

}  // namespace gannet::net
