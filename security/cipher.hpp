// The algorithms of DDS Security 8.1 that Gannet uses, from OpenSSL.
#pragma once

#include <array>
#include <memory>
#include <string_view>

#include "core/base/datagram.hpp"

struct evp_cipher_ctx_st;

namespace gannet::security {

using core::Bytes;
using Digest = std::array<std::byte, 32>;

inline constexpr std::size_t vector_size = 12;
inline constexpr std::size_t tag_size = 16;

inline Bytes bytes_of(std::string_view text) noexcept { return std::as_bytes(std::span(text)); }

// Both throw std::runtime_error, as does all else in a build without OpenSSL.
Digest sha256(Bytes data);
Digest hmac_sha256(Bytes key, Bytes data);

// AES-GCM. One thread at a time owns it.
class Gcm {
 public:
  struct Message {
    const std::byte* vector;  // the initialization vector
    Bytes authenticated;      // but not encrypted
    Bytes input;
    std::byte* output;  // may be `input`
  };

  Gcm();

  [[nodiscard]] bool use_key(Bytes key) noexcept;  // of 16 or 32 bytes
  [[nodiscard]] bool encrypt(const Message& message, std::byte* tag) noexcept;
  // The output means nothing unless it returns true.
  [[nodiscard]] bool decrypt(const Message& message, const std::byte* tag) noexcept;

 private:
  std::unique_ptr<evp_cipher_ctx_st, void (*)(evp_cipher_ctx_st*)> context_;
  std::size_t key_size_ = 32;
};

}  // namespace gannet::security
