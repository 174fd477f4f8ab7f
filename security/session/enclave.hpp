// A participant's own certificate and documents, once checked, and its judgement of others'. All
// that fails throws Refusal.
#pragma once

#include "security/access/permissions.hpp"
#include "security/identity/authority.hpp"
#include "security/session/certified_guard.hpp"

namespace gannet::security {

// What a participant has shown, and until when that holds.
struct Credentials {
  Certificate certificate;
  std::string signed_permissions;
  std::optional<Grant> grant;  // which it may lack where the governance lets everybody join
  std::string why_no_grant;
  WallTime until = WallTime::max();
};

// Whether the prefix has the 48 bits that follow from the subject (DDS Security 10.3.3).
bool is_derived_from(const core::GuidPrefix& prefix, const Certificate& certificate) noexcept;

class Enclave {
 public:
  Enclave(const EnclaveDocuments& documents, std::uint32_t domain, std::string domain_tag,
          WallTime now);

  core::GuidPrefix prefix_from(const core::GuidPrefix& candidate) const;
  const Credentials& own() const noexcept { return own_; }
  const PrivateKey& key() const noexcept { return key_; }
  const DomainRule& rule() const noexcept { return rule_; }

  void check_identity(const Certificate& certificate, WallTime now) const;
  // Checks the certificate and the permissions, and fills in the rest.
  void admit(Credentials& credentials, WallTime now) const;
  void admit_self(WallTime now) { admit(own_, now); }
  void set_revocations(const Document& revocations);

  // Empty if the holder may have this endpoint. `holder` is null for one without a certificate.
  std::string objection(const Credentials* holder, const core::EndpointRecord& endpoint) const;

 private:
  void find_grant(Credentials& credentials, WallTime now) const;

  const std::uint32_t domain_;
  const std::string domain_tag_;
  const std::string identity_certificates_;
  Authority identity_authority_;
  const Authority permissions_authority_;
  const PrivateKey key_;
  WallTime governed_until_ = WallTime::max();
  const DomainRule rule_;
  Credentials own_;
};

}  // namespace gannet::security
