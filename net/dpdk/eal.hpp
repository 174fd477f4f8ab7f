// DPDK's environment and its devices. Callers take turns.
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

}  // namespace gannet::net::dpdk
