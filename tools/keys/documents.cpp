#include "tools/keys/documents.hpp"

#include <array>

#include "xtypes/idl/text_file.hpp"
#include "xtypes/representation/xml_document.hpp"

namespace gannet::keys {
namespace {

void add_text(pugi::xml_node parent, const char* name, const std::string& text) {
  parent.append_child(name).text() = text.c_str();
}

void add_kind(pugi::xml_node parent, const char* name, security::ProtectionKind kind) {
  constexpr std::array words{"NONE", "SIGN", "ENCRYPT", "SIGN_WITH_ORIGIN_AUTHENTICATION",
                             "ENCRYPT_WITH_ORIGIN_AUTHENTICATION"};
  add_text(parent, name, words.at(static_cast<std::size_t>(kind)));
}

pugi::xml_node add_root(pugi::xml_document& document, const std::string& schema) {
  pugi::xml_node root = document.append_child("dds");
  root.append_attribute("xmlns:xsi") = "http://www.w3.org/2001/XMLSchema-instance";
  root.append_attribute("xsi:noNamespaceSchemaLocation") =
      ("http://www.omg.org/spec/DDS-SECURITY/20170901/omg_shared_ca_" + schema + ".xsd").c_str();
  return root;
}

void add_domains(pugi::xml_node rule, std::span<const std::uint32_t> ids,
                 std::span<const std::string> tags) {
  pugi::xml_node domains = rule.append_child("domains");
  for (const std::uint32_t id : ids) add_text(domains, "id", std::to_string(id));
  if (ids.empty()) {
    // Cyclone DDS refuses a number above 230, and Fast DDS reads a range without an end as its
    // first domain alone.
    const pugi::xml_node range = domains.append_child("id_range");
    add_text(range, "min", "0");
    add_text(range, "max", "230");
    add_text(domains.append_child("id_range"), "min", "230");
  }
  if (!tags.empty()) domains.append_child("tag");
  for (const std::string& tag : tags) add_text(domains, "tag_expression", tag);
}

void add_criteria(pugi::xml_node rule, const char* action, std::span<const std::string> topics,
                  std::span<const std::string> partitions) {
  if (topics.empty()) return;
  pugi::xml_node criteria = rule.append_child(action);
  const pugi::xml_node topic_list = criteria.append_child("topics");
  for (const std::string& topic : topics) add_text(topic_list, "topic", topic);
  const pugi::xml_node partition_list = criteria.append_child("partitions");
  for (const std::string& partition : partitions) add_text(partition_list, "partition", partition);
  if (partitions.empty()) add_text(partition_list, "partition", "*");
}

// In UTC, and without the `Z`, as SROS 2 writes it.
std::string grant_date(WallTime time) {
  std::string text = security::date_text(time);
  text.pop_back();
  return text;
}

void load_with_comments(pugi::xml_document& document, std::string_view xml) {
  const std::string text = xtypes::decode_text(xml);
  document.load_buffer(text.data(), text.size(), pugi::parse_default | pugi::parse_comments,
                       pugi::encoding_utf8);
}

}  // namespace

std::string governance_xml(const Protection& protection) {
  pugi::xml_document document;
  pugi::xml_node rule = add_root(document, "governance")
                            .append_child("domain_access_rules")
                            .append_child("domain_rule");
  add_domains(rule, {}, protection.domain_tags);
  add_text(rule, "allow_unauthenticated_participants", "false");
  add_text(rule, "enable_join_access_control", "true");
  add_kind(rule, "discovery_protection_kind", protection.discovery);
  add_kind(rule, "liveliness_protection_kind", protection.liveliness);
  add_kind(rule, "rtps_protection_kind", protection.rtps);
  const pugi::xml_node topic = rule.append_child("topic_access_rules").append_child("topic_rule");
  add_text(topic, "topic_expression", "*");
  for (const char* name : {"enable_discovery_protection", "enable_liveliness_protection",
                           "enable_read_access_control", "enable_write_access_control"}) {
    add_text(topic, name, "true");
  }
  add_kind(topic, "metadata_protection_kind", protection.metadata);
  add_kind(topic, "data_protection_kind", protection.data);
  return xtypes::document_text(document);
}

std::string permissions_xml(const std::string& subject, const Rights& rights,
                            const Validity& validity) {
  pugi::xml_document document;
  pugi::xml_node grant =
      add_root(document, "permissions").append_child("permissions").append_child("grant");
  grant.append_attribute("name") = subject.substr(subject.find('=') + 1).c_str();
  add_text(grant, "subject_name", subject);
  const pugi::xml_node dates = grant.append_child("validity");
  add_text(dates, "not_before", grant_date(validity.not_before));
  add_text(dates, "not_after", grant_date(validity.not_after));
  const pugi::xml_node rule = grant.append_child("allow_rule");
  add_domains(rule, rights.domains, rights.domain_tags);
  add_criteria(rule, "publish", rights.publish, rights.partitions);
  add_criteria(rule, "subscribe", rights.subscribe, rights.partitions);
  add_text(grant, "default", "DENY");
  return xtypes::document_text(document);
}

std::vector<std::string> domain_tags_in(std::string_view governance) {
  pugi::xml_document document;
  load_with_comments(document, governance);
  std::vector<std::string> tags;
  for (const pugi::xpath_node& found : document.select_nodes("//tag[text()] | //tag_expression")) {
    tags.emplace_back(found.node().child_value());
  }
  return tags;
}

std::string with_validity(std::string_view permissions, const Validity& validity) {
  pugi::xml_document document;
  load_with_comments(document, permissions);
  for (const auto& [path, time] :
       {std::pair("//*[local-name()='not_before']", validity.not_before),
        std::pair("//*[local-name()='not_after']", validity.not_after)}) {
    for (const pugi::xpath_node& found : document.select_nodes(path)) {
      found.node().remove_children();
      found.node().text() = grant_date(time).c_str();
    }
  }
  return xtypes::document_text(document);
}

}  // namespace gannet::keys
