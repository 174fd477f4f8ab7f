#include "security/access/domain_set.hpp"

#include <algorithm>

#include "security/access/patterns.hpp"
#include "security/identity/refusal.hpp"

namespace gannet::security {

bool DomainSet::contains(std::uint32_t domain, std::string_view tag) const {
  const auto holds = [&](Range range) { return range.first <= domain && domain <= range.last; };
  if (std::ranges::none_of(ids, holds)) return false;
  if (tags.empty() && tag_patterns.empty()) return tag.empty();
  return std::ranges::find(tags, tag) != tags.end() ||
         std::ranges::any_of(tag_patterns, [&](const std::string& pattern) {
           return expression_matches(pattern, tag);
         });
}

std::string domain_text(std::uint32_t domain, std::string_view tag) {
  return "domain " + std::to_string(domain) +
         (tag.empty() ? "" : " with the tag " + in_quotes(tag));
}

}  // namespace gannet::security
