#include "security/cipher.hpp"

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
  int size = 0;
  return EVP_CipherInit_ex2(context, nullptr, nullptr, letters(message.vector), encrypts,
                            nullptr) == 1 &&
         EVP_CipherUpdate(context, nullptr, &size, letters(message.authenticated.data()),
                          static_cast<int>(message.authenticated.size())) == 1 &&
         EVP_CipherUpdate(context, letters(message.output), &size, letters(message.input.data()),
                          static_cast<int>(message.input.size())) == 1;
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

bool Gcm::use_key(const Digest& key) noexcept {
  return EVP_CipherInit_ex2(context_.get(), nullptr, letters(key.data()), nullptr, -1, nullptr) ==
         1;
}

bool Gcm::encrypt(const Message& message, std::byte* tag) noexcept {
  return transform(context_.get(), message, 1) && finish(context_.get()) &&
         EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_AEAD_GET_TAG, tag_size, tag) == 1;
}

bool Gcm::decrypt(const Message& message, const std::byte* tag) noexcept {
  return transform(context_.get(), message, 0) &&
         EVP_CIPHER_CTX_ctrl(context_.get(), EVP_CTRL_AEAD_SET_TAG, tag_size,
                             const_cast<std::byte*>(tag)) == 1 &&
         finish(context_.get());
}

}  // namespace gannet::security
