// X.509 certificates and their private keys (DDS Security 10.3.1). Both classes are immutable, so
// copies are cheap and any thread may use them. All that fails throws Refusal.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "security/cipher.hpp"
#include "security/identity/refusal.hpp"

namespace gannet::security {

inline constexpr std::size_t max_certificate_text_size = std::size_t{64} << 10;
inline constexpr std::size_t max_chain_length = 10;

inline constexpr std::string_view ecdsa_sha256 = "ECDSA-SHA256";
inline constexpr std::string_view rsassa_pss_sha256 = "RSASSA-PSS-SHA256";

// One part of a subject, such as CN. The value is UTF-8.
struct NameAttribute {
  std::string name;
  std::string value;
};

class Certificate {
 public:
  // Any intermediates follow the leaf. A final NUL, which peers send, is ignored. The key is RSA of
  // 2048 to 8192 bits, or EC on P-256 or P-384.
  explicit Certificate(std::string_view pem);

  // The leaf and its intermediates, and nothing else that the text held.
  const std::string& pem() const noexcept;
  // As RFC 2253 has it, so in printable ASCII.
  const std::string& subject() const noexcept;
  const std::vector<NameAttribute>& subject_attributes() const noexcept;
  // SHA-256 of the subject's DER form.
  const Digest& subject_digest() const noexcept;
  // In hexadecimal.
  const std::string& serial_number() const noexcept;
  WallTime not_before() const noexcept;
  WallTime not_after() const noexcept;
  // `ecdsa_sha256` or `rsassa_pss_sha256`, by the kind of its key.
  std::string_view signature_algorithm() const noexcept;
  [[nodiscard]] bool verify(Bytes data, Bytes signature) const;

  struct Parts;  // in openssl.hpp
  const Parts& parts() const noexcept { return *parts_; }

 private:
  std::shared_ptr<const Parts> parts_;
};

class PrivateKey {
 public:
  // Never asks at the terminal for a password that is missing.
  explicit PrivateKey(std::string_view pem, std::string_view password = {});

  // By the `signature_algorithm` of its certificate.
  std::vector<std::byte> sign(Bytes data) const;
  bool belongs_to(const Certificate& certificate) const;

  struct Parts;  // in openssl.hpp
  const Parts& parts() const noexcept { return *parts_; }

 private:
  std::shared_ptr<const Parts> parts_;
};

}  // namespace gannet::security
