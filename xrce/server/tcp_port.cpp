// A session outlives its connection, as it does a change of address.
#include <netinet/tcp.h>

#include <algorithm>
#include <map>

#include "xrce/server/sockets.hpp"

namespace gannet::xrce {
namespace {

// Beside one for each client. The oldest of them makes room for a new one.
constexpr std::size_t spare_connections = 64;
constexpr std::size_t bytes_a_turn = 16384;
constexpr std::chrono::milliseconds accept_pause{100};

class TcpPort final : public SocketPort {
 public:
  TcpPort(const ServerOptions& options, Poller& poller)
      : SocketPort(options),
        poller_(poller),
        listener_(listen_on(address_, SOCK_STREAM, true)),
        max_connections_(options.agent.limits.clients + spare_connections) {
    poller.watch(listener_.get());
  }

  void send(const Address& to, Bytes message) override {
    const auto found = connections_.find(descriptor_of(to));
    if (found == connections_.end() || found->second.address != to) return;
    Backlog& backlog = found->second.backlog;
    if (backlog.full()) return;
    const bool was_empty = backlog.empty();
    backlog.append(little_endian_bytes(message.size()));
    backlog.append(message);
    // A connection that has broken is closed when the poller reports it.
    if (was_empty) backlog.flush(found->first, true, poller_);
  }
  bool congested(const Address& to) const override {
    const auto found = connections_.find(descriptor_of(to));
    return found == connections_.end() || found->second.address != to ||
           !found->second.backlog.empty();
  }

  core::Instant deadline() const override { return accept_again_; }
  void advance(core::Instant now) override {
    if (now < accept_again_) return;
    accept_again_ = core::never;
    poller_.watch(listener_.get());
  }

  void ready(int descriptor, std::uint32_t events, Agent& agent) override {
    if (descriptor == listener_.get()) return accept(agent);
    const auto found = connections_.find(descriptor);
    if (found == connections_.end()) return;
    Connection& connection = found->second;
    if ((events & EPOLLOUT) != 0) {
      connection.backlog.flush(descriptor, true, poller_);
      if (connection.backlog.empty()) agent.deliver(steady_now());
    }
    if ((events & ~std::uint32_t{EPOLLOUT}) != 0 && !read(connection, agent)) {
      connections_.erase(found);
    }
  }

 private:
  struct Connection {
    Descriptor socket;
    Address address;
    std::vector<std::byte> input;  // at most one message and one turn
    Backlog backlog;
  };

  // The upper half of a channel counts connections, so that no address is ever used twice.
  static int descriptor_of(const Address& address) {
    return static_cast<int>(address.channel & INT32_MAX);
  }

  void accept(const Agent& agent) {
    SocketAddress peer{};
    socklen_t size = sizeof peer;
    Descriptor socket(::accept4(listener_.get(), &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC));
    const bool exhausted = !socket && errno != EAGAIN && errno != ECONNABORTED;
    if (exhausted || (socket && connections_.size() >= max_connections_)) close_oldest_spare(agent);
    if (exhausted) {
      // The listener stays readable, and would keep the loop spinning.
      poller_.watch(listener_.get(), 0);
      accept_again_ = steady_now() + accept_pause;
    }
    if (!socket) return;

    const int descriptor = socket.get();
    enable_option(descriptor, IPPROTO_TCP, TCP_NODELAY);
    enable_option(descriptor, SOL_SOCKET, SO_KEEPALIVE);
    SocketAddress local{};
    size = sizeof local;
    getsockname(descriptor, &local.any, &size);
    Address address = address_of(peer);
    address.local = address_of(local).host;
    address.channel = ++accepted_ << 32 | static_cast<std::uint64_t>(descriptor);
    poller_.watch(descriptor);
    connections_[descriptor] = {std::move(socket), address};
  }

  void close_oldest_spare(const Agent& agent) {
    const Connection* oldest = nullptr;
    for (const auto& [descriptor, connection] : connections_) {
      if (agent.has_client_at(connection.address)) continue;
      if (oldest == nullptr || connection.address.channel < oldest->address.channel) {
        oldest = &connection;
      }
    }
    if (oldest != nullptr) connections_.erase(oldest->socket.get());
  }

  bool read(Connection& connection, Agent& agent) {
    const ssize_t size = ::read(connection.socket.get(), chunk_.data(), chunk_.size());
    if (size <= 0) return size < 0 && errno == EAGAIN;
    std::vector<std::byte>& input = connection.input;
    input.insert(input.end(), chunk_.begin(), chunk_.begin() + size);
    Bytes unread = input;
    while (const auto message = next_enveloped(unread)) {
      agent.receive(connection.address, *message, steady_now());
    }
    input.erase(input.begin(), input.end() - static_cast<std::ptrdiff_t>(unread.size()));
    return true;
  }

  Poller& poller_;
  Descriptor listener_;
  std::size_t max_connections_;
  std::map<int, Connection> connections_;
  std::uint64_t accepted_ = 0;
  core::Instant accept_again_ = core::never;
  std::array<std::byte, bytes_a_turn> chunk_{};
};

}  // namespace

std::unique_ptr<Port> open_tcp_port(const ServerOptions& options, Poller& poller) {
  return std::make_unique<TcpPort>(options, poller);
}

}  // namespace gannet::xrce
