// DPDK's environment and its devices. One caller at a time.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace gannet::net::dpdk {

// Starts the EAL, unless the application or an earlier participant has. It then stays for the life
// of the process. Throws std::system_error, saying what to do.
void start_eal(const std::vector<std::string>& arguments);

// The port of a device, which is attached first if need be; the first port for an empty name.
// Throws std::system_error, saying what to do.
std::uint16_t find_port(const std::string& device);

// Gives the calling thread an lcore until it exits, if one is free, so that it takes packets from a
// cache of its own. Any thread may call it, and only its first call does anything.
void adopt_thread() noexcept;

}  // namespace gannet::net::dpdk
