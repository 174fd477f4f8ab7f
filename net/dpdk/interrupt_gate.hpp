// Keeps the EAL's interrupt thread apart from a port's queues.
//
// When a net_memif peer goes, the driver unmaps the rings on that thread, under whoever is using
// them. So while such a port is open the thread is parked in a callback of ours. It is let out
// every 10 ms, holding the queues' locks until it is parked again.
#pragma once

#include <memory>

#include "net/dpdk/packets.hpp"

namespace gannet::net::dpdk {

// Lasts as long as the result. While anyone else has either lock, the thread stays parked.
// Throws std::system_error.
std::shared_ptr<void> gate_interrupts(QueueLock& receiving, QueueLock& transmitting);

}  // namespace gannet::net::dpdk
