// DDS Security's built-in plug-ins for one participant, as the engine sees them.
#pragma once

#include <chrono>
#include <memory>

#include "core/discovery/guard.hpp"
#include "security/crypto/keyring.hpp"

namespace gannet::security {

struct Document {
  std::string name;  // of its file or property, for messages
  std::string text;

  friend bool operator==(const Document&, const Document&) = default;
};

struct EnclaveDocuments {
  Document identity_authority;
  Document certificate;
  Document private_key;
  Document permissions_authority;
  Document governance;
  Document permissions;
  Document revocations;  // may be empty
  std::string password;
};

// The clock and the files, which are asked about once a second.
class EnclaveHost {
 public:
  virtual ~EnclaveHost() = default;

  virtual std::chrono::sys_seconds wall_time() const noexcept = 0;
  // Nothing while they are as they were. Throws std::exception with the file and the cause.
  virtual std::optional<Document> changed_revocations() = 0;
};

// One thread at a time owns it, but for what the first three functions return.
class CertifiedGuard : public core::Guard {
 public:
  virtual const core::GuidPrefix& prefix() const noexcept = 0;
  virtual const DomainRule& rule() const noexcept = 0;
  virtual std::shared_ptr<Keyring> keyring() const noexcept = 0;

  // What only this participant and that peer can say of the statement. Nothing for a stranger.
  virtual std::optional<Digest> proof(const core::GuidPrefix& peer,
                                      const std::string& statement) const = 0;
  // Why each participant that is heard is not admitted.
  virtual std::vector<std::pair<core::GuidPrefix, std::string>> refusals(
      core::Instant now) const = 0;
};

// The prefix is made from `candidate`. Throws std::runtime_error with the document and the cause.
std::unique_ptr<CertifiedGuard> make_guard(const EnclaveDocuments& documents, std::uint32_t domain,
                                           const std::string& domain_tag,
                                           const core::GuidPrefix& candidate,
                                           std::unique_ptr<EnclaveHost> host);

}  // namespace gannet::security
