// What `gannet pub` reads: bare samples, or the lines of `gannet spy --json`.
#pragma once

#include <functional>
#include <optional>
#include <string>

#include "core/history/change.hpp"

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

// Reads objects that are one a line, spread over lines, or in an array.
class EntryReader {
 public:
  static constexpr std::size_t max_entry_size = std::size_t{512} << 20;

  // `read` waits for the next bytes, and gives none at the end.
  EntryReader(std::function<std::string()> read, std::string source);

  // An object of just `topic`, `info` and `data` is a recording's line. Throws std::runtime_error,
  // with the line, for what is not JSON and for a wrong value in `info`.
  std::optional<Entry> next();

 private:
  class Characters;

  bool has_more();
  char take();

  std::function<std::string()> read_;
  std::string source_;
  std::string bytes_;
  std::size_t position_ = 0;
  std::size_t line_ = 1;
  std::string taken_;  // of the present entry
};

}  // namespace gannet::tools
