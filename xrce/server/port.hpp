// The agent's side of a transport, and the loop that serves it.
#pragma once

#include <sys/epoll.h>

#include "core/base/time.hpp"
#include "xrce/agent/agent.hpp"
#include "xrce/posix/transports.hpp"
#include "xrce/server/server.hpp"

namespace gannet::xrce {

[[noreturn]] void throw_system_error(const std::string& what);

class Poller {
 public:
  Poller();
  // Watching again replaces the events. Closing a descriptor ends its watch.
  void watch(int descriptor, std::uint32_t events = EPOLLIN);
  std::span<const epoll_event> wait(bool block);

 private:
  Descriptor epoll_;
  std::array<epoll_event, 64> events_{};
};

// It takes a bounded amount from each descriptor in a turn, so that none starves another.
class Port : public Link {
 public:
  // The descriptor may have been closed earlier in the same turn.
  virtual void ready(int descriptor, std::uint32_t events, Agent& agent) = 0;
  virtual core::Instant deadline() const { return core::never; }
  virtual void advance(core::Instant /*now*/) {}

  virtual std::uint16_t number() const { return 0; }
  // An address and port, or a path.
  virtual std::string name() const = 0;
};

std::unique_ptr<Port> open_udp_port(const ServerOptions& options, Poller& poller);
std::unique_ptr<Port> open_tcp_port(const ServerOptions& options, Poller& poller);
std::unique_ptr<Port> open_serial_port(const ServerOptions& options, Poller& poller);

// Bytes that a stream has not taken yet.
class Backlog {
 public:
  // Beyond this, whole messages are dropped, as a network would.
  static constexpr std::size_t limit = std::size_t{256} << 10;

  bool empty() const noexcept { return bytes_.empty(); }
  bool full() const noexcept { return bytes_.size() >= limit; }
  void append(Bytes bytes) { bytes_.insert(bytes_.end(), bytes.begin(), bytes.end()); }
  // Writes what the descriptor takes, and awaits room for the rest.
  void flush(int descriptor, bool is_socket, Poller& poller);
  // Has the poller report when the descriptor is writable, until the next flush that empties this.
  void await(int descriptor, Poller& poller);

 private:
  std::vector<std::byte> bytes_;
  bool waiting_ = false;
};

inline core::Instant steady_now() { return std::chrono::steady_clock::now(); }

}  // namespace gannet::xrce
