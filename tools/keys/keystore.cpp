#include "tools/keys/keystore.hpp"

#include <fcntl.h>

#include <algorithm>
#include <array>
#include <set>

#include "security/identity/authority.hpp"
#include "security/identity/random.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::keys {
namespace {

namespace fs = std::filesystem;
using security::Authority;
using security::Certificate;
using security::Refusal;
using xtypes::read_text_file;

constexpr std::array authority_roles{"identity", "permissions"};

Path certificate_path(const Path& folder, const std::string& role) {
  return folder / "public" / (role + "_ca.cert.pem");
}

Path key_path(const Path& folder, const std::string& role) {
  return folder / "private" / (role + "_ca.key.pem");
}

// A link that leads nowhere counts too.
bool is_taken(const Path& path) { return fs::exists(fs::symlink_status(path)); }

// Gives the file's text to `use`, and puts the file's name before a refusal.
template <class Use>
auto with_file(const Path& path, Use use) {
  const std::string text = read_text_file(path);
  try {
    return use(text);
  } catch (const Refusal& refusal) {
    throw Refusal(path.string() + ": " + refusal.what());
  }
}

Certificate read_certificate(const Path& path) {
  return with_file(path, [](const std::string& text) { return Certificate(text); });
}

Authority read_authority(const Path& certificates, const Path& revocations = {}) {
  return with_file(certificates, [&](const std::string& text) {
    Authority plain(text);
    if (revocations.empty() || !is_taken(revocations)) return plain;
    return with_file(revocations, [&](const std::string& lists) { return Authority(text, lists); });
  });
}

// So that the CAs of two keystores can be told apart in a refusal.
std::string random_label() {
  std::uint32_t number = 0;
  security::random_bytes(std::as_writable_bytes(std::span(&number, 1)));
  return std::to_string(10'000'000 + number % 90'000'000);
}

Path checked_keystore(Path folder) {
  if (!fs::exists(certificate_path(folder, "identity"))) {
    throw std::runtime_error(folder.string() + " is no keystore, as it lacks " +
                             certificate_path({}, "identity").string() +
                             ": `gannet keys init` makes one");
  }
  return folder;
}

}  // namespace

std::string enclave_name(std::string_view given) {
  constexpr std::string_view letters =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-/";
  constexpr std::size_t longest = 64;  // of a certificate's common name
  std::string name = (given.starts_with('/') ? "" : "/") + std::string(given);
  if (name.size() > 1 && name.ends_with('/')) name.pop_back();
  if (given.empty() || name.size() > longest || name.find_first_not_of(letters) != name.npos ||
      given.find("//") != given.npos) {
    throw std::invalid_argument(
        security::in_quotes(given) +
        " is no enclave's name: use at most 63 letters, digits, _, - and /");
  }
  return name;
}

// There are two CAs because other vendors take a document from any certificate that the permissions
// CA issued. With one, each enclave could sign its own permissions.
void Keystore::create(const Path& folder, KeyKind kind, const Protection& protection,
                      const Validity& validity) {
  fs::create_directories(folder);
  const OpenFile lock(folder, O_RDONLY);
  lock.lock();
  for (const char* role : authority_roles) {
    for (const Path& path : {key_path(folder, role), certificate_path(folder, role)}) {
      if (is_taken(path)) {
        throw std::runtime_error(path.string() + " exists, and a keystore is never overwritten");
      }
    }
  }
  const std::string label = random_label();
  const Credential identity = make_authority({"Gannet identity CA " + label, kind, validity});
  const Credential permissions = make_authority({"Gannet permissions CA " + label, kind, validity});
  const std::string governance = governance_xml(protection);
  for (const char* part : {"public", "private", "enclaves"}) fs::create_directory(folder / part);
  fs::permissions(folder / "private", fs::perms::owner_all);
  replace_file(folder / "enclaves/governance.xml", governance);
  replace_file(folder / "enclaves/governance.p7s", sign_document(permissions, governance));
  create_private_file(key_path(folder, "permissions"), permissions.key);
  create_private_file(key_path(folder, "identity"), identity.key);
  replace_file(certificate_path(folder, "permissions"), permissions.certificate);
  replace_file(certificate_path(folder, "identity"), identity.certificate);
}

Keystore::Keystore(Path folder)
    : folder_(checked_keystore(std::move(folder))), lock_(folder_, O_RDONLY) {
  lock_.lock();
}

std::vector<std::string> Keystore::names() const {
  const Path enclaves = folder_ / "enclaves";
  std::vector<std::string> names;
  for (const fs::directory_entry& entry : fs::recursive_directory_iterator(enclaves)) {
    if (entry.path().filename() != "cert.pem") continue;
    const Path relative = entry.path().lexically_relative(enclaves).parent_path();
    names.push_back('/' + relative.string());
  }
  std::ranges::sort(names);
  return names;
}

Path Keystore::folder_of(std::string_view name) const {
  return folder_ / ("enclaves" + enclave_name(name));
}

EnclaveState Keystore::examine(std::string_view name) const {
  EnclaveState state{.name = std::string(name), .fault = {}};
  const WallTime now = wall_time();
  try {
    state.name = enclave_name(name);
    const Path enclave = folder_of(name);
    const Certificate certificate = certificate_of(name);
    state.expiry = read_authority(enclave / "identity_ca.cert.pem", enclave / "crl.pem")
                       .check(certificate, now);
    const Authority authority = read_authority(enclave / "permissions_ca.cert.pem");
    with_file(enclave / "governance.p7s", [&](const std::string& text) {
      return security::Governance::parse(authority.open_signed(text, now));
    });
    WallTime signer_expiry;
    state.grant = with_file(enclave / "permissions.p7s", [&](const std::string& text) {
      return security::Permissions::parse(authority.open_signed(text, now, &signer_expiry))
          .grant(certificate, now);
    });
    state.expiry = std::min({state.expiry, signer_expiry, state.grant->not_after()});
  } catch (const std::exception& error) {
    state.fault = error.what();
  }
  return state;
}

Credential Keystore::authority(const std::string& role) const {
  const Certificate certificate = read_certificate(certificate_path(folder_, role));
  return with_file(key_path(folder_, role), [&](const std::string& key) {
    if (!security::PrivateKey(key).belongs_to(certificate)) {
      throw Refusal("this is not the key of " + certificate_path(folder_, role).string());
    }
    return Credential{certificate.pem(), key};
  });
}

Validity Keystore::within_authorities(Validity validity) const {
  for (const char* role : authority_roles) {
    const WallTime end = read_certificate(certificate_path(folder_, role)).not_after();
    if (end <= wall_time()) {
      throw Refusal(certificate_path(folder_, role).string() + " expired at " +
                    security::date_text(end) + ": make a new keystore");
    }
    validity.not_after = std::min(validity.not_after, end);
  }
  return validity;
}

Certificate Keystore::certificate_of(std::string_view name) const {
  if (!is_taken(folder_of(name) / "cert.pem")) {
    throw std::runtime_error(folder_.string() + " has no enclave " + enclave_name(name));
  }
  return read_certificate(folder_of(name) / "cert.pem");
}

std::string Keystore::revocations() const {
  std::vector<Path> paths{folder_ / "public/crl.pem"};
  if (!is_taken(paths.front())) {
    // Another tool may have put its lists into the enclaves alone.
    for (const std::string& name : names())
      paths.push_back(folder_ / ("enclaves" + name) / "crl.pem");
  }
  std::set<std::string> texts;
  for (const Path& path : paths) {
    if (!is_taken(path)) continue;
    read_authority(certificate_path(folder_, "identity"), path);
    texts.insert(read_text_file(path));
  }
  std::string all;
  for (const std::string& text : texts) all += text + (text.ends_with('\n') ? "" : "\n");
  return all;
}

std::string Keystore::disowned(const Certificate& certificate) const {
  const std::string own = read_text_file(certificate_path(folder_, "identity"));
  const Authority identity(own, revocations());
  try {
    identity.check(certificate, std::max(certificate.not_before(), Certificate(own).not_before()));
    return {};
  } catch (const Refusal& refusal) {
    return refusal.what();
  }
}

bool Keystore::is_revoked(std::string_view name) const {
  return disowned(certificate_of(name)).find(" was revoked at ") != std::string::npos;
}

// A certificate stays good after its successor is issued, so revoking a name needs them all.
void Keystore::record(const Certificate& certificate) {
  const Path issued = folder_ / "public/issued";
  fs::create_directory(issued);
  replace_file(issued / (certificate.serial_number() + ".pem"), certificate.pem());
}

void Keystore::write_permissions(const Path& enclave, const std::string& xml) {
  const std::string signed_text = sign_document(authority("permissions"), xml);
  fs::create_directories(enclave);
  replace_file(enclave / "permissions.xml", xml);
  replace_file(enclave / "permissions.p7s", signed_text);
}

void Keystore::write_rights(std::string_view name, const Certificate& certificate, Rights rights,
                            const Validity& validity) {
  const Authority signer = read_authority(certificate_path(folder_, "permissions"));
  rights.domain_tags = with_file(folder_ / "enclaves/governance.p7s", [&](const std::string& text) {
    return domain_tags_in(signer.open_signed(text, wall_time()));
  });
  write_permissions(folder_of(name), permissions_xml(certificate.subject(), rights, validity));
  share(folder_of(name));
}

// Copies, so that an enclave's folder is all that a host needs. SROS 2's links stay as they are.
void Keystore::share(const Path& enclave) {
  for (const Path& source :
       {folder_ / "public/crl.pem", certificate_path(folder_, "identity"),
        certificate_path(folder_, "permissions"), folder_ / "enclaves/governance.p7s"}) {
    const Path copy = enclave / source.filename();
    if (source.filename() == "crl.pem" && !is_taken(source)) continue;
    if (fs::exists(copy) && fs::equivalent(source, copy)) continue;
    replace_file(copy, read_text_file(source));
  }
}

// One folder that cannot be written keeps nothing from the others.
void Keystore::share_with_all() {
  std::string faults;
  for (const std::string& name : names()) {
    try {
      share(folder_ / ("enclaves" + name));
    } catch (const std::runtime_error& error) {
      faults.append(faults.empty() ? "" : "; ").append(error.what());
    }
  }
  if (!faults.empty()) throw std::runtime_error(faults);
}

void Keystore::add(std::string_view name, const Rights& rights, const Validity& validity) {
  const Path enclave = folder_of(name);
  for (const char* file : {"key.pem", "cert.pem"}) {
    if (!is_taken(enclave / file)) continue;
    throw std::runtime_error(
        (enclave / file).string() +
        " exists, and is never overwritten: --replace changes the grant alone");
  }
  const Validity dates = within_authorities(validity);
  const Credential issuer = authority("identity");
  // Fast DDS names a signature's algorithm after the CA's key, so the two are of one kind.
  const bool rsa = Certificate(issuer.certificate).signature_algorithm() != security::ecdsa_sha256;
  const Credential own =
      issue(issuer, {enclave_name(name), rsa ? KeyKind::rsa : KeyKind::ec, dates});
  const Certificate certificate(own.certificate);
  write_rights(name, certificate, rights, dates);
  record(certificate);
  create_private_file(enclave / "key.pem", own.key);
  replace_file(enclave / "cert.pem", own.certificate);
}

void Keystore::replace_rights(std::string_view name, const Rights& rights,
                              const Validity& validity) {
  const Certificate certificate = certificate_of(name);
  if (const std::string fault = disowned(certificate); !fault.empty()) throw Refusal(fault);
  write_rights(name, certificate, rights, within_authorities(validity));
}

void Keystore::renew(std::string_view name, const Validity& validity) {
  const Path enclave = folder_of(name);
  const Certificate old = certificate_of(name);
  if (const std::string fault = disowned(old); !fault.empty()) {
    throw Refusal(fault + ": for a new key, remove " + enclave.string() + " and add it again");
  }
  const Validity dates = within_authorities(validity);
  const Path source = enclave / "permissions.xml";
  const std::string edited = read_text_file(source);
  security::Permissions::parse(edited, source);
  const std::string xml = with_validity(edited, dates);
  with_file(source, [&](const std::string&) {
    return security::Permissions::parse(xml).grant(old, dates.not_before);
  });
  const Certificate renewed(reissue(authority("identity"), old, dates));
  write_permissions(enclave, xml);
  record(old);
  record(renewed);
  replace_file(enclave / "cert.pem", renewed.pem());
  share(enclave);
}

void Keystore::renew_governance() {
  const Path source = folder_ / "enclaves/governance.xml";
  const std::string xml = read_text_file(source);
  security::Governance::parse(xml, source);
  replace_file(folder_ / "enclaves/governance.p7s", sign_document(authority("permissions"), xml));
  share_with_all();
}

void Keystore::revoke(std::span<const std::string> names) {
  std::vector<Certificate> issued;
  if (fs::exists(folder_ / "public/issued")) {
    for (const Path& path : fs::directory_iterator(folder_ / "public/issued")) {
      if (path.extension() == ".pem") issued.push_back(read_certificate(path));
    }
  }
  std::vector<Certificate> revoked;
  for (const std::string& name : names) {
    const std::size_t before = revoked.size();
    std::string subject = "CN=" + enclave_name(name);
    if (is_taken(folder_of(name) / "cert.pem")) {
      subject = revoked.emplace_back(certificate_of(name)).subject();
    }
    std::ranges::copy_if(issued, std::back_inserter(revoked),
                         [&](const Certificate& other) { return other.subject() == subject; });
    if (revoked.size() == before) {
      throw std::runtime_error(folder_.string() + " has never had an enclave " +
                               enclave_name(name));
    }
  }
  // The list lasts as long as the CA, or a system that nobody tends would stop when it ran out.
  const Credential issuer = authority("identity");
  const Validity dates{valid_for().not_before, Certificate(issuer.certificate).not_after()};
  replace_file(folder_ / "public/crl.pem", revocation_list(issuer, revoked, dates, revocations()));
  share_with_all();
}

}  // namespace gannet::keys
