// A few connected sockets for the busiest destinations.
//
// A connected socket skips the route lookup, a tenth of a small datagram's way, and has a send
// buffer of its own that a slow destination cannot fill for the others. Any thread may ask for one,
// and none ever waits: whoever gets none uses the shared socket.
#pragma once

#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "core/base/descriptor.hpp"
#include "core/base/locator.hpp"

namespace gannet::net {

class Connection {
 public:
  int socket() const noexcept { return socket_.get(); }
  // Publishes the end of this use to the thread that next connects the socket.
  void release() noexcept { users_.fetch_sub(1, std::memory_order_release); }
  // After an error, which may mean that the source address or the peer is gone.
  void abandon() noexcept { key_.store(0, std::memory_order_relaxed); }

 private:
  friend class Connections;
  static constexpr std::uint32_t connecting = 1U << 31;

  bool try_use(const core::Locator& destination) noexcept;
  void try_connect(const core::Locator& destination, std::uint64_t key) noexcept;

  alignas(64) std::atomic<std::uint64_t> key_ = 0;  // a hint for the search; 0 when free
  std::atomic<std::uint32_t> users_ = 0;            // a count of senders, plus `connecting`
  std::atomic<bool> used_ = false;                  // since the last look for one to replace
  core::Locator destination_;                       // changes only under `connecting`
  Descriptor socket_;
};

class Connections {
 public:
  // All sockets are opened here, so that a send never runs out of descriptors.
  explicit Connections(core::LocatorKind kind);

  // Null if the destination has none now, which may get it one for later. The caller releases the
  // one it gets.
  Connection* acquire(const core::Locator& destination) noexcept;
  void abandon_all() noexcept;
  std::vector<int> sockets() const;

 private:
  std::array<Connection, 4> connections_;
  std::atomic<std::uint32_t> misses_ = 0;
};

}  // namespace gannet::net
