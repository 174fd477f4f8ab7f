// All clients share one socket, and so one queue in the kernel, which a client that floods would
// fill at the cost of the others. Such a client is given a connected socket of its own: the kernel
// prefers that for its datagrams, and drops only its excess.
#include <algorithm>
#include <deque>

#include "xrce/server/sockets.hpp"

namespace gannet::xrce {
namespace {

constexpr int datagrams_a_turn = 64;
constexpr std::size_t max_own_sockets = 32;
constexpr int receive_buffer_bytes = 4 << 20;

class UdpPort final : public SocketPort {
 public:
  UdpPort(const ServerOptions& options, Poller& poller)
      : SocketPort(options),
        poller_(poller),
        socket_(listen_on(address_, SOCK_DGRAM, false)),
        buffer_(max_mtu) {
    enable_option(socket_.get(), SOL_SOCKET, SO_RCVBUF, receive_buffer_bytes);
    poller.watch(socket_.get());
  }

  void send(const Address& to, Bytes message) override {
    send_datagram(socket_.get(), address_.any.sa_family, to, message);
  }

  void ready(int descriptor, std::uint32_t /*events*/, Agent& agent) override {
    // Boyer and Moore's vote: if most of the turn came from one sender, this is it.
    Address leader;
    int lead = 0;
    int count = 0;
    for (Address from; count < datagrams_a_turn; ++count) {
      const auto datagram = receive_datagram(descriptor, buffer_, from);
      if (!datagram) break;
      agent.receive(from, *datagram, steady_now());
      if (lead == 0) leader = from;
      lead += from == leader ? 1 : -1;
    }
    if (descriptor != socket_.get()) return;
    const bool set_apart = std::ranges::find(own_, leader, &OwnSocket::peer) != own_.end();
    if (count == datagrams_a_turn && lead >= count / 2 && !set_apart) separate(leader);
    // A new socket is read only once what its client sent before has left the shared queue, which
    // keeps the client's messages in order. Should that never empty, order gives way.
    if (unwatched_ && (count < datagrams_a_turn || ++turns_unwatched_ == 256)) {
      for (const OwnSocket& own : own_) poller_.watch(own.socket.get());
      unwatched_ = false;
      turns_unwatched_ = 0;
    }
  }

 private:
  struct OwnSocket {
    Address peer;
    Descriptor socket;
  };

  void separate(const Address& peer) {
    // The port is open to sharing only for this moment, so that no other program can bind it.
    enable_option(socket_.get(), SOL_SOCKET, SO_REUSEADDR);
    for (const OwnSocket& own : own_) enable_option(own.socket.get(), SOL_SOCKET, SO_REUSEADDR);
    const int family = address_.any.sa_family;
    const Address local{peer.channel, peer.local, {}, number()};
    Descriptor socket = bind_socket(socket_address_of(family, local), SOCK_DGRAM, true);
    const SocketAddress remote = socket_address_of(family, peer);
    if (socket && ::connect(socket.get(), &remote.any, sizeof remote) == 0) {
      enable_option(socket.get(), SOL_SOCKET, SO_RCVBUF, receive_buffer_bytes / 4);
      if (own_.size() == max_own_sockets) own_.pop_front();
      own_.push_back({peer, std::move(socket)});
      unwatched_ = true;
    }
    enable_option(socket_.get(), SOL_SOCKET, SO_REUSEADDR, 0);
    for (const OwnSocket& own : own_) enable_option(own.socket.get(), SOL_SOCKET, SO_REUSEADDR, 0);
  }

  Poller& poller_;
  Descriptor socket_;
  std::vector<std::byte> buffer_;
  std::deque<OwnSocket> own_;
  bool unwatched_ = false;
  int turns_unwatched_ = 0;
};

}  // namespace

std::unique_ptr<Port> open_udp_port(const ServerOptions& options, Poller& poller) {
  return std::make_unique<UdpPort>(options, poller);
}

}  // namespace gannet::xrce
