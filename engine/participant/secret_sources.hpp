// Where secrets and signed documents come from: a variable, a property or a file. No message here
// quotes what they hold.
#pragma once

#include "security/session/certified_guard.hpp"

namespace gannet::engine {

// A program with a Config of its own must not run in clear where its operator has set the variable.
std::string setting_or_variable(const std::string& setting, const char* variable);
const std::string* find_property(const core::Properties& properties,
                                 std::string_view name) noexcept;

// Warns of a secret that every user can read.
security::Document read_document(const std::string& path, bool is_secret);
// Empty unless it is a `file:` URI.
std::string path_in(const std::string& uri);
// The value of the property `name`: `file:PATH` or `data:,TEXT`.
security::Document read_uri(const std::string& name, const std::string& uri, bool is_secret);

}  // namespace gannet::engine
