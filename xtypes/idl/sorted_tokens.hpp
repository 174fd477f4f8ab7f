// Pragmas and comment annotations may stand anywhere, so the grammar does not see them.
#pragma once

#include <map>

#include "xtypes/idl/annotations.hpp"

namespace gannet::xtypes::idl {

// Each of those is filed under the position of the token that follows it.
struct SortedTokens {
  std::vector<Token> tokens;
  std::multimap<std::size_t, AnnotationUse> trailing;
  std::multimap<std::size_t, Token> pragmas;
};

SortedTokens sort_tokens(std::vector<Token> all, std::vector<std::string>& warnings);

}  // namespace gannet::xtypes::idl
