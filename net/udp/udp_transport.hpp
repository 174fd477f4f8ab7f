// The transport over the kernel's UDP, through io_uring or plain sockets.
#pragma once

#include <memory>

#include "net/transport/transport.hpp"

namespace gannet::net {

std::unique_ptr<Transport> open_udp_transport(const TransportOptions& options);

}  // namespace gannet::net
