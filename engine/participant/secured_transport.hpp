// A transport on which only holders of a secret can read and write.
#pragma once

#include "core/base/guid.hpp"
#include "net/transport/transport.hpp"
#include "security/shared_secret.hpp"

namespace gannet::engine {

// Without a secret it returns `plain` itself, so that nobody else pays. `self` must be new and
// random.
std::unique_ptr<net::Transport> secure_transport(
    std::unique_ptr<net::Transport> plain, std::shared_ptr<const security::SharedSecret> secret,
    const core::GuidPrefix& self, std::size_t max_participants);

}  // namespace gannet::engine
