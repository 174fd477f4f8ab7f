#include "tools/keys/issuer.hpp"

#include <openssl/x509v3.h>

#include "security/identity/authority.hpp"
#include "security/identity/openssl.hpp"

namespace gannet::keys {
namespace {

using namespace security::openssl;
using security::Certificate;
using security::Refusal;

enum class Role { authority, participant };

// A credential, opened.
struct Signer {
  explicit Signer(const Credential& credential)
      : own(credential.certificate), secret(credential.key) {
    if (!secret.belongs_to(own)) {
      throw Refusal("the private key does not belong to the CA " +
                    security::in_quotes(own.subject()));
    }
  }
  X509* certificate() const { return own.parts().leaf(); }
  EVP_PKEY* key() const { return secret.parts().key.get(); }
  // What follows a certificate that it issued.
  std::string chain() const { return X509_self_signed(certificate(), 0) == 1 ? "" : own.pem(); }

  Certificate own;
  security::PrivateKey secret;
};

Owned<EVP_PKEY> make_key(KeyKind kind) {
  return own(kind == KeyKind::ec ? EVP_PKEY_Q_keygen(nullptr, nullptr, "EC", "P-256")
                                 : EVP_PKEY_Q_keygen(nullptr, nullptr, "RSA", std::size_t{2048}),
             "OpenSSL makes no key");
}

std::string key_text(const EVP_PKEY* key) {
  const auto output = writer();
  need(PEM_write_bio_PrivateKey(output.get(), key, nullptr, nullptr, 0, nullptr, nullptr) == 1,
       "a key cannot be written");
  return written(output.get());
}

Owned<ASN1_TIME> asn1_time(WallTime time) {
  return own(ASN1_TIME_set(nullptr, time.time_since_epoch().count()), "a date is out of range");
}

Owned<X509_EXTENSION> extension(X509V3_CTX& context, int kind, const char* value) {
  return own(X509V3_EXT_conf_nid(nullptr, &context, kind, value), "an extension cannot be made");
}

Owned<X509> draft_for(EVP_PKEY* key, const Validity& validity) {
  auto draft = own(X509_new());
  const auto serial = own(BN_new());
  need(X509_set_version(draft.get(), X509_VERSION_3) == 1 &&
           BN_rand(serial.get(), 127, BN_RAND_TOP_ONE, BN_RAND_BOTTOM_ANY) == 1 &&
           BN_to_ASN1_INTEGER(serial.get(), X509_get_serialNumber(draft.get())) != nullptr &&
           X509_set1_notBefore(draft.get(), asn1_time(validity.not_before).get()) == 1 &&
           X509_set1_notAfter(draft.get(), asn1_time(validity.not_after).get()) == 1 &&
           X509_set_pubkey(draft.get(), key) == 1,
       "a certificate cannot be made");
  return draft;
}

std::string sign_draft(X509* draft, Role role, X509* issuer, EVP_PKEY* issuer_key) {
  need(X509_set_issuer_name(draft, X509_get_subject_name(issuer)) == 1, "a name cannot be copied");
  X509V3_CTX context{};
  X509V3_set_ctx(&context, issuer, draft, nullptr, nullptr, 0);
  const auto add = [&](int kind, const char* value) {
    need(X509_add_ext(draft, extension(context, kind, value).get(), -1) == 1,
         "an extension cannot be added");
  };
  const bool authority = role == Role::authority;
  add(NID_basic_constraints, authority ? "critical,CA:TRUE" : "critical,CA:FALSE");
  add(NID_key_usage,
      authority ? "critical,digitalSignature,keyCertSign,cRLSign" : "critical,digitalSignature");
  add(NID_subject_key_identifier, "hash");
  if (issuer != draft && X509_get0_subject_key_id(issuer) != nullptr) {
    add(NID_authority_key_identifier, "keyid");
  }
  const auto output = writer();
  need(X509_sign(draft, issuer_key, EVP_sha256()) > 0 &&
           PEM_write_bio_X509(output.get(), draft) == 1,
       "a certificate cannot be signed");
  return written(output.get());
}

// Without an issuer it signs itself.
Credential make_credential(const Signer* issuer, const Request& request, Role role) {
  const auto key = make_key(request.kind);
  const auto draft = draft_for(key.get(), request.validity);
  need(X509_NAME_add_entry_by_NID(
           X509_get_subject_name(draft.get()), NID_commonName, MBSTRING_UTF8,
           reinterpret_cast<const unsigned char*>(request.common_name.c_str()), -1, -1, 0) == 1,
       security::in_quotes(request.common_name) + " cannot be a certificate's name");
  return {issuer == nullptr ? sign_draft(draft.get(), role, draft.get(), key.get())
                            : sign_draft(draft.get(), role, issuer->certificate(), issuer->key()) +
                                  issuer->chain(),
          key_text(key.get())};
}

void add_once(X509_CRL* list, const ASN1_INTEGER* serial, const ASN1_TIME* date) {
  if (X509_CRL_get0_by_serial(list, nullptr, serial) != 0) return;
  auto entry = own(X509_REVOKED_new());
  need(X509_REVOKED_set_serialNumber(entry.get(), own(ASN1_INTEGER_dup(serial)).get()) == 1 &&
           X509_REVOKED_set_revocationDate(entry.get(), own(ASN1_TIME_dup(date)).get()) == 1 &&
           X509_CRL_add0_revoked(list, entry.release()) == 1,
       "a revocation cannot be listed");
}

}  // namespace

WallTime wall_time() {
  return std::chrono::floor<std::chrono::seconds>(std::chrono::system_clock::now());
}

Validity valid_for(std::chrono::seconds span) {
  const WallTime now = wall_time();
  return {now - std::chrono::days(1), now + span};
}

Credential make_authority(const Request& request) {
  return make_credential(nullptr, request, Role::authority);
}

Credential issue_authority(const Credential& issuer, const Request& request) {
  const Signer signer(issuer);
  return make_credential(&signer, request, Role::authority);
}

Credential issue(const Credential& issuer, const Request& request) {
  const Signer signer(issuer);
  return make_credential(&signer, request, Role::participant);
}

std::string reissue(const Credential& issuer, const Certificate& certificate,
                    const Validity& validity) {
  const Signer signer(issuer);
  const X509* old = certificate.parts().leaf();
  const auto draft = draft_for(X509_get0_pubkey(old), validity);
  need(X509_set_subject_name(draft.get(), X509_get_subject_name(old)) == 1,
       "a name cannot be copied");
  return sign_draft(draft.get(), Role::participant, signer.certificate(), signer.key()) +
         signer.chain();
}

std::string revocation_list(const Credential& issuer, std::span<const Certificate> revoked,
                            const Validity& validity, std::string_view earlier) {
  const Signer signer(issuer);
  const X509_NAME* name = X509_get_subject_name(signer.certificate());
  const auto list = own(X509_CRL_new());
  need(X509_CRL_set_version(list.get(), X509_CRL_VERSION_2) == 1 &&
           X509_CRL_set_issuer_name(list.get(), name) == 1 &&
           X509_CRL_set1_lastUpdate(list.get(), asn1_time(validity.not_before).get()) == 1 &&
           X509_CRL_set1_nextUpdate(list.get(), asn1_time(validity.not_after).get()) == 1,
       "a revocation list cannot be made");

  const auto others = writer();
  for (const auto& old : read_revocation_lists(earlier)) {
    if (X509_NAME_cmp(X509_CRL_get_issuer(old.get()), name) != 0) {
      need(PEM_write_bio_X509_CRL(others.get(), old.get()) == 1, "a revocation list is damaged");
      continue;
    }
    const STACK_OF(X509_REVOKED)* entries = X509_CRL_get_REVOKED(old.get());
    for (int index = 0; index < sk_X509_REVOKED_num(entries); ++index) {
      const X509_REVOKED* entry = sk_X509_REVOKED_value(entries, index);
      add_once(list.get(), X509_REVOKED_get0_serialNumber(entry),
               X509_REVOKED_get0_revocationDate(entry));
    }
  }
  const auto now = asn1_time(wall_time());
  for (const Certificate& certificate : revoked) {
    add_once(list.get(), X509_get0_serialNumber(certificate.parts().leaf()), now.get());
  }

  // RFC 5280 wants a number that grows with each list, as the count of its entries does.
  const auto number = own(ASN1_INTEGER_new());
  const int count = std::max(sk_X509_REVOKED_num(X509_CRL_get_REVOKED(list.get())), 0);
  const auto output = writer();
  need(ASN1_INTEGER_set(number.get(), count) == 1 &&
           X509_CRL_add1_ext_i2d(list.get(), NID_crl_number, number.get(), 0, 0) == 1 &&
           X509_CRL_sort(list.get()) == 1 &&
           X509_CRL_sign(list.get(), signer.key(), EVP_sha256()) > 0 &&
           PEM_write_bio_X509_CRL(output.get(), list.get()) == 1,
       "a revocation list cannot be signed");
  return written(output.get()) + written(others.get());
}

std::string sign_document(const Credential& signer, std::string_view xml) {
  const Signer opened(signer);
  const auto input = reader(xml, security::max_signed_document_size, "the document");
  constexpr int flags = PKCS7_TEXT | PKCS7_DETACHED | PKCS7_STREAM | PKCS7_NOSMIMECAP;
  const auto document =
      own(PKCS7_sign(opened.certificate(), opened.key(), nullptr, input.get(), flags),
          "the document cannot be signed");
  const auto output = writer();
  need(SMIME_write_PKCS7(output.get(), document.get(), input.get(), flags) == 1,
       "the document cannot be signed");
  return written(output.get());
}

}  // namespace gannet::keys
