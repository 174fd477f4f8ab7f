// The documents' expressions, which are those of fnmatch without escapes.
#pragma once

#include <string>
#include <string_view>

namespace gannet::security {

// A name with a NUL in it matches nothing.
bool expression_matches(const std::string& expression, std::string_view name, int flags = 0);

// An endpoint's partition may be a pattern itself, and then stands for every name that it matches.
// Where these two cannot tell, they answer so that the endpoint is refused.
bool covers_partition(const std::string& expression, const std::string& partition);
bool touches_partition(const std::string& expression, const std::string& partition);

}  // namespace gannet::security
