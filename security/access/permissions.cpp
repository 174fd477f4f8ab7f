#include "security/access/permissions.hpp"

#include "security/access/document.hpp"
#include "security/access/grant_contents.hpp"

namespace gannet::security {
namespace {

void read_data_tags(const AccessDocument& document, pugi::xml_node tag,
                    std::vector<DataTag>& tags) {
  const std::vector<pugi::xml_node> parts = document.children(tag, {"name", "value"});
  std::size_t index = 0;
  do {
    if (index + 1 >= parts.size() || !is_called(parts[index], "name") ||
        !is_called(parts[index + 1], "value")) {
      document.refuse(tag, "a <tag> holds a <name> and then its <value>");
    }
    tags.push_back({document.text(parts[index]), document.text(parts[index + 1])});
    index += 2;
  } while (index < parts.size());
}

Grant::Contents::Criteria read_criteria(const AccessDocument& document, pugi::xml_node node) {
  Grant::Contents::Criteria criteria;
  if (is_called(node, "subscribe")) criteria.action = Action::subscribe;
  if (is_called(node, "relay")) criteria.action = Action::relay;
  document.children(node, {"topics", "partitions", "data_tags"});
  for (const auto topic : document.list(document.required(node, "topics"), "topic")) {
    criteria.topics.push_back(document.text(topic));
  }
  for (const auto name : document.children(document.optional(node, "partitions"), {"partition"})) {
    criteria.partitions.push_back(document.text(name));
  }
  for (const auto tag : document.children(document.optional(node, "data_tags"), {"tag"})) {
    read_data_tags(document, tag, criteria.data_tags);
  }
  return criteria;
}

Grant::Contents::Rule read_grant_rule(const AccessDocument& document, pugi::xml_node node) {
  Grant::Contents::Rule rule;
  rule.allows = is_called(node, "allow_rule");
  rule.line = document.line_of(node);
  for (const auto child : document.children(node, {"domains", "publish", "subscribe", "relay"})) {
    if (!is_called(child, "domains")) rule.criteria.push_back(read_criteria(document, child));
  }
  rule.domains = document.domains(document.required(node, "domains"));
  return rule;
}

SubjectName read_grant_subject(const AccessDocument& document, pugi::xml_node grant) {
  const pugi::xml_node expression = document.optional(grant, "subject_name_expression");
  if (expression && document.optional(grant, "subject_name")) {
    document.refuse(expression, "a grant has a subject_name or an expression for it, not both");
  }
  const pugi::xml_node node = expression ? expression : document.required(grant, "subject_name");
  const std::string text = document.text(node);
  std::optional<SubjectName> subject = SubjectName::parse(text, !expression.empty());
  if (!subject) document.refuse(node, in_quotes(text) + " is not a subject such as CN=arm,O=Acme");
  return std::move(*subject);
}

Grant::Contents read_grant(const AccessDocument& document, pugi::xml_node node) {
  Grant::Contents grant;
  grant.name = node.attribute("name").value();
  for (const auto child :
       document.children(node, {"subject_name", "subject_name_expression", "validity", "allow_rule",
                                "deny_rule", "default"})) {
    if (is_called(child, "allow_rule") || is_called(child, "deny_rule")) {
      grant.rules.push_back(read_grant_rule(document, child));
    }
  }
  grant.subject = read_grant_subject(document, node);
  const pugi::xml_node validity = document.required(node, "validity");
  document.children(validity, {"not_before", "not_after"});
  grant.not_before = document.date(document.required(validity, "not_before"));
  grant.not_after = document.date(document.required(validity, "not_after"));
  const pugi::xml_node fallback = document.optional(node, "default");
  grant.allows_by_default = fallback && document.choice(fallback, {"DENY", "ALLOW"}) == 1;
  return grant;
}

}  // namespace

Permissions Permissions::parse(std::string_view xml, const std::string& name) {
  const AccessDocument document(xml, name);
  Permissions permissions;
  for (const auto grant : document.list(document.section("permissions"), "grant")) {
    permissions.grants_.push_back(std::make_shared<Grant::Contents>(read_grant(document, grant)));
  }
  return permissions;
}

Grant Permissions::grant(const Certificate& certificate, WallTime now) const {
  const Grant::Contents* out_of_date = nullptr;
  for (const bool by_expression : {false, true}) {
    for (const auto& grant : grants_) {
      if (grant->subject.is_expression() != by_expression || !grant->subject.matches(certificate)) {
        continue;
      }
      if (grant->not_before <= now && now < grant->not_after) return Grant(grant);
      if (out_of_date == nullptr) out_of_date = grant.get();
    }
  }
  const std::string subject = in_quotes(certificate.subject());
  if (out_of_date == nullptr) throw Refusal("the permissions have no grant for " + subject);
  throw Refusal("the grant " + in_quotes(out_of_date->name) + " for " + subject +
                (now < out_of_date->not_before
                     ? " is not valid before " + date_text(out_of_date->not_before)
                     : " expired at " + date_text(out_of_date->not_after)));
}

}  // namespace gannet::security
