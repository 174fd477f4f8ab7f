#include "security/cipher.hpp"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>

#include <stdexcept>

namespace gannet::security {
namespace {

const unsigned char* letters(const std::byte* bytes) noexcept {
  return reinterpret_cast<const unsigned char*>(bytes);
}
unsigned char* letters(std::byte* bytes) noexcept {
  return reinterpret_cast<unsigned char*>(bytes);
}

bool transform(EVP_CIPHER_CTX* context, const Gcm::Message& message, int encrypts) noexcept {
  const auto update = [&](std::byte* output, Bytes input) {
    int size = 0;
    return input.empty() || EVP_CipherUpdate(context, letters(output), &size, letters(input.data()),
                                             static_cast<int>(input.size())) == 1;
  };
  return EVP_CipherInit_ex2(context, nullptr, nullptr, letters(message.vector), encrypts,
                            nullptr) == 1 &&
         update(nullptr, message.authenticated) && update(message.output, message.input);
}

std::array<OSSL_PARAM, 2> tag_parameter(const std::byte* tag) noexcept {
  return {
      {OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, const_cast<std::byte*>(tag), tag_size),
       OSSL_PARAM_END}};
}

bool finish(EVP_CIPHER_CTX* context) noexcept {
  int size = 0;
  unsigned char nothing = 0;
  return EVP_CipherFinal_ex(context, &nothing, &size) == 1;
}

}  // namespace

Digest sha256(Bytes data) {
  Digest digest;
  if (EVP_Digest(data.data(), data.size(), letters(digest.data()), nullptr, EVP_sha256(),
                 nullptr) != 1) {
    throw std::runtime_error("OpenSSL refuses SHA-256");
  }
  return digest;
}

Digest hmac_sha256(Bytes key, Bytes data) {
  Digest digest;
  if (HMAC(EVP_sha256(), key.data(), static_cast<int>(key.size()), letters(data.data()),
           data.size(), letters(digest.data()), nullptr) == nullptr) {
    throw std::runtime_error("OpenSSL refuses HMAC-SHA-256");
  }
  return digest;
}

Gcm::Gcm() : context_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  if (!context_ ||
      EVP_CipherInit_ex2(context_.get(), EVP_aes_256_gcm(), nullptr, nullptr, 1, nullptr) != 1) {
    throw std::runtime_error("OpenSSL refuses AES-256-GCM");
  }
}

bool Gcm::use_key(Bytes key) noexcept {
  // Naming the cipher again would allocate.
  const EVP_CIPHER* const other = key.size() == 16 ? EVP_aes_128_gcm() : EVP_aes_256_gcm();
  const bool done = EVP_CipherInit_ex2(context_.get(), key.size() != key_size_ ? other : nullptr,
                                       letters(key.data()), nullptr, -1, nullptr) == 1;
  key_size_ = done ? key.size() : 0;
  return done;
}

bool Gcm::encrypt(const Message& message, std::byte* tag) noexcept {
  return transform(context_.get(), message, 1) && finish(context_.get()) &&
         EVP_CIPHER_CTX_get_params(context_.get(), tag_parameter(tag).data()) == 1;
}

bool Gcm::decrypt(const Message& message, const std::byte* tag) noexcept {
  return transform(context_.get(), message, 0) &&
         EVP_CIPHER_CTX_set_params(context_.get(), tag_parameter(tag).data()) == 1 &&
         finish(context_.get());
}

}  // namespace gannet::security
