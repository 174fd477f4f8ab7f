// The names that a file declares, found by IDL's scoping rules. Unlike IDL, case counts: files in
// use have `Color color;`.
#pragma once

#include <map>

#include "xtypes/idl/token.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::xtypes::idl {

struct Symbol {
  enum class Kind : std::uint8_t { scope, type, constant, literal };

  Kind kind = Kind::scope;
  Location location;
  Type* type = nullptr;
  bool defined = true;  // false after only a forward declaration
  bool is_data = true;  // not an interface, nor a type that has one
  Value value;
  // A literal of two enums, which needs its enum's name or a place that expects one of them.
  bool ambiguous = false;
  // The scopes whose names an interface or a structure inherits.
  std::vector<std::string> bases;
};

class Scopes {
 public:
  void enter(const std::string& name) { current_ = qualify(name); }
  void leave() { current_.resize(scope_of(current_).size()); }
  const std::string& current() const { return current_; }
  void move_to(std::string scope) { current_ = std::move(scope); }
  std::string qualify(const std::string& name) const;

  // Declares a name in the current scope, or fails if it is taken.
  Symbol& add(const std::string& name, Symbol symbol);
  void add_literal(const std::string& name, const Location& location, Value value);
  Symbol* find_here(const std::string& name);
  // Searches from the current scope outward. Gives the full name too, if asked.
  Symbol* find(const std::string& scoped_name, std::string* full_name = nullptr);
  // Annotations have names of their own, so that `@Unit` and `struct Unit` can both exist.
  static std::string annotation_name(const std::string& scoped_name);

  // Evaluates an expression. Where `type` is an enum or a bitmask, its literals need no scope.
  Value evaluate(TokenCursor& tokens, const Type& type, bool in_template = false);

 private:
  std::optional<std::string> member_of(const std::string& scope, std::string_view name) const;

  std::string current_;
  std::map<std::string, Symbol> symbols_;
};

}  // namespace gannet::xtypes::idl
