#include "engine/participant/protection.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/base/log.hpp"
#include "engine/api/security.hpp"
#include "engine/participant/certified_transport.hpp"
#include "engine/participant/enclave_files.hpp"
#include "engine/participant/identity.hpp"
#include "engine/participant/secret_sources.hpp"
#include "engine/participant/secured_transport.hpp"

namespace gannet::engine {
namespace {

constexpr std::string_view passphrase_property = "dds.sec.crypto.rtps_psk_secret_passphrase";
constexpr std::string_view extra_property = "dds.sec.crypto.rtps_psk_secret_passphrase_extra";
constexpr std::string_view protection_property = "dds.sec.access.rtps_psk_protection_kind";
// A recorded message lets anyone try guesses, many millions a second.
constexpr std::size_t least_advisable_length = 20;

// How Connext turns its built-in plug-ins on. Here that only demands a certificate or a secret.
bool chooses_plugins(std::string_view name, std::string_view value) noexcept {
  if (name == "com.rti.serv.load_plugin") return value == "com.rti.serv.secure";
  if (name == "com.rti.serv.secure.library")
    return value == "nddssecurity" || value == "nddslightweightsecurity";
  return name == "com.rti.serv.secure.create_function" && value.starts_with("RTI_Security");
}

// Nothing is less protected for ignoring it.
bool is_moot(std::string_view name, std::string_view value) noexcept {
  if (name == "dds.sec.crypto.symmetric_cipher_algorithm" ||
      name == "dds.sec.crypto.rtps_psk_symmetric_cipher_algorithm") {
    return value == "AUTO" || value == "AES256+GCM";
  }
  // Each side chooses its own cipher, and Gannet's is the strongest of these.
  if (name == "com.rti.serv.secure.cryptography.encryption_algorithm")
    return value == "aes-128-gcm" || value == "aes-192-gcm" || value == "aes-256-gcm";
  return name.starts_with("com.rti.serv.secure.logging.") ||
         name == "com.rti.serv.secure.files_poll_interval" ||
         name == "com.rti.serv.secure.authentication.enable_discovery_subject_name_propagation";
}

std::string secret_file_of(const Config& config) {
  return setting_or_variable(config.secret_file, "GANNET_SECRET_FILE");
}

std::vector<security::Passphrase> passphrases_in(const security::Document& document) {
  return security::parse_passphrases(document.text, document.name);
}

}  // namespace

bool is_honoured_security_property(std::string_view name, std::string_view value) noexcept {
  return name == passphrase_property || name == extra_property ||
         (name == protection_property && (value == "ENCRYPT" || value == "SIGN")) ||
         is_enclave_property(name) || chooses_plugins(name, value) || is_moot(name, value);
}

bool is_secured(const Config& config) {
  return !secret_file_of(config).empty() || has_enclave(config);
}

std::shared_ptr<const security::SharedSecret> load_secret(const Config& config,
                                                          std::uint32_t domain,
                                                          const core::Properties& properties) {
  const std::string file = secret_file_of(config);
  const std::string name(passphrase_property);
  const std::string* const extra = find_property(properties, extra_property);
  std::vector<security::Passphrase> passphrases;
  if (const std::string* const given = find_property(properties, name)) {
    if (!file.empty())
      throw std::invalid_argument("both GANNET_SECRET_FILE and " + name + " name a secret");
    passphrases = passphrases_in(read_uri(name, *given, true));
  } else if (!file.empty()) {
    passphrases = passphrases_in(read_document(file, true));
  } else if (extra != nullptr || find_property(properties, protection_property) != nullptr) {
    throw std::invalid_argument("a property asks for a secret, but there is no " + name);
  } else {
    return nullptr;
  }
  if (extra != nullptr) {
    std::ranges::move(passphrases_in(read_uri(std::string(extra_property), *extra, true)),
                      std::back_inserter(passphrases));
  }
  if (std::ranges::any_of(passphrases, [](const auto& each) {
        return each.text.size() < least_advisable_length;
      })) {
    core::log(LogLevel::warning,
              "the secret is short enough to guess; make one with `openssl rand -base64 32`");
  }
  return std::make_shared<security::SharedSecret>(std::move(passphrases), domain,
                                                  config.domain_tag);
}

Protection::Protection(const Config& config, std::uint32_t domain,
                       const core::Properties& properties)
    : secret_(load_secret(config, domain, properties)),
      owned_guard_(load_enclave(config, domain, properties)),
      guard_(owned_guard_.get()),
      prefix_(guard_ != nullptr ? guard_->prefix() : random_prefix()) {
  if (guard_ != nullptr && protects(guard_->rule().rtps_psk_protection) && !secret_) {
    throw std::invalid_argument(
        "the governance's rtps_psk_protection_kind asks for a secret; set GANNET_SECRET_FILE");
  }
  for (const auto& [name, value] : properties) {
    if (guard_ == nullptr && !secret_ && chooses_plugins(name, value)) {
      throw std::invalid_argument(
          name +
          " asks for security, but there is no certificate and no secret; set GANNET_SECURITY");
    }
  }
}

std::unique_ptr<net::Transport> Protection::protect(std::unique_ptr<net::Transport> plain,
                                                    std::size_t max_participants) const {
  return certify_transport(secure_transport(std::move(plain), secret_, prefix_, max_participants),
                           guard_);
}

shm::Prover Protection::prover() const {
  if (guard_ != nullptr) {
    return [guard = guard_](const core::GuidPrefix& peer, const std::string& statement) {
      const std::optional<security::Digest> proof = guard->proof(peer, statement);
      return proof ? std::vector{*proof} : std::vector<security::Digest>();
    };
  }
  if (!secret_) return {};
  return [secret = secret_](const core::GuidPrefix& /*peer*/, const std::string& statement) {
    return secret->proofs(statement);
  };
}

core::Properties without_secrets(core::Properties properties) {
  std::erase_if(properties, [](const auto& property) {
    return property.first.starts_with("dds.sec.") || property.first.starts_with("com.rti.serv.");
  });
  return properties;
}

}  // namespace gannet::engine
