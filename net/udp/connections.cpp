#include "net/udp/connections.hpp"

#include <cstring>

#include "net/udp/sockets.hpp"

namespace gannet::net {
namespace {

// One miss in so many may take over a socket, which favours busy destinations and bounds the cost
// of connecting. It is prime so that a fan-out's destinations get their turns.
constexpr std::uint32_t misses_per_replacement = 31;

std::uint64_t search_key(const core::Locator& locator) noexcept {
  std::uint32_t low_address = 0;
  std::memcpy(&low_address, &locator.address[12], sizeof low_address);
  return std::uint64_t{low_address} << 32 | locator.port;
}

}  // namespace

bool Connection::try_use(const core::Locator& destination) noexcept {
  // Pairs with the release that ends try_connect, which publishes `destination_`.
  const bool stable = (users_.fetch_add(1, std::memory_order_acquire) & connecting) == 0;
  if (stable && std::memcmp(&destination_, &destination, sizeof destination) == 0) {
    used_.store(true, std::memory_order_relaxed);
    return true;
  }
  release();
  return false;
}

void Connection::try_connect(const core::Locator& destination, std::uint64_t key) noexcept {
  std::uint32_t idle = 0;
  // Pairs with release(): no sender still uses the old destination.
  if (!users_.compare_exchange_strong(idle, connecting, std::memory_order_acquire)) return;
  const bool connected = reconnect(socket(), destination);
  destination_ = connected ? destination : core::Locator{};
  key_.store(connected ? key : 0, std::memory_order_relaxed);
  used_.store(connected, std::memory_order_relaxed);
  users_.fetch_sub(connecting, std::memory_order_release);
}

Connections::Connections(core::LocatorKind kind) {
  for (Connection& connection : connections_) {
    connection.socket_ = open_socket(kind);
    set_option(connection.socket(), SOL_SOCKET, SO_RCVBUF, 0);  // nobody reads it
  }
}

Connection* Connections::acquire(const core::Locator& destination) noexcept {
  const std::uint64_t key = search_key(destination);
  for (Connection& connection : connections_) {
    if (connection.key_.load(std::memory_order_relaxed) == key && connection.try_use(destination)) {
      return &connection;
    }
  }
  const std::uint32_t misses = misses_.fetch_add(1, std::memory_order_relaxed) + 1;
  if (misses % misses_per_replacement == 0) {
    // The clock algorithm: a socket is taken over if it was idle for a whole turn of the hand.
    Connection& next = connections_[misses / misses_per_replacement % connections_.size()];
    if (!next.used_.exchange(false, std::memory_order_relaxed)) {
      next.try_connect(destination, key);
    }
  }
  return nullptr;
}

void Connections::abandon_all() noexcept {
  for (Connection& connection : connections_) connection.abandon();
}

std::vector<int> Connections::sockets() const {
  std::vector<int> sockets;
  sockets.reserve(connections_.size());
  for (const Connection& connection : connections_) sockets.push_back(connection.socket());
  return sockets;
}

}  // namespace gannet::net
