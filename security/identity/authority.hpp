// What a participant trusts: an identity CA or a permissions CA. Immutable, so copies are cheap and
// any thread may use it; make another when the revocation list changes. All that fails throws
// Refusal.
#pragma once

#include "security/identity/certificate.hpp"

namespace gannet::security {

inline constexpr std::size_t max_signed_document_size = std::size_t{4} << 20;
inline constexpr std::size_t max_revocation_text_size = std::size_t{4} << 20;

class Authority {
 public:
  // `certificates` holds one CA, several, or a CA with those above it. `revocation_lists` holds
  // none or more lists. Each must be signed by one of those CAs.
  explicit Authority(std::string_view certificates, std::string_view revocation_lists = {});

  // Verifies the chain, its dates and that none of it is revoked. Returns the earliest time at
  // which a part of it expires. A CA without a list has revoked nothing.
  WallTime check(const Certificate& certificate, WallTime now) const;

  // The text inside an S/MIME document, if one of these CAs itself signed it and is in date. A
  // final NUL is ignored. `signer_expiry` gets the time until which that holds.
  std::string open_signed(std::string_view smime, WallTime now,
                          WallTime* signer_expiry = nullptr) const;

  // Of the first CA.
  const std::string& subject() const noexcept;

 private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

}  // namespace gannet::security
