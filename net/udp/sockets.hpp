// Opens and binds the kernel's UDP sockets.
#pragma once

#include <sys/socket.h>
#include <unistd.h>

#include <cstddef>
#include <cstdint>

#include "core/base/descriptor.hpp"
#include "core/base/locator.hpp"
#include "net/transport/transport.hpp"

namespace gannet::net {

template <class Value>
bool set_option(int socket, int level, int name, const Value& value) noexcept {
  return setsockopt(socket, level, name, &value, sizeof value) == 0;
}

// 0 if the kernel has no such option.
int get_option(int socket, int level, int name) noexcept;

// With as large a send buffer as the host allows.
Descriptor open_socket(core::LocatorKind kind);
void prepare_to_receive(int socket, const TransportOptions& options);
// The kernel drops what comes in by any other interface, and counts that like an overflow.
void confine(int socket, std::span<const unsigned> interface_indices);
core::Locator local_address(int socket) noexcept;
// Replaces an earlier destination, and the source address that was chosen for it.
bool reconnect(int socket, const core::Locator& destination) noexcept;
// Datagrams that the kernel had for this socket but no room for.
std::uint64_t dropped_datagrams(int socket) noexcept;

struct UnicastSockets {
  Descriptor discovery;
  Descriptor data;
  std::uint32_t index = 0;
};

// Binds `address` at the first free participant index. Once the domain's own range is full, a
// participant that multicast can find takes any free ports, and one that it cannot goes on
// counting.
UnicastSockets bind_unicast(const core::Locator& address, const TransportOptions& options,
                            bool found_by_multicast);

}  // namespace gannet::net
