// The security that a participant's settings and properties ask for.
#pragma once

#include "common/config.hpp"
#include "net/transport/transport.hpp"
#include "security/session/certified_guard.hpp"
#include "security/shared_secret.hpp"
#include "shm/exchange/exchange.hpp"

namespace gannet::engine {

// Null if they ask for none. Throws std::exception with the file and the cause, and never a secret.
std::shared_ptr<const security::SharedSecret> load_secret(const Config& config,
                                                          std::uint32_t domain,
                                                          const core::Properties& properties);

class Protection {
 public:
  // Throws like `load_secret`.
  Protection(const Config& config, std::uint32_t domain, const core::Properties& properties);

  const core::GuidPrefix& prefix() const noexcept { return prefix_; }
  std::unique_ptr<net::Transport> protect(std::unique_ptr<net::Transport> plain,
                                          std::size_t max_participants) const;
  shm::Prover prover() const;
  // Null without a certificate. It lasts as long as the discovery that has taken it.
  const security::CertifiedGuard* guard() const noexcept { return guard_; }
  std::unique_ptr<core::Guard> take_guard() noexcept { return std::move(owned_guard_); }

 private:
  const std::shared_ptr<const security::SharedSecret> secret_;
  std::unique_ptr<security::CertifiedGuard> owned_guard_;
  const security::CertifiedGuard* const guard_;
  const core::GuidPrefix prefix_;
};

// The properties that others may see.
core::Properties without_secrets(core::Properties properties);

}  // namespace gannet::engine
