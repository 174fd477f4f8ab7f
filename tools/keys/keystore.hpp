// A folder of CAs and enclaves, laid out as SROS 2's (docs/keys.md). One object at a time, in any
// process, has a keystore open. All that fails throws a std::runtime_error that names the file.
#pragma once

#include <optional>

#include "security/access/permissions.hpp"
#include "tools/keys/documents.hpp"
#include "tools/keys/files.hpp"

namespace gannet::keys {

// `/robot/arm` for that or `robot/arm`. Throws std::invalid_argument if it is no enclave's name.
std::string enclave_name(std::string_view given);

struct EnclaveState {
  std::string name;
  std::string fault;  // why a participant could not start with it; else the rest is set
  WallTime expiry{};  // of its certificate, its grant or a CA, whichever is first
  std::optional<security::Grant> grant{};
};

class Keystore {
 public:
  static void create(const Path& folder, KeyKind kind = KeyKind::ec,
                     const Protection& protection = {},
                     const Validity& validity = valid_for(std::chrono::days(7300)));
  explicit Keystore(Path folder);

  std::vector<std::string> names() const;
  Path folder_of(std::string_view name) const;
  // Judges the enclave's own files as a participant does.
  EnclaveState examine(std::string_view name) const;

  // These three end no later than the CAs do.
  void add(std::string_view name, const Rights& rights, const Validity& validity = valid_for());
  // Another grant for an enclave that keeps its key.
  void replace_rights(std::string_view name, const Rights& rights, const Validity& validity);
  // Another certificate for the same key, and permissions.xml signed with new dates.
  void renew(std::string_view name, const Validity& validity);

  bool is_revoked(std::string_view name) const;
  // Signs governance.xml as it now is, for every enclave.
  void renew_governance();
  // Every certificate that these names have had, also if their folders are gone.
  void revoke(std::span<const std::string> names);

 private:
  Credential authority(const std::string& role) const;
  Validity within_authorities(Validity validity) const;
  security::Certificate certificate_of(std::string_view name) const;
  // Why the identity CA does not stand by it, whatever the date. Empty if it does.
  std::string disowned(const security::Certificate& certificate) const;
  std::string revocations() const;
  void record(const security::Certificate& certificate);
  void write_permissions(const Path& enclave, const std::string& xml);
  void write_rights(std::string_view name, const security::Certificate& certificate, Rights rights,
                    const Validity& validity);
  void share(const Path& enclave);
  void share_with_all();

  Path folder_;
  OpenFile lock_;
};

}  // namespace gannet::keys
