// The client's transports and clock on Linux. Each `open` returns 0 or an errno.
#pragma once

#include <netinet/in.h>

#include "xrce/client/transport.hpp"
#include "xrce/posix/descriptor.hpp"
#include "xrce/wire/message.hpp"

namespace gannet::xrce {

// Where agents listen for clients that look for one (XRCE 11.2.4).
inline constexpr const char* discovery_group = "239.255.0.2";
inline constexpr std::uint16_t discovery_port = 7400;  // of that group

// The `Clock` of this host.
std::uint64_t monotonic_clock();

// Of either family.
union SocketAddress {
  sockaddr_in6 ipv6;  // for AF_INET6
  sockaddr_in ipv4;   // for AF_INET
  sockaddr any;       // for the family, and for system calls
};

// `host` is a name or an address. Returns false if it has no address of the family.
bool resolve(const char* host, std::uint16_t port, int family, SocketAddress& address);

// One datagram for each message.
class UdpTransport final : public Transport {
 public:
  // With a multicast address every agent of the group is heard, which is how `Client::get_info`
  // discovers one.
  int open(const char* host, std::uint16_t port);
  void send(Bytes message) override;
  Bytes receive(std::uint32_t timeout_ms) override;

 private:
  Descriptor socket_;
  SocketAddress agent_{};
  std::array<std::byte, max_mtu> buffer_;
};

// Connects when there is something to send, and so also after the connection has broken.
class TcpTransport final : public Transport {
 public:
  // `host` is the agent's name or address.
  int open(const char* host, std::uint16_t port);
  void send(Bytes message) override;
  Bytes receive(std::uint32_t timeout_ms) override;

 private:
  bool connect();

  Descriptor socket_;
  SocketAddress agent_{};
  std::array<std::byte, 2 + max_mtu> buffer_;
  std::size_t start_ = 0;  // what lies between them is not yet given out
  std::size_t end_ = 0;
};

// For a FramedTransport. It opens the device again after that has gone and come back.
class SerialDevice final : public SerialPort {
 public:
  // `path` must outlive this.
  int open(const char* path, std::uint32_t baud);
  void write(Bytes bytes) override;
  std::size_t read(std::span<std::byte> buffer, std::uint32_t timeout_ms) override;

 private:
  bool present();

  Descriptor device_;
  const char* path_ = "";
  std::uint32_t baud_ = 0;
};

}  // namespace gannet::xrce
