// The governance document: how each domain and topic is protected (DDS Security 10.4.1.2).
#pragma once

#include "security/access/domain_set.hpp"
#include "security/identity/refusal.hpp"

namespace gannet::security {

enum class ProtectionKind {
  none,
  sign,
  encrypt,
  sign_with_origin_authentication,
  encrypt_with_origin_authentication
};

constexpr bool protects(ProtectionKind kind) noexcept { return kind != ProtectionKind::none; }
constexpr bool encrypts(ProtectionKind kind) noexcept {
  return kind == ProtectionKind::encrypt ||
         kind == ProtectionKind::encrypt_with_origin_authentication;
}
constexpr bool authenticates_origin(ProtectionKind kind) noexcept {
  return kind == ProtectionKind::sign_with_origin_authentication ||
         kind == ProtectionKind::encrypt_with_origin_authentication;
}

struct TopicRule {
  std::string topic_expression;
  bool discovery_protection = false;
  bool liveliness_protection = false;
  bool read_access_control = false;
  bool write_access_control = false;
  ProtectionKind metadata_protection = ProtectionKind::none;
  ProtectionKind data_protection = ProtectionKind::none;  // never with origin authentication
};

struct DomainRule {
  DomainSet domains;
  bool allow_unauthenticated = false;
  bool join_access_control = true;
  ProtectionKind discovery_protection = ProtectionKind::none;
  ProtectionKind liveliness_protection = ProtectionKind::none;
  ProtectionKind rtps_protection = ProtectionKind::none;
  ProtectionKind rtps_psk_protection = ProtectionKind::none;  // never with origin authentication
  std::vector<TopicRule> topic_rules;
  // What the rule demands and Gannet cannot do, with its place. Empty if nothing.
  std::string unmet_demand;

  // The first that matches, or nullptr.
  const TopicRule* find_topic_rule(std::string_view topic) const;
  // Throws Refusal if none matches: such a topic may not be used.
  const TopicRule& topic_rule(std::string_view topic) const;
};

class Governance {
 public:
  // Throws Refusal with `name`, the line and the cause.
  static Governance parse(std::string_view xml, const std::string& name = "governance");

  // The first that matches. Throws Refusal if none does, or if it has an unmet demand.
  const DomainRule& domain_rule(std::uint32_t domain, std::string_view tag = {}) const;

 private:
  std::vector<DomainRule> rules_;
};

}  // namespace gannet::security
