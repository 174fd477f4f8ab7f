// What the agent's IP transports share.
#pragma once

#include "xrce/server/port.hpp"

namespace gannet::xrce {

// The address and port of the options.
SocketAddress listening_address(const ServerOptions& options);
// Non-blocking. A datagram socket reports which address each datagram was sent to. It is invalid,
// with errno set, if it cannot be had.
Descriptor bind_socket(const SocketAddress& address, int type, bool reuse);
// The same, and updates the port if that was 0. Throws std::system_error.
Descriptor listen_on(SocketAddress& address, int type, bool reuse);
void enable_option(int socket, int level, int option, int value = 1);

Address address_of(const SocketAddress& socket_address);
SocketAddress socket_address_of(int family, const Address& address);
std::string to_string(const SocketAddress& address);

// Nothing if no datagram waits.
std::optional<Bytes> receive_datagram(int socket, std::span<std::byte> buffer, Address& from);
// From the address that the peer sent to: a client with a connected socket hears no other.
void send_datagram(int socket, int family, const Address& to, Bytes message);

// How to reach `listening`. If that is every address, `local` stands in, or else the host's own.
Locators locators_of(const SocketAddress& listening, const std::array<std::uint8_t, 16>& local);

// A port that listens on the address of the options.
class SocketPort : public Port {
 public:
  Locators locators(const Address& from) const override {
    return locators_of(address_, from.local);
  }
  std::string describe(const Address& address) const override {
    return to_string(socket_address_of(address_.any.sa_family, address));
  }
  std::uint16_t number() const override { return address_of(address_).port; }
  std::string name() const override { return to_string(address_); }

 protected:
  explicit SocketPort(const ServerOptions& options) : address_(listening_address(options)) {}

  SocketAddress address_;
};

// Answers clients that look for an agent (XRCE 11.2.4).
class DiscoveryPort {
 public:
  DiscoveryPort(const SocketAddress& listening, std::uint16_t port, Poller& poller);
  // False if the descriptor is not one of its own.
  bool ready(int descriptor, Agent& agent);

 private:
  SocketAddress listening_;
  std::vector<Descriptor> sockets_;
};

}  // namespace gannet::xrce
