// The first rule that applies decides (DDS Security 10.4.1.5.3.4).
#include <algorithm>
#include <array>

#include "security/access/grant_contents.hpp"
#include "security/access/patterns.hpp"

namespace gannet::security {
namespace {

using GrantCriteria = Grant::Contents::Criteria;
using GrantRule = Grant::Contents::Rule;

std::span<const std::string> or_default_partition(std::span<const std::string> partitions) {
  static const std::string unnamed;
  return partitions.empty() ? std::span(&unnamed, 1) : partitions;
}

bool names_topic(const GrantCriteria& criteria, const Access& access) {
  return criteria.action == access.action &&
         std::ranges::any_of(criteria.topics, [&](const std::string& expression) {
           return expression_matches(expression, access.topic);
         });
}

bool lists_data_tag(const GrantCriteria& criteria, const DataTag& tag) {
  return std::ranges::find(criteria.data_tags, tag) != criteria.data_tags.end();
}

// The first partition or data tag of the endpoint that an allow rule leaves out. Empty if none.
std::string left_out_by(const GrantCriteria& criteria, const Access& access) {
  for (const std::string& partition : or_default_partition(access.partitions)) {
    if (std::ranges::none_of(or_default_partition(criteria.partitions), [&](const auto& listed) {
          return covers_partition(listed, partition);
        })) {
      return partition.empty() ? "the default partition" : "the partition " + in_quotes(partition);
    }
  }
  for (const DataTag& tag : access.data_tags) {
    if (!lists_data_tag(criteria, tag))
      return "the data tag " + in_quotes(tag.name + '=' + tag.value);
  }
  return {};
}

bool is_denied_by(const GrantCriteria& criteria, const Access& access) {
  const auto touched = [&](const std::string& partition) {
    return std::ranges::any_of(criteria.partitions, [&](const std::string& listed) {
      return touches_partition(listed, partition);
    });
  };
  const auto listed = [&](const DataTag& tag) { return lists_data_tag(criteria, tag); };
  return (criteria.partitions.empty() ||
          std::ranges::any_of(or_default_partition(access.partitions), touched)) &&
         (criteria.data_tags.empty() || std::ranges::any_of(access.data_tags, listed));
}

std::string rule_text(const GrantRule& rule) {
  return std::string(rule.allows ? "the allow_rule" : "the deny_rule") + " at line " +
         std::to_string(rule.line);
}

// A deny rule that names no topic is about the whole domain.
bool bars_domain(const GrantRule& rule) { return !rule.allows && rule.criteria.empty(); }

}  // namespace

const std::string& Grant::name() const noexcept { return contents_->name; }
WallTime Grant::not_after() const noexcept { return contents_->not_after; }

Verdict Grant::may_join(std::uint32_t domain, std::string_view domain_tag) const {
  const auto refused = [&](const std::string& cause) {
    return Verdict{"the grant " + in_quotes(name()) + " may not join " +
                   domain_text(domain, domain_tag) + ": " + cause};
  };
  for (const GrantRule& rule : contents_->rules) {
    if (!rule.domains.contains(domain, domain_tag)) continue;
    if (rule.allows) return {};
    if (bars_domain(rule)) return refused(rule_text(rule) + " forbids it");
  }
  if (contents_->allows_by_default) return {};
  return refused("no allow_rule names it, and the default is DENY");
}

Verdict Grant::check(const Access& access) const {
  const auto refused = [&](const std::string& cause) {
    constexpr std::array verbs{"publish ", "subscribe to ", "relay "};
    return Verdict{"the grant " + in_quotes(name()) + " may not " +
                   verbs.at(static_cast<std::size_t>(access.action)) + in_quotes(access.topic) +
                   " in " + domain_text(access.domain, access.domain_tag) + ": " + cause};
  };
  // Such a name matches no expression, so it would pass every deny rule.
  const auto has_nul = [](std::string_view text) { return text.find('\0') != text.npos; };
  if (has_nul(access.topic) || std::ranges::any_of(access.partitions, has_nul)) {
    return refused("a name has a NUL in it");
  }

  std::string nearest;
  for (const GrantRule& rule : contents_->rules) {
    if (!rule.domains.contains(access.domain, access.domain_tag)) continue;
    if (bars_domain(rule)) return refused(rule_text(rule) + " forbids it");
    for (const GrantCriteria& criteria : rule.criteria) {
      if (!names_topic(criteria, access)) continue;
      if (rule.allows) {
        const std::string missing = left_out_by(criteria, access);
        if (missing.empty()) return {};
        if (nearest.empty()) nearest = rule_text(rule) + " leaves out " + missing;
      } else if (is_denied_by(criteria, access)) {
        return refused(rule_text(rule) + " forbids it");
      }
    }
  }
  if (contents_->allows_by_default) return {};
  return refused((nearest.empty() ? "no allow_rule names it" : nearest) +
                 ", and the default is DENY");
}

}  // namespace gannet::security
