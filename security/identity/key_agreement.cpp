#include "security/identity/key_agreement.hpp"

#include <openssl/asn1.h>

#include <array>

#include "security/identity/openssl.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t modp_number_size = 256;
constexpr std::size_t max_agreement_key_size = modp_number_size + 5;  // as a DER INTEGER

std::vector<std::byte> bytes_from_octets(const unsigned char* octets, std::size_t size) {
  const Bytes bytes = std::as_bytes(std::span(octets, size));
  return {bytes.begin(), bytes.end()};
}

// OpenSSL takes the number with as many bytes as the prime has.
std::vector<std::byte> padded_modp_key(Bytes key, KeyForm form) {
  const unsigned char* next = openssl::octets(key.data());
  const int size = static_cast<int>(key.size());
  openssl::Owned<BIGNUM> number;
  if (form == KeyForm::bare) {
    number.reset(BN_bin2bn(next, size, nullptr));
  } else if (const openssl::Owned<ASN1_INTEGER> integer(d2i_ASN1_INTEGER(nullptr, &next, size));
             integer && next == openssl::octets(key.data()) + size) {
    number.reset(ASN1_INTEGER_to_BN(integer.get(), nullptr));
  }
  std::vector<std::byte> padded(modp_number_size);
  openssl::need(
      number && BN_is_negative(number.get()) == 0 &&
          BN_bn2binpad(number.get(), openssl::octets(padded.data()), modp_number_size) > 0,
      "the peer's agreement key is not a number of 2048 bits");
  return padded;
}

}  // namespace

KeyAgreement::KeyAgreement(std::string_view algorithm) {
  algorithm = openssl::without_final_nul(algorithm);
  const bool elliptic = algorithm == ecdh_prime256v1;
  if (!elliptic && algorithm != dh_modp_2048_256) {
    throw Refusal("the key agreement " + in_quotes(algorithm) + " is neither " +
                  std::string(ecdh_prime256v1) + " nor " + std::string(dh_modp_2048_256));
  }
  algorithm_ = elliptic ? ecdh_prime256v1 : dh_modp_2048_256;
  const openssl::Owned<EVP_PKEY_CTX> context(
      EVP_PKEY_CTX_new_from_name(nullptr, elliptic ? "EC" : "DH", nullptr));
  EVP_PKEY* key = nullptr;
  openssl::need(
      context && EVP_PKEY_keygen_init(context.get()) == 1 &&
          EVP_PKEY_CTX_set_group_name(context.get(), elliptic ? "P-256" : "dh_2048_256") == 1 &&
          EVP_PKEY_generate(context.get(), &key) == 1,
      "OpenSSL makes no agreement key");
  key_.reset(key, openssl::Release());
}

std::vector<std::byte> KeyAgreement::public_key(KeyForm form) const {
  unsigned char* octets = nullptr;
  const std::size_t size = EVP_PKEY_get1_encoded_public_key(key_.get(), &octets);
  const auto bare = openssl::own(octets);
  if (algorithm_ == ecdh_prime256v1 || form == KeyForm::bare) {
    return bytes_from_octets(bare.get(), size);
  }
  const auto number = openssl::own(BN_bin2bn(bare.get(), static_cast<int>(size), nullptr));
  const auto integer = openssl::own(BN_to_ASN1_INTEGER(number.get(), nullptr));
  octets = nullptr;
  const int der_size = i2d_ASN1_INTEGER(integer.get(), &octets);
  return bytes_from_octets(openssl::own(octets).get(), static_cast<std::size_t>(der_size));
}

// One key in 2^23 is so small that its DER form passes for a bare one. That handshake fails.
KeyForm KeyAgreement::form_of(Bytes peer_public_key) const noexcept {
  const bool tagged = algorithm_ == dh_modp_2048_256 && peer_public_key.size() > modp_number_size &&
                      peer_public_key.front() == std::byte{V_ASN1_INTEGER};
  return tagged ? KeyForm::der_integer : KeyForm::bare;
}

Digest KeyAgreement::shared_secret(Bytes peer_public_key) const {
  if (peer_public_key.empty() || peer_public_key.size() > max_agreement_key_size) {
    throw Refusal("the peer's agreement key has " + std::to_string(peer_public_key.size()) +
                  " bytes, which no key of " + std::string(algorithm_) + " has");
  }
  std::vector<std::byte> padded;
  if (algorithm_ == dh_modp_2048_256) {
    padded = padded_modp_key(peer_public_key, form_of(peer_public_key));
    peer_public_key = padded;
  }
  const auto peer = openssl::own(EVP_PKEY_new());
  const auto context = openssl::own(EVP_PKEY_CTX_new_from_pkey(nullptr, key_.get(), nullptr));
  // As with the other vendors, a MODP value loses its leading zeros before it is hashed.
  std::array<std::byte, modp_number_size> agreed{};
  std::size_t size = agreed.size();
  constexpr int validate = 1;
  openssl::need(
      EVP_PKEY_copy_parameters(peer.get(), key_.get()) == 1 &&
          EVP_PKEY_set1_encoded_public_key(peer.get(), openssl::octets(peer_public_key.data()),
                                           peer_public_key.size()) == 1 &&
          EVP_PKEY_derive_init(context.get()) == 1 &&
          EVP_PKEY_derive_set_peer_ex(context.get(), peer.get(), validate) == 1 &&
          EVP_PKEY_derive(context.get(), openssl::octets(agreed.data()), &size) == 1,
      "the peer's agreement key is not in the group of " + std::string(algorithm_));
  const Digest secret = sha256(std::span(agreed).first(size));
  OPENSSL_cleanse(agreed.data(), agreed.size());
  return secret;
}

}  // namespace gannet::security
