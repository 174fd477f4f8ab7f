// Keeps a test's traffic on this machine.
#pragma once

namespace gannet::testing {

// Moves this process into a network namespace that has only a multicast-capable loopback. Where
// namespaces are refused, confines Gannet to the host's loopback instead. Call it before any thread
// starts.
void isolate_network();

// False where namespaces were refused: tests that need further hosts or a peer's programs skip.
bool network_is_isolated();

}  // namespace gannet::testing
