#include "security/access/patterns.hpp"

#include <fnmatch.h>

namespace gannet::security {
namespace {

constexpr std::string_view wildcard_letters = "*?[";

bool has_wildcard(std::string_view name) {
  return name.find_first_of(wildcard_letters) != std::string_view::npos;
}

std::string_view fixed_start(std::string_view pattern) {
  return pattern.substr(0, pattern.find_first_of(wildcard_letters));
}

std::string_view fixed_end(std::string_view pattern) {
  return pattern.substr(pattern.find_last_of("*?[]") + 1);
}

}  // namespace

bool expression_matches(const std::string& expression, std::string_view name, int flags) {
  return name.find('\0') == std::string_view::npos &&
         fnmatch(expression.c_str(), std::string(name).c_str(), flags | FNM_NOESCAPE) == 0;
}

bool covers_partition(const std::string& expression, const std::string& partition) {
  if (!has_wildcard(partition)) return expression_matches(expression, partition);
  if (expression == partition) return true;
  if (expression.find_first_of("?[") != std::string::npos) return false;
  // Only a star of the expression can now match a wildcard, and it takes whatever that stands for.
  std::string widened = partition;
  const std::size_t open = widened.find('[');
  const std::size_t close = widened.rfind(']');
  if (close != std::string::npos && open < close) widened.replace(open, close - open + 1, "*");
  return expression_matches(expression, widened);
}

bool touches_partition(const std::string& expression, const std::string& partition) {
  if (!has_wildcard(partition)) return expression_matches(expression, partition);
  if (!has_wildcard(expression)) return expression_matches(partition, expression);
  const auto starts = std::pair(fixed_start(expression), fixed_start(partition));
  const auto ends = std::pair(fixed_end(expression), fixed_end(partition));
  return (starts.first.starts_with(starts.second) || starts.second.starts_with(starts.first)) &&
         (ends.first.ends_with(ends.second) || ends.second.ends_with(ends.first));
}

}  // namespace gannet::security
