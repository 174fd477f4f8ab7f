// Finds the secret that a participant's settings and properties ask for.
#pragma once

#include <memory>

#include "common/config.hpp"
#include "core/discovery/records.hpp"
#include "security/shared_secret.hpp"

namespace gannet::engine {

// Null if they ask for none. Throws std::exception with the file and the cause, and never a secret.
std::shared_ptr<const security::SharedSecret> load_secret(const Config& config,
                                                          std::uint32_t domain,
                                                          const core::Properties& properties);

// The properties that others may see.
core::Properties without_secrets(core::Properties properties);

}  // namespace gannet::engine
