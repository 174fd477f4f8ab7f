// The preprocessor's macros, with C's rules.
#pragma once

#include <map>
#include <set>

#include "xtypes/idl/token.hpp"

namespace gannet::xtypes::idl {

// For a file with its includes, and again for all that its macros expand to.
inline constexpr std::size_t max_tokens = 2'000'000;

class Macros {
 public:
  // Reads what follows `#define`.
  void define(TokenCursor& line);
  void undefine(const std::string& name) { macros_.erase(name); }
  bool defined(const std::string& name) const { return macros_.contains(name); }
  std::vector<Token> expand(std::vector<Token> tokens);

 private:
  struct Macro {
    bool takes_arguments = false;
    std::vector<std::string> parameters;
    std::vector<Token> body;
  };
  using Arguments = std::vector<std::vector<Token>>;

  // `pending` is a stack, with the next token last.
  bool opens_arguments(std::vector<Token>& pending);
  Arguments take_arguments(std::vector<Token>& pending, const Macro& macro, const Token& name);
  std::vector<Token> substitute(const Macro& macro, const Arguments& arguments, const Token& name);

  std::map<std::string, Macro> macros_;
  std::set<std::string> expanding_;
  std::size_t produced_ = 0;
  unsigned depth_ = 0;
};

}  // namespace gannet::xtypes::idl
