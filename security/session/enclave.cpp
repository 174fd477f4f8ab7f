#include "security/session/enclave.hpp"

#include <algorithm>

#include "core/discovery/builtin_topic.hpp"

namespace gannet::security {
namespace {

constexpr std::size_t subject_bytes = 6;

template <class Read>
auto naming(const Document& document, Read read) try {
  return read(document.text);
} catch (const Refusal& refusal) {
  throw Refusal(document.name + ": " + refusal.what());
}

template <class Thing>
Thing read_as(const Document& document) {
  return naming(document, [](const std::string& text) { return Thing(text); });
}

// A one, and then the digest.
core::GuidPrefix prefix_of(const Certificate& certificate) noexcept {
  core::GuidPrefix prefix{};
  unsigned carried = 1;
  for (std::size_t index = 0; index < subject_bytes; ++index) {
    const auto byte = std::to_integer<unsigned>(certificate.subject_digest()[index]);
    prefix[index] = static_cast<std::uint8_t>(std::exchange(carried, byte) << 7 | byte >> 1);
  }
  return prefix;
}

}  // namespace

bool is_derived_from(const core::GuidPrefix& prefix, const Certificate& certificate) noexcept {
  return std::equal(prefix.begin(), prefix.begin() + subject_bytes, prefix_of(certificate).begin());
}

Enclave::Enclave(const EnclaveDocuments& documents, std::uint32_t domain, std::string domain_tag,
                 WallTime now)
    : domain_(domain),
      domain_tag_(std::move(domain_tag)),
      identity_certificates_(documents.identity_authority.text),
      identity_authority_(read_as<Authority>(documents.identity_authority)),
      permissions_authority_(read_as<Authority>(documents.permissions_authority)),
      key_(naming(documents.private_key,
                  [&](const std::string& text) { return PrivateKey(text, documents.password); })),
      rule_(naming(documents.governance,
                   [&](const std::string& text) {
                     return Governance::parse(
                                permissions_authority_.open_signed(text, now, &governed_until_))
                         .domain_rule(domain_, domain_tag_);
                   })),
      own_{read_as<Certificate>(documents.certificate), documents.permissions.text} {
  if (!key_.belongs_to(own_.certificate)) {
    throw Refusal(documents.private_key.name + ": it is not the key of " +
                  documents.certificate.name);
  }
  if (rule_.allow_unauthenticated && protects(rule_.rtps_protection)) {
    throw Refusal(documents.governance.name +
                  ": it allows unauthenticated participants, but they cannot give messages the "
                  "rtps_protection_kind that it demands");
  }
  if (!documents.revocations.name.empty()) set_revocations(documents.revocations);
  naming(documents.certificate, [&](const auto&) { check_identity(own_.certificate, now); });
  naming(documents.permissions, [&](const auto&) {
    admit_self(now);
    if (!own_.grant) throw Refusal(own_.why_no_grant);
  });
}

core::GuidPrefix Enclave::prefix_from(const core::GuidPrefix& candidate) const {
  core::GuidPrefix prefix = prefix_of(own_.certificate);
  const Digest digest = sha256(core::guid_bytes({candidate, core::EntityId::participant}));
  std::memcpy(&prefix[subject_bytes], digest.data(), prefix.size() - subject_bytes);
  return prefix;
}

void Enclave::set_revocations(const Document& revocations) {
  identity_authority_ = naming(revocations, [&](const std::string& text) {
    return Authority(identity_certificates_, text);
  });
}

void Enclave::check_identity(const Certificate& certificate, WallTime now) const {
  identity_authority_.check(certificate, now);
}

void Enclave::find_grant(Credentials& credentials, WallTime now) const {
  WallTime signed_until = WallTime::max();
  const Grant grant = Permissions::parse(permissions_authority_.open_signed(
                                             credentials.signed_permissions, now, &signed_until))
                          .grant(credentials.certificate, now);
  credentials.until = std::min({credentials.until, signed_until, grant.not_after()});
  credentials.grant = grant;
}

void Enclave::admit(Credentials& credentials, WallTime now) const {
  credentials.until =
      std::min(identity_authority_.check(credentials.certificate, now), governed_until_);
  try {
    find_grant(credentials, now);
  } catch (const Refusal& refusal) {
    // One that it had has run out, and its matches rest on that.
    if (rule_.join_access_control || credentials.grant) throw;
    credentials.why_no_grant = refusal.what();
  }
  if (!rule_.join_access_control) return;
  if (const Verdict verdict = credentials.grant->may_join(domain_, domain_tag_); !verdict)
    throw Refusal(verdict.refusal);
}

std::string Enclave::objection(const Credentials* holder,
                               const core::EndpointRecord& endpoint) const {
  const TopicRule* const topic = rule_.find_topic_rule(endpoint.topic);
  if (topic == nullptr) return "the governance has no rule for the topic";
  const bool writes = endpoint.is_writer();
  const bool controlled = writes ? topic->write_access_control : topic->read_access_control;
  if (holder == nullptr) {
    const bool open = !controlled && !topic->discovery_protection &&
                      !topic->liveliness_protection && !protects(topic->metadata_protection) &&
                      !protects(topic->data_protection);
    return open ? ""
                : "its participant has no certificate, and the governance's rule '" +
                      topic->topic_expression + "' protects the topic";
  }
  if (!controlled) return {};
  if (!holder->grant) return holder->why_no_grant;
  return holder->grant
      ->check({.action = writes ? Action::publish : Action::subscribe,
               .domain = domain_,
               .domain_tag = domain_tag_,
               .topic = endpoint.topic,
               .partitions = endpoint.qos.partitions})
      .refusal;
}

}  // namespace gannet::security
