// What `gannet pub` reads: bare samples, or the lines of `gannet spy --json`.
#pragma once

#include <optional>
#include <string>

#include "core/history/change.hpp"
#include "tools/gannet/json_text.hpp"

namespace gannet::tools {

struct Entry {
  std::string source;  // for messages
  std::size_t line = 1;
  std::string data;  // JSON, not yet checked

  // The rest is a recording's.
  core::ChangeKind kind = core::ChangeKind::alive;
  std::optional<core::Duration> time;
  std::string writer;
  std::string type_name;
  std::string idl;  // in a writer's first line
};

// An object of just `topic`, `info` and `data` is a recording's line. Throws std::runtime_error,
// with the line and the member, for a wrong value in `info`.
Entry parse_entry(JsonSplitter::Document document, const std::string& source);

}  // namespace gannet::tools
