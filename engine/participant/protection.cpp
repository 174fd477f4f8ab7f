#include "engine/participant/protection.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>

#include "core/base/log.hpp"
#include "engine/api/security.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::engine {
namespace {

constexpr std::string_view passphrase_property = "dds.sec.crypto.rtps_psk_secret_passphrase";
constexpr std::string_view extra_property = "dds.sec.crypto.rtps_psk_secret_passphrase_extra";
constexpr std::string_view protection_property = "dds.sec.access.rtps_psk_protection_kind";
// A recorded message lets anyone try guesses, many millions a second.
constexpr std::size_t least_advisable_length = 20;

std::string variable(const char* name) {
  const char* const value = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return value != nullptr ? value : "";
}

// A program with a Config of its own must not run in clear where its operator has set a secret.
std::string secret_file_of(const Config& config) {
  return config.secret_file.empty() ? variable("GANNET_SECRET_FILE") : config.secret_file;
}

std::vector<security::Passphrase> read_secret_file(const std::string& path) {
  std::vector<security::Passphrase> passphrases =
      security::parse_passphrases(xtypes::read_text_file(path), path);
  if (struct stat status{}; stat(path.c_str(), &status) == 0 && (status.st_mode & S_IROTH) != 0) {
    core::log(LogLevel::warning,
              path + ": every user of this host can read the secret; use chmod o-r");
  }
  return passphrases;
}

std::vector<security::Passphrase> read_secret_uri(const std::string& name, const std::string& uri) {
  if (uri.starts_with("data:,")) return security::parse_passphrases(uri.substr(6), name);
  if (uri.starts_with("file:"))
    return read_secret_file(uri.substr(uri.starts_with("file://") ? 7 : 5));
  throw std::invalid_argument(name + " must begin with 'data:,' or 'file:'");
}

}  // namespace

bool is_honoured_security_property(std::string_view name, std::string_view value) noexcept {
  return name == passphrase_property || name == extra_property ||
         (name == protection_property && value == "ENCRYPT");
}

bool has_secret(const Config& config) { return !secret_file_of(config).empty(); }

std::shared_ptr<const security::SharedSecret> load_secret(const Config& config,
                                                          std::uint32_t domain,
                                                          const core::Properties& properties) {
  if (!variable("GANNET_SECURITY").empty()) {
    throw std::invalid_argument(
        "GANNET_SECURITY asks for certificates, which Gannet cannot use; GANNET_SECRET_FILE "
        "protects a domain with one shared secret");
  }
  const auto find = [&](std::string_view name) {
    return std::ranges::find(properties, name, &core::Properties::value_type::first);
  };
  const std::string file = secret_file_of(config);
  std::vector<security::Passphrase> passphrases;
  if (const auto given = find(passphrase_property); given != properties.end()) {
    if (!file.empty()) {
      throw std::invalid_argument("both GANNET_SECRET_FILE and " + given->first + " name a secret");
    }
    passphrases = read_secret_uri(given->first, given->second);
  } else if (!file.empty()) {
    passphrases = read_secret_file(file);
  } else if (find(extra_property) != properties.end() ||
             find(protection_property) != properties.end()) {
    throw std::invalid_argument("a property asks for a secret, but there is no " +
                                std::string(passphrase_property));
  } else {
    return nullptr;
  }
  if (const auto extra = find(extra_property); extra != properties.end()) {
    std::ranges::move(read_secret_uri(extra->first, extra->second),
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

core::Properties without_secrets(core::Properties properties) {
  std::erase_if(properties,
                [](const auto& property) { return property.first.starts_with("dds.sec."); });
  return properties;
}

}  // namespace gannet::engine
