// Finds the certificate and the documents that a participant's settings and properties name.
#pragma once

#include "common/config.hpp"
#include "security/session/certified_guard.hpp"

namespace gannet::engine {

// Null if they name none. Throws std::exception with the file and the cause, and never a secret.
std::unique_ptr<security::CertifiedGuard> load_enclave(const Config& config, std::uint32_t domain,
                                                       const core::Properties& properties);

bool has_enclave(const Config& config);
bool is_enclave_property(std::string_view name) noexcept;

}  // namespace gannet::engine
