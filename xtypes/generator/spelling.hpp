// Names and values of IDL as C++ spells them.
#pragma once

#include "xtypes/model/type.hpp"

namespace gannet::xtypes::generator {

// A keyword, or a macro of the C library, gets the prefix `_cxx_`, as the IDL4 to C++ mapping says.
std::string identifier(std::string_view name);
// Keeps the macros of C and POSIX, which a user may have included first, from the names in a file.
std::string with_macros_hidden(const std::string& code);
// `std::int32_t` and its like.
std::string primitive_name(TypeKind kind);
std::string string_literal(std::string_view text);
// A value of a primitive or of a string.
std::string literal(const Value& value, TypeKind kind);

}  // namespace gannet::xtypes::generator
