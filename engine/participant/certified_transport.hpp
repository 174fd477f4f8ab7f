// A transport that protects and checks each datagram with the keys that discovery has exchanged.
#pragma once

#include "net/transport/transport.hpp"
#include "security/session/certified_guard.hpp"

namespace gannet::engine {

// Without a guard it returns `plain` itself, so that nobody else pays.
std::unique_ptr<net::Transport> certify_transport(std::unique_ptr<net::Transport> plain,
                                                  const security::CertifiedGuard* guard);

}  // namespace gannet::engine
