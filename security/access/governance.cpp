#include "security/access/governance.hpp"

#include <algorithm>

#include "security/access/document.hpp"
#include "security/access/patterns.hpp"

namespace gannet::security {
namespace {

ProtectionKind read_basic_protection(const AccessDocument& document, pugi::xml_node node) {
  return static_cast<ProtectionKind>(document.choice(node, {"NONE", "SIGN", "ENCRYPT"}));
}

ProtectionKind read_protection(const AccessDocument& document, pugi::xml_node node) {
  return static_cast<ProtectionKind>(
      document.choice(node, {"NONE", "SIGN", "ENCRYPT", "SIGN_WITH_ORIGIN_AUTHENTICATION",
                             "ENCRYPT_WITH_ORIGIN_AUTHENTICATION"}));
}

TopicRule read_topic_rule(const AccessDocument& document, pugi::xml_node node) {
  document.children(
      node, {"topic_expression", "enable_discovery_protection", "enable_liveliness_protection",
             "enable_read_access_control", "enable_write_access_control",
             "metadata_protection_kind", "data_protection_kind"});
  const auto child = [&](std::string_view name) { return document.required(node, name); };
  // Version 1.0 had no such element.
  const pugi::xml_node liveliness = document.optional(node, "enable_liveliness_protection");
  TopicRule rule;
  rule.topic_expression = document.text(child("topic_expression"));
  rule.discovery_protection = document.boolean(child("enable_discovery_protection"));
  rule.liveliness_protection = liveliness && document.boolean(liveliness);
  rule.read_access_control = document.boolean(child("enable_read_access_control"));
  rule.write_access_control = document.boolean(child("enable_write_access_control"));
  rule.metadata_protection = read_protection(document, child("metadata_protection_kind"));
  rule.data_protection = read_basic_protection(document, child("data_protection_kind"));
  return rule;
}

// Gannet takes every algorithm that it knows, so it cannot keep to a list that leaves one out.
std::string unmet_algorithm_list(const AccessDocument& document, pugi::xml_node lists) {
  for (const pugi::xml_node list : document.children(
           lists, {"digital_signature", "digital_signature_identity_trust_chain",
                   "digital_signature_trust_chain", "key_establishment", "symmetric_cipher"})) {
    std::vector<std::string_view> taken{"RSASSA-PSS-MGF1SHA256+2048+SHA256", "ECDSA+P256+SHA256"};
    if (is_called(list, "key_establishment")) taken = {"DHE+MODP-2048-256", "ECDHE-CEUM+P256"};
    if (is_called(list, "symmetric_cipher")) taken = {"AES128+GCM", "AES256+GCM"};
    for (const pugi::xml_node algorithm : document.list(list, "algorithm")) {
      std::erase(taken, document.text(algorithm));
    }
    if (!taken.empty()) {
      return document.place_of(list) + ": the list leaves out " + std::string(taken.front()) +
             ", and Gannet cannot refuse single algorithms";
    }
  }
  return {};
}

std::string unmet_demand_of(const AccessDocument& document, pugi::xml_node rule) {
  const pugi::xml_node revision = document.optional(rule, "enable_key_revision");
  if (revision && document.boolean(revision) && !document.may_be_ignored(revision)) {
    return document.place_of(revision) +
           ": enable_key_revision is true, and Gannet has no key revisions";
  }
  const pugi::xml_node lists = document.optional(rule, "allowed_crypto_algorithms");
  return lists && !document.may_be_ignored(lists) ? unmet_algorithm_list(document, lists) : "";
}

DomainRule read_domain_rule(const AccessDocument& document, pugi::xml_node node) {
  document.children(
      node, {"domains", "allow_unauthenticated_participants", "enable_join_access_control",
             "enable_key_revision", "discovery_protection_kind", "liveliness_protection_kind",
             "rtps_protection_kind", "rtps_psk_protection_kind", "topic_access_rules",
             "allowed_crypto_algorithms"});
  const auto child = [&](std::string_view name) { return document.required(node, name); };
  DomainRule rule;
  rule.domains = document.domains(child("domains"));
  rule.allow_unauthenticated = document.boolean(child("allow_unauthenticated_participants"));
  rule.join_access_control = document.boolean(child("enable_join_access_control"));
  rule.discovery_protection = read_protection(document, child("discovery_protection_kind"));
  rule.liveliness_protection = read_protection(document, child("liveliness_protection_kind"));
  rule.rtps_protection = read_protection(document, child("rtps_protection_kind"));
  if (const pugi::xml_node kind = document.optional(node, "rtps_psk_protection_kind")) {
    rule.rtps_psk_protection = read_basic_protection(document, kind);
  }
  for (const pugi::xml_node topic : document.list(child("topic_access_rules"), "topic_rule")) {
    rule.topic_rules.push_back(read_topic_rule(document, topic));
  }
  rule.unmet_demand = unmet_demand_of(document, node);
  return rule;
}

}  // namespace

const TopicRule* DomainRule::find_topic_rule(std::string_view topic) const {
  const auto found = std::ranges::find_if(topic_rules, [&](const TopicRule& rule) {
    return expression_matches(rule.topic_expression, topic);
  });
  return found == topic_rules.end() ? nullptr : &*found;
}

const TopicRule& DomainRule::topic_rule(std::string_view topic) const {
  if (const TopicRule* rule = find_topic_rule(topic)) return *rule;
  throw Refusal("the governance has no rule for the topic " + in_quotes(topic));
}

Governance Governance::parse(std::string_view xml, const std::string& name) {
  const AccessDocument document(xml, name);
  Governance governance;
  for (const auto rule : document.list(document.section("domain_access_rules"), "domain_rule")) {
    governance.rules_.push_back(read_domain_rule(document, rule));
  }
  return governance;
}

const DomainRule& Governance::domain_rule(std::uint32_t domain, std::string_view tag) const {
  for (const DomainRule& rule : rules_) {
    if (!rule.domains.contains(domain, tag)) continue;
    if (!rule.unmet_demand.empty()) throw Refusal(rule.unmet_demand);
    return rule;
  }
  throw Refusal("the governance has no rule for " + domain_text(domain, tag));
}

}  // namespace gannet::security
