#include "security/identity/certificate.hpp"

#include <openssl/err.h>
#include <openssl/rsa.h>

#include <algorithm>
#include <array>

#include "security/identity/openssl.hpp"

namespace gannet::security {
namespace {

bool is_rsa_key(const EVP_PKEY* key) noexcept {
  const int kind = EVP_PKEY_get_base_id(key);
  return kind == EVP_PKEY_RSA || kind == EVP_PKEY_RSA_PSS;
}

void check_key_kind(const EVP_PKEY* key, const std::string& whose) {
  if (key == nullptr) openssl::fail(whose + " cannot be read");
  const int bits = EVP_PKEY_get_bits(key);
  if (is_rsa_key(key) && bits >= 2048 && bits <= 8192) return;
  if (EVP_PKEY_get_base_id(key) == EVP_PKEY_EC) {
    std::array<char, 64> curve{};
    EVP_PKEY_get_group_name(key, curve.data(), curve.size(), nullptr);
    const int known = OBJ_sn2nid(curve.data());
    if (known == NID_X9_62_prime256v1 || known == NID_secp384r1) return;
  }
  const char* kind = EVP_PKEY_get0_type_name(key);
  throw Refusal(whose + " is " + (kind == nullptr ? "unknown" : kind) + " with " +
                std::to_string(bits) +
                " bits: it must be RSA with 2048 to 8192 bits, or EC on P-256 or P-384");
}

std::vector<NameAttribute> attributes_in_name(const X509_NAME* name) {
  std::vector<NameAttribute> attributes;
  for (int index = 0; index < X509_NAME_entry_count(name); ++index) {
    const X509_NAME_ENTRY* entry = X509_NAME_get_entry(name, index);
    const ASN1_OBJECT* kind = X509_NAME_ENTRY_get_object(entry);
    std::array<char, 128> number{};
    OBJ_obj2txt(number.data(), number.size(), kind, 1);
    const int known = OBJ_obj2nid(kind);
    unsigned char* letters = nullptr;
    const int size = ASN1_STRING_to_UTF8(&letters, X509_NAME_ENTRY_get_data(entry));
    const openssl::Owned<unsigned char> owner(letters);
    openssl::need(size >= 0, "a certificate has a subject that is not text");
    attributes.push_back({known == NID_undef ? number.data() : OBJ_nid2sn(known),
                          std::string(letters, letters + size)});
  }
  return attributes;
}

// A signer salts with as many bytes as the digest has, and a verifier takes any salt (8.2).
bool choose_rsa_padding(EVP_PKEY_CTX* context, const EVP_PKEY* key, int salt_size) {
  return !is_rsa_key(key) || (EVP_PKEY_CTX_set_rsa_padding(context, RSA_PKCS1_PSS_PADDING) > 0 &&
                              EVP_PKEY_CTX_set_rsa_pss_saltlen(context, salt_size) > 0);
}

struct KeyPassword {
  std::string_view text;
  bool asked = false;

  static int give(char* buffer, int size, int /*writing*/, void* self) {
    auto& password = *static_cast<KeyPassword*>(self);
    password.asked = true;
    if (password.text.empty() || password.text.size() > static_cast<std::size_t>(size)) return -1;
    std::ranges::copy(password.text, buffer);
    return static_cast<int>(password.text.size());
  }
};

}  // namespace

Certificate::Certificate(std::string_view pem) {
  auto parts = std::make_shared<Parts>();
  parts->chain = openssl::read_certificates(pem, max_certificate_text_size);
  const X509* leaf = parts->leaf();
  const X509_NAME* name = X509_get_subject_name(leaf);
  parts->subject = openssl::name_text(name);
  const std::string called = "the certificate " + in_quotes(parts->subject);
  if (parts->chain.size() > max_chain_length) {
    throw Refusal(called + " comes in a chain of " + std::to_string(parts->chain.size()) +
                  ", and the limit is " + std::to_string(max_chain_length));
  }
  check_key_kind(X509_get0_pubkey(leaf), "the key of " + called);

  const auto output = openssl::writer();
  for (const auto& link : parts->chain) {
    openssl::need(PEM_write_bio_X509(output.get(), link.get()) == 1, "a certificate is damaged");
  }
  parts->pem = openssl::written(output.get());
  parts->subject_attributes = attributes_in_name(name);
  openssl::need(X509_NAME_digest(name, EVP_sha256(), openssl::octets(parts->subject_digest.data()),
                                 nullptr) == 1,
                "OpenSSL refuses SHA-256");
  const auto serial = openssl::own(ASN1_INTEGER_to_BN(X509_get0_serialNumber(leaf), nullptr));
  parts->serial_number = openssl::own(BN_bn2hex(serial.get())).get();
  parts->not_before = openssl::time_of(X509_get0_notBefore(leaf));
  parts->not_after = openssl::time_of(X509_get0_notAfter(leaf));
  parts_ = std::move(parts);
}

const std::string& Certificate::pem() const noexcept { return parts_->pem; }
const std::string& Certificate::subject() const noexcept { return parts_->subject; }
const std::vector<NameAttribute>& Certificate::subject_attributes() const noexcept {
  return parts_->subject_attributes;
}
const Digest& Certificate::subject_digest() const noexcept { return parts_->subject_digest; }
const std::string& Certificate::serial_number() const noexcept { return parts_->serial_number; }
WallTime Certificate::not_before() const noexcept { return parts_->not_before; }
WallTime Certificate::not_after() const noexcept { return parts_->not_after; }

std::string_view Certificate::signature_algorithm() const noexcept {
  return is_rsa_key(X509_get0_pubkey(parts_->leaf())) ? rsassa_pss_sha256 : ecdsa_sha256;
}

bool Certificate::verify(Bytes data, Bytes signature) const {
  EVP_PKEY* key = X509_get0_pubkey(parts_->leaf());
  if (signature.empty() || signature.size() > static_cast<std::size_t>(EVP_PKEY_get_size(key))) {
    return false;
  }
  const auto context = openssl::own(EVP_MD_CTX_new());
  EVP_PKEY_CTX* settings = nullptr;
  const bool good =
      EVP_DigestVerifyInit(context.get(), &settings, EVP_sha256(), nullptr, key) == 1 &&
      choose_rsa_padding(settings, key, RSA_PSS_SALTLEN_AUTO) &&
      EVP_DigestVerify(context.get(), openssl::octets(signature.data()), signature.size(),
                       openssl::octets(data.data()), data.size()) == 1;
  ERR_clear_error();
  return good;
}

PrivateKey::PrivateKey(std::string_view pem, std::string_view password) {
  const auto input = openssl::reader(pem, max_certificate_text_size, "the private key");
  KeyPassword given{password};
  openssl::Owned<EVP_PKEY> key(
      PEM_read_bio_PrivateKey(input.get(), nullptr, KeyPassword::give, &given));
  ERR_clear_error();
  if (!key) {
    if (!given.asked) throw Refusal("there is no private key in PEM form");
    throw Refusal(password.empty() ? "the private key is encrypted, and no password is given"
                                   : "the password does not open the private key");
  }
  check_key_kind(key.get(), "the private key");
  parts_ = std::make_shared<Parts>(Parts{std::move(key)});
}

std::vector<std::byte> PrivateKey::sign(Bytes data) const {
  EVP_PKEY* key = parts_->key.get();
  const auto context = openssl::own(EVP_MD_CTX_new());
  EVP_PKEY_CTX* settings = nullptr;
  auto size = static_cast<std::size_t>(EVP_PKEY_get_size(key));
  std::vector<std::byte> signature(size);
  openssl::need(EVP_DigestSignInit(context.get(), &settings, EVP_sha256(), nullptr, key) == 1 &&
                    choose_rsa_padding(settings, key, RSA_PSS_SALTLEN_DIGEST) &&
                    EVP_DigestSign(context.get(), openssl::octets(signature.data()), &size,
                                   openssl::octets(data.data()), data.size()) == 1,
                "the private key cannot sign");
  signature.resize(size);
  return signature;
}

bool PrivateKey::belongs_to(const Certificate& certificate) const {
  const bool belongs = X509_check_private_key(certificate.parts().leaf(), parts_->key.get()) == 1;
  ERR_clear_error();
  return belongs;
}

}  // namespace gannet::security
