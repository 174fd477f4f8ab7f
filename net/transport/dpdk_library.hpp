// The seam to libgannet_dpdk.so, which is loaded only when a participant asks for DPDK.
#pragma once

#include <memory>

#include "net/transport/transport.hpp"

// The library's one export. Its number changes with the layout of Transport and TransportOptions.
extern "C" [[gnu::visibility("default")]] gannet::net::Transport* gannet_open_dpdk_1(
    const gannet::net::TransportOptions& options);

namespace gannet::net {

// Looks on the loader's path, in ../lib from the program, and where Gannet is installed.
std::unique_ptr<Transport> open_dpdk_transport(const TransportOptions& options);

}  // namespace gannet::net
