// Includes, conditionals and macros.
#pragma once

#include <deque>

#include "xtypes/idl/idl.hpp"
#include "xtypes/idl/token.hpp"

namespace gannet::xtypes::idl {

struct Preprocessed {
  std::deque<std::string> paths;  // what the tokens' locations point to
  std::vector<Token> tokens;
  Location end;
};

// Reads each file once, whether it has a guard or not. Fills the library's lists of includes, files
// and warnings.
void preprocess(std::string_view text, const std::string& path, const IdlOptions& options,
                TypeLibrary& library, Preprocessed& result);

}  // namespace gannet::xtypes::idl
