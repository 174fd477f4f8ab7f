// Constant expressions, of IDL and of `#if`.
#pragma once

#include <functional>
#include <optional>

#include "xtypes/idl/token.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::xtypes::idl {

// The value of a named constant or literal. It fails if there is none.
using NameResolver = std::function<Value(const std::string& name, const Location&)>;

// Reads one expression and gives it as a value of `type`, or fails. In a template's arguments a `>`
// outside parentheses ends the expression.
Value evaluate(TokenCursor& tokens, const Type& type, const NameResolver& resolve_name,
               bool in_template = false);
// Reads an expression of the preprocessor, in which every name is 0.
bool evaluate_condition(TokenCursor& tokens);

}  // namespace gannet::xtypes::idl
