// Issues certificates and revocation lists, and signs documents. All is PEM or S/MIME text, and all
// that fails throws security::Refusal. Nothing is checked for sense, so tests can issue what must
// be refused.
#pragma once

#include <span>

#include "security/identity/certificate.hpp"

namespace gannet::keys {

using security::WallTime;

enum class KeyKind { ec, rsa };  // P-256, and 2048 bits: the two that every vendor takes

struct Validity {
  WallTime not_before;
  WallTime not_after;
};

WallTime wall_time();
// It begins a day ago, since clocks differ and Fast DDS reads a grant's dates as local time.
Validity valid_for(std::chrono::seconds span = std::chrono::days(3650));

struct Credential {
  std::string certificate;  // followed by the intermediate CAs above it
  std::string key;
};

struct Request {
  std::string common_name;  // the subject is CN=common_name
  KeyKind kind = KeyKind::ec;
  Validity validity = valid_for();
};

Credential make_authority(const Request& request);
Credential issue_authority(const Credential& issuer, const Request& request);
Credential issue(const Credential& issuer, const Request& request);
// Another certificate for the same subject and key.
std::string reissue(const Credential& issuer, const security::Certificate& certificate,
                    const Validity& validity);

// Revokes these as of now, and all that the issuer's lists in `earlier` did. Lists of other issuers
// in `earlier` follow unchanged.
std::string revocation_list(const Credential& issuer,
                            std::span<const security::Certificate> revoked,
                            const Validity& validity = valid_for(), std::string_view earlier = {});

// As `openssl smime -sign -text` does.
std::string sign_document(const Credential& signer, std::string_view xml);

}  // namespace gannet::keys
