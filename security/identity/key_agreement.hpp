// One side of a handshake's Diffie-Hellman exchange (DDS Security 8.3). All that fails throws
// Refusal.
#pragma once

#include <memory>
#include <string_view>
#include <vector>

#include "security/cipher.hpp"
#include "security/identity/refusal.hpp"

struct evp_pkey_st;

namespace gannet::security {

inline constexpr std::string_view ecdh_prime256v1 = "ECDH+prime256v1-CEUM";
inline constexpr std::string_view dh_modp_2048_256 = "DH+MODP-2048-256";

// How a MODP key is written: as the bare big-endian number of the specification and Fast DDS, or as
// Cyclone DDS's DER INTEGER. An EC key is always an uncompressed point.
enum class KeyForm { bare, der_integer };

class KeyAgreement {
 public:
  // Makes a fresh key. A final NUL in the name is ignored.
  explicit KeyAgreement(std::string_view algorithm);

  // One of the two names above.
  std::string_view algorithm() const noexcept { return algorithm_; }
  std::vector<std::byte> public_key(KeyForm form = KeyForm::bare) const;
  // The form in which to answer a peer that sent this key.
  KeyForm form_of(Bytes peer_public_key) const noexcept;
  // SHA-256 of the agreed value. Takes either form, and refuses a key outside the group.
  Digest shared_secret(Bytes peer_public_key) const;

 private:
  std::string_view algorithm_;
  std::shared_ptr<evp_pkey_st> key_;
};

}  // namespace gannet::security
