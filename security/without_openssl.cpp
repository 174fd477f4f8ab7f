// Without OpenSSL no secret can be made, so nothing falls back to clear text.
#include <stdexcept>

#include "security/cipher.hpp"

namespace gannet::security {
namespace {

[[noreturn]] void refuse() {
  throw std::runtime_error("a secret needs OpenSSL 3, and this Gannet was built without it");
}

}  // namespace

Digest sha256(Bytes /*data*/) { refuse(); }
Digest hmac_sha256(Bytes /*key*/, Bytes /*data*/) { refuse(); }
Gcm::Gcm() : context_(nullptr, nullptr) { refuse(); }
bool Gcm::use_key(const Digest& /*key*/) noexcept { return false; }
bool Gcm::encrypt(const Message& /*message*/, std::byte* /*tag*/) noexcept { return false; }
bool Gcm::decrypt(const Message& /*message*/, const std::byte* /*tag*/) noexcept { return false; }

}  // namespace gannet::security
