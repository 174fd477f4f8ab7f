#include "engine/participant/enclave_files.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <stdexcept>

#include "engine/participant/identity.hpp"
#include "engine/participant/secret_sources.hpp"
#include "engine/runtime/clock.hpp"

namespace gannet::engine {
namespace {

using security::Document;
using security::EnclaveDocuments;

struct EnclavePart {
  Document EnclaveDocuments::* member;
  std::string_view file;  // as SROS 2 names it
  std::string_view property;
};

constexpr std::array<EnclavePart, 7> enclave_parts{
    {{&EnclaveDocuments::identity_authority, "identity_ca.cert.pem", "dds.sec.auth.identity_ca"},
     {&EnclaveDocuments::certificate, "cert.pem", "dds.sec.auth.identity_certificate"},
     {&EnclaveDocuments::private_key, "key.pem", "dds.sec.auth.private_key"},
     {&EnclaveDocuments::permissions_authority, "permissions_ca.cert.pem",
      "dds.sec.access.permissions_ca"},
     {&EnclaveDocuments::governance, "governance.p7s", "dds.sec.access.governance"},
     {&EnclaveDocuments::permissions, "permissions.p7s", "dds.sec.access.permissions"},
     {&EnclaveDocuments::revocations, "crl.pem", "dds.sec.auth.identity_crl"}}};
constexpr std::string_view password_property = "dds.sec.auth.password";

constexpr std::string_view connext_revocations_property = "dds.sec.auth.crl";

std::string enclave_of(const Config& config) {
  return setting_or_variable(config.enclave, "GANNET_SECURITY");
}

class EnclaveFiles final : public security::EnclaveHost {
 public:
  // The file may be absent, and the path empty.
  explicit EnclaveFiles(std::string revocations) : path_(std::move(revocations)) {}

  std::chrono::sys_seconds wall_time() const noexcept override {
    return std::chrono::sys_seconds(
        std::chrono::floor<std::chrono::seconds>(wall_now().time_since_epoch()));
  }

  std::optional<Document> changed_revocations() override {
    struct stat status{};
    if (path_.empty() || (stat(path_.c_str(), &status) != 0 && lstat(path_.c_str(), &status) != 0))
      return std::nullopt;
    const Version version{status.st_ino, status.st_size, status.st_ctim.tv_sec,
                          status.st_ctim.tv_nsec};
    if (std::exchange(version_, version) == version) return std::nullopt;
    return read_document(path_, false);
  }

 private:
  using Version = std::tuple<ino_t, off_t, time_t, long>;

  const std::string path_;
  Version version_{};
};

}  // namespace

bool has_enclave(const Config& config) { return !enclave_of(config).empty(); }

bool is_enclave_property(std::string_view name) noexcept {
  return name == password_property || name == connext_revocations_property ||
         std::ranges::count(enclave_parts, name, &EnclavePart::property) != 0;
}

std::unique_ptr<security::CertifiedGuard> load_enclave(const Config& config, std::uint32_t domain,
                                                       const core::Properties& properties) {
  const std::string folder = enclave_of(config);
  const auto asking = std::ranges::find_if(
      properties, [](const auto& each) { return is_enclave_property(each.first); });
  if (folder.empty() && asking == properties.end()) return nullptr;

  EnclaveDocuments documents;
  std::string revocations;
  for (const auto& [member, file, property] : enclave_parts) {
    const bool is_optional = member == &EnclaveDocuments::revocations;
    const std::string* given = find_property(properties, property);
    if (given == nullptr && is_optional)
      given = find_property(properties, connext_revocations_property);
    const std::string name(property);
    if (given != nullptr && !folder.empty())
      throw std::invalid_argument("both GANNET_SECURITY and " + name +
                                  " name a part of an enclave");
    const bool is_secret = member == &EnclaveDocuments::private_key;
    const std::string path = given != nullptr ? path_in(*given)
                             : folder.empty() ? ""
                                              : folder + "/" + std::string(file);
    if (is_optional) revocations = path;
    if (given != nullptr) {
      documents.*member = read_uri(name, *given, is_secret);
    } else if (!is_optional && folder.empty()) {
      throw std::invalid_argument(asking->first + " asks for a certificate, but there is no " +
                                  name);
    } else if (!is_optional) {
      documents.*member = read_document(path, is_secret);
    }
  }
  if (const std::string* const password = find_property(properties, password_property))
    documents.password = *password;
  auto files = std::make_unique<EnclaveFiles>(revocations);
  if (auto read = files->changed_revocations()) documents.revocations = std::move(*read);
  return security::make_guard(documents, domain, config.domain_tag, random_prefix(),
                              std::move(files));
}

}  // namespace gannet::engine
