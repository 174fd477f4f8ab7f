// The seam between the protocol and whatever carries its bytes: a socket, a NIC or a simulation.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/locator.hpp"

namespace gannet::core {

using Bytes = std::span<const std::byte>;

// The concatenation of `parts`, which stay valid only during the call that sends them. With a
// `segment_size` it is a segment batch of datagrams: each of that size, but for a shorter last one.
// A segment batch has at most `max_segments` of them and `max_datagram_size` bytes.
struct Datagram {
  Locator destination;
  std::span<const Bytes> parts;
  std::uint16_t segment_size = 0;
  std::uint8_t dscp = 0;
  // Nobody may be there, so it must take no room from others. One thread at a time sends these.
  bool speculative = false;
};

inline constexpr std::size_t max_datagram_size = 65'000;
inline constexpr std::size_t max_datagram_parts = 256;
inline constexpr std::size_t max_segments = 64;
inline constexpr std::size_t send_buffer_size = 65'536;
// What Ethernet, IP and UDP add to a datagram on the wire.
inline constexpr std::int64_t wire_overhead = 66;

class DatagramSender {
 public:
  // Never blocks or allocates, and any thread may call it. Returns how many of the first entries it
  // is done with; the rest found no room and may be offered again. An unreachable destination
  // counts as done, like any other loss.
  virtual std::size_t send(std::span<const Datagram> datagrams) noexcept = 0;
  // Null, or `send_buffer_size` bytes from which a large datagram of one part may go without a
  // copy. What has been sent from them must not be overwritten.
  virtual std::byte* borrow_buffer() noexcept { return nullptr; }
  virtual void return_buffer(std::byte* /*buffer*/) noexcept {}

 protected:
  ~DatagramSender() = default;
};

class DatagramReceiver {
 public:
  // One datagram, valid only during the call.
  virtual void receive(Bytes datagram) noexcept = 0;

 protected:
  ~DatagramReceiver() = default;
};

// How a remote endpoint is reached.
struct Path {
  Locator locator;
  std::uint32_t max_datagram = 1472;  // the largest UDP payload that IP will not fragment

  friend constexpr bool operator==(const Path&, const Path&) = default;
};

}  // namespace gannet::core
