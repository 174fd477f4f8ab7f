#include "security/identity/authority.hpp"

#include <openssl/err.h>
#include <openssl/x509v3.h>

#include <algorithm>

#include "security/identity/openssl.hpp"

namespace gannet::security {
namespace {

using openssl::subject_in_quotes;

constexpr std::size_t max_authority_text_size = std::size_t{1} << 20;

bool has_signed_certificate(X509* issuer, X509* certificate) {
  return X509_check_issued(issuer, certificate) == X509_V_OK &&
         X509_verify(certificate, X509_get0_pubkey(issuer)) == 1;
}

// `link` is the certificate that was asked about, or a CA above it.
std::string link_name(const X509* link, const X509* leaf, const std::string& role) {
  const std::string called = role + ' ' + subject_in_quotes(leaf);
  return link == leaf ? called : "the CA " + subject_in_quotes(link) + " above " + called;
}

std::string chain_fault(int error, const X509* link, const std::string& trusted) {
  switch (error) {
    case X509_V_ERR_CERT_HAS_EXPIRED:
      return " expired at " + date_text(openssl::time_of(X509_get0_notAfter(link)));
    case X509_V_ERR_CERT_NOT_YET_VALID:
      return " is not valid before " + date_text(openssl::time_of(X509_get0_notBefore(link)));
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT:
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_SELF_SIGNED_CERT_IN_CHAIN:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE: {
      const std::string issuer = openssl::name_text(X509_get_issuer_name(link));
      return " was issued by " + std::string(issuer == trusted ? "another CA named " : "") +
             in_quotes(issuer) + ", not by the trusted CA " + in_quotes(trusted);
    }
    default:
      return std::string(" is refused: ") + X509_verify_cert_error_string(error);
  }
}

// For a refusal alone: the document's own word on who signed it.
std::string claimed_signer(PKCS7* document) {
  const openssl::Owned<STACK_OF(X509)> signers(PKCS7_get0_signers(document, nullptr, 0));
  ERR_clear_error();
  return signers ? subject_in_quotes(sk_X509_value(signers.get(), 0)) : "an unknown certificate";
}

void check_document_digest(PKCS7* document) {
  X509_ALGOR* digest = nullptr;
  PKCS7_SIGNER_INFO_get0_algs(sk_PKCS7_SIGNER_INFO_value(PKCS7_get_signer_info(document), 0),
                              nullptr, &digest, nullptr);
  const EVP_MD* known = EVP_get_digestbyobj(digest->algorithm);
  if (known == nullptr || EVP_MD_get_size(known) < 32) {
    throw Refusal("the document is signed with a digest weaker than SHA-256");
  }
}

// `openssl smime -text` puts a MIME header before the text. The specification's example has none.
std::string without_mime_header(std::string content) {
  const auto input = openssl::reader(content, content.size(), "the document");
  const auto output = openssl::writer();
  if (SMIME_text(input.get(), output.get()) == 1) return openssl::written(output.get());
  ERR_clear_error();
  return content;
}

}  // namespace

struct Authority::Parts {
  struct RevocationList {
    openssl::Owned<X509_CRL> list;
    const X509* signer;
  };

  openssl::Certificates certificates;
  // Those of `certificates` that no other of them issued, so a chain is checked to its very top.
  openssl::Owned<X509_STORE> anchors;
  std::vector<RevocationList> revocation_lists;
  std::string subject;

  void add(openssl::Owned<X509_CRL> list);
  WallTime check(X509* leaf, std::span<const openssl::Owned<X509>> intermediates, WallTime now,
                 const std::string& role) const;
  // The rest of a sentence about `link`. Empty if it stands.
  std::string revocation_of(X509* link, const X509* issuer, WallTime now) const;
};

void Authority::Parts::add(openssl::Owned<X509_CRL> list) {
  const X509_NAME* issuer = X509_CRL_get_issuer(list.get());
  const auto signer = std::ranges::find_if(certificates, [&](const auto& candidate) {
    return X509_NAME_cmp(issuer, X509_get_subject_name(candidate.get())) == 0 &&
           X509_CRL_verify(list.get(), X509_get0_pubkey(candidate.get())) == 1;
  });
  ERR_clear_error();
  if (signer == certificates.end()) {
    throw Refusal("the revocation list of " + in_quotes(openssl::name_text(issuer)) +
                  " is not signed by the trusted CA " + in_quotes(subject) +
                  " or by another in its file");
  }
  X509_CRL_sort(list.get());  // or the first look-up would, while another thread reads
  revocation_lists.push_back({std::move(list), signer->get()});
}

// A list counts even before its own date: the clock that wrote it may be ahead of ours.
std::string Authority::Parts::revocation_of(X509* link, const X509* issuer, WallTime now) const {
  for (const auto& [list, signer] : revocation_lists) {
    if (X509_NAME_cmp(X509_get_subject_name(signer), X509_get_subject_name(issuer)) != 0 ||
        EVP_PKEY_eq(X509_get0_pubkey(signer), X509_get0_pubkey(issuer)) != 1) {
      continue;
    }
    X509_REVOKED* entry = nullptr;
    if (X509_CRL_get0_by_cert(list.get(), &entry, link) == 1) {
      return " was revoked at " +
             date_text(openssl::time_of(X509_REVOKED_get0_revocationDate(entry)));
    }
    const ASN1_TIME* next = X509_CRL_get0_nextUpdate(list.get());
    if (next != nullptr && openssl::time_of(next) <= now) {
      return " cannot be checked: the revocation list of " + subject_in_quotes(signer) +
             " expired at " + date_text(openssl::time_of(next));
    }
  }
  return {};
}

WallTime Authority::Parts::check(X509* leaf, std::span<const openssl::Owned<X509>> intermediates,
                                 WallTime now, const std::string& role) const {
  const auto helpers = openssl::stack_of(certificates);
  for (const auto& intermediate : intermediates) sk_X509_push(helpers.get(), intermediate.get());
  const auto context = openssl::own(X509_STORE_CTX_new());
  openssl::need(X509_STORE_CTX_init(context.get(), anchors.get(), leaf, helpers.get()) == 1,
                "OpenSSL cannot check certificates");
  X509_VERIFY_PARAM* settings = X509_STORE_CTX_get0_param(context.get());
  X509_VERIFY_PARAM_set_time(settings, now.time_since_epoch().count());
  X509_VERIFY_PARAM_set_flags(settings, X509_V_FLAG_PARTIAL_CHAIN);
  X509_VERIFY_PARAM_set_depth(settings, max_chain_length);
  X509_VERIFY_PARAM_set_auth_level(settings, 2);  // 112 bits: no SHA-1, no RSA below 2048
  const bool good = X509_verify_cert(context.get()) == 1;
  ERR_clear_error();
  if (!good) {
    const X509* current = X509_STORE_CTX_get_current_cert(context.get());
    const X509* link = current == nullptr || X509_cmp(current, leaf) == 0 ? leaf : current;
    throw Refusal(link_name(link, leaf, role) +
                  chain_fault(X509_STORE_CTX_get_error(context.get()), link, subject));
  }

  const STACK_OF(X509)* chain = X509_STORE_CTX_get0_chain(context.get());
  WallTime expiry = WallTime::max();
  for (int index = 0; index < sk_X509_num(chain); ++index) {
    X509* link = sk_X509_value(chain, index);
    expiry = std::min(expiry, openssl::time_of(X509_get0_notAfter(link)));
    if (index + 1 == sk_X509_num(chain)) break;
    const std::string fault = revocation_of(link, sk_X509_value(chain, index + 1), now);
    if (!fault.empty()) throw Refusal(link_name(link, leaf, role) + fault);
  }
  return expiry;
}

Authority::Authority(std::string_view certificates, std::string_view revocation_lists) {
  auto parts = std::make_shared<Parts>();
  parts->certificates = openssl::read_certificates(certificates, max_authority_text_size);
  parts->subject = openssl::name_text(X509_get_subject_name(parts->certificates.front().get()));
  parts->anchors = openssl::own(X509_STORE_new());
  for (const auto& certificate : parts->certificates) {
    const bool has_issuer = X509_self_signed(certificate.get(), 0) != 1 &&
                            std::ranges::any_of(parts->certificates, [&](const auto& other) {
                              return has_signed_certificate(other.get(), certificate.get());
                            });
    openssl::need(has_issuer || X509_STORE_add_cert(parts->anchors.get(), certificate.get()) == 1,
                  "a CA's certificate is damaged");
  }
  ERR_clear_error();
  for (auto& list : openssl::read_revocation_lists(revocation_lists)) parts->add(std::move(list));
  parts_ = std::move(parts);
}

const std::string& Authority::subject() const noexcept { return parts_->subject; }

WallTime Authority::check(const Certificate& certificate, WallTime now) const {
  const Certificate::Parts& given = certificate.parts();
  return parts_->check(given.leaf(), std::span(given.chain).subspan(1), now, "the certificate");
}

std::string Authority::open_signed(std::string_view smime, WallTime now,
                                   WallTime* signer_expiry) const {
  const auto input = openssl::reader(smime, max_signed_document_size, "the signed document");
  BIO* detached = nullptr;
  const openssl::Owned<PKCS7> document(SMIME_read_PKCS7(input.get(), &detached));
  const openssl::Owned<BIO> content(detached);
  openssl::need(document && PKCS7_type_is_signed(document.get()) && document->d.sign != nullptr,
                "the document is not signed in S/MIME form");
  if (sk_PKCS7_SIGNER_INFO_num(PKCS7_get_signer_info(document.get())) != 1) {
    throw Refusal("the document must have exactly one signature");
  }

  // The signer is sought among our CAs alone. Otherwise, where one CA serves for identities and
  // permissions, every participant could sign its own (CVE-2023-24010).
  const auto trusted = openssl::stack_of(parts_->certificates);
  const openssl::Owned<STACK_OF(X509)> signers(
      PKCS7_get0_signers(document.get(), trusted.get(), PKCS7_NOINTERN));
  if (!signers) {
    throw Refusal("the document is signed by " + claimed_signer(document.get()) +
                  ", not by the permissions CA " + in_quotes(parts_->subject) + " itself");
  }
  X509* signer = sk_X509_value(signers.get(), 0);
  check_document_digest(document.get());
  const auto output = openssl::writer();
  if (PKCS7_verify(document.get(), signers.get(), nullptr, content.get(), output.get(),
                   PKCS7_NOINTERN | PKCS7_NOVERIFY) != 1) {
    ERR_clear_error();
    throw Refusal("the document is not what the permissions CA " + subject_in_quotes(signer) +
                  " signed: it was changed, or the signature is forged");
  }
  const WallTime expiry = parts_->check(signer, {}, now, "the permissions CA");
  if (signer_expiry != nullptr) *signer_expiry = expiry;
  return without_mime_header(openssl::written(output.get()));
}

}  // namespace gannet::security
