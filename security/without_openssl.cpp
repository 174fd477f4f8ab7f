// Without OpenSSL no secret or guard can be made, so nothing falls back to clear text.
#include <stdexcept>

#include "security/session/certified_guard.hpp"

namespace gannet::security {
namespace {

[[noreturn]] void refuse() {
  throw std::runtime_error("security needs OpenSSL 3, and this Gannet was built without it");
}

}  // namespace

Digest sha256(Bytes /*data*/) { refuse(); }
Digest hmac_sha256(Bytes /*key*/, Bytes /*data*/) { refuse(); }
Gcm::Gcm() : context_(nullptr, nullptr) { refuse(); }
bool Gcm::use_key(Bytes /*key*/) noexcept {
  key_size_ = 0;
  return false;
}
bool Gcm::encrypt(const Message& /*message*/, std::byte* /*tag*/) noexcept { return false; }
bool Gcm::decrypt(const Message& /*message*/, const std::byte* /*tag*/) noexcept { return false; }

std::unique_ptr<CertifiedGuard> make_guard(const EnclaveDocuments& /*documents*/,
                                           std::uint32_t /*domain*/,
                                           const std::string& /*domain_tag*/,
                                           const core::GuidPrefix& /*candidate*/,
                                           std::unique_ptr<EnclaveHost> /*host*/) {
  refuse();
}

}  // namespace gannet::security
