// JSON as the commands print it.
#pragma once

#include <nlohmann/json.hpp>

#include <string>

#include "tools/common/text.hpp"

namespace gannet::tools {

using Json = nlohmann::ordered_json;

// On one line, and safe for a terminal.
inline std::string json_text(const Json& value) {
  return printable(value.dump(-1, ' ', false, Json::error_handler_t::replace));
}

inline void set_if_any(Json& object, const char* name, const std::string& text) {
  if (!text.empty()) object[name] = text;
}

}  // namespace gannet::tools
