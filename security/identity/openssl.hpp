// OpenSSL's objects with owners. Only the sources that call OpenSSL include this.
#pragma once

#include <openssl/bn.h>
#include <openssl/pem.h>
#include <openssl/pkcs7.h>
#include <openssl/x509.h>

#include "security/identity/certificate.hpp"

namespace gannet::security {
namespace openssl {

struct Release {
  void operator()(ASN1_STRING* object) const noexcept { ASN1_STRING_free(object); }
  void operator()(BIGNUM* object) const noexcept { BN_free(object); }
  void operator()(BIO* object) const noexcept { BIO_free(object); }
  void operator()(EVP_MD_CTX* object) const noexcept { EVP_MD_CTX_free(object); }
  void operator()(EVP_PKEY* object) const noexcept { EVP_PKEY_free(object); }
  void operator()(EVP_PKEY_CTX* object) const noexcept { EVP_PKEY_CTX_free(object); }
  void operator()(PKCS7* object) const noexcept { PKCS7_free(object); }
  void operator()(X509* object) const noexcept { X509_free(object); }
  void operator()(X509_CRL* object) const noexcept { X509_CRL_free(object); }
  void operator()(X509_EXTENSION* object) const noexcept { X509_EXTENSION_free(object); }
  void operator()(X509_REVOKED* object) const noexcept { X509_REVOKED_free(object); }
  void operator()(X509_STORE* object) const noexcept { X509_STORE_free(object); }
  void operator()(X509_STORE_CTX* object) const noexcept { X509_STORE_CTX_free(object); }
  // A stack only borrows its certificates.
  void operator()(STACK_OF(X509) * object) const noexcept { sk_X509_free(object); }
  void operator()(char* memory) const noexcept { OPENSSL_free(memory); }
  void operator()(unsigned char* memory) const noexcept { OPENSSL_free(memory); }
};
template <class Object>
using Owned = std::unique_ptr<Object, Release>;
using Certificates = std::vector<Owned<X509>>;

inline const unsigned char* octets(const std::byte* bytes) noexcept {
  return reinterpret_cast<const unsigned char*>(bytes);
}
inline unsigned char* octets(std::byte* bytes) noexcept {
  return reinterpret_cast<unsigned char*>(bytes);
}

// Throws Refusal with OpenSSL's reason behind `what`, and leaves this thread's error queue empty.
[[noreturn]] void fail(std::string_view what);
inline void need(bool holds, std::string_view what) {
  if (!holds) fail(what);
}
template <class Object>
Owned<Object> own(Object* object, std::string_view what = "OpenSSL is out of memory") {
  need(object != nullptr, what);
  return Owned<Object>(object);
}

std::string_view without_final_nul(std::string_view text) noexcept;
// Reads `text` in place. Refuses more than `limit` bytes, and calls them `what`.
Owned<BIO> reader(std::string_view text, std::size_t limit, std::string_view what);
Owned<BIO> writer();
std::string written(BIO* writer);

// At least one, in the order of the text.
Certificates read_certificates(std::string_view pem, std::size_t limit);
// None if the text is blank.
std::vector<Owned<X509_CRL>> read_revocation_lists(std::string_view pem);
Owned<STACK_OF(X509)> stack_of(std::span<const Owned<X509>> certificates);

// As RFC 2253 has it.
std::string name_text(const X509_NAME* name);
std::string subject_in_quotes(const X509* certificate);
WallTime time_of(const ASN1_TIME* time);

}  // namespace openssl

struct Certificate::Parts {
  openssl::Certificates chain;  // the leaf first
  std::string pem;
  std::string subject;
  std::vector<NameAttribute> subject_attributes;
  Digest subject_digest{};
  std::string serial_number;
  WallTime not_before;
  WallTime not_after;

  X509* leaf() const noexcept { return chain.front().get(); }
};

struct PrivateKey::Parts {
  openssl::Owned<EVP_PKEY> key;
};

}  // namespace gannet::security
