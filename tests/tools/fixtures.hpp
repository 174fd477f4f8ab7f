// What the tests of the tools share.
#pragma once

#include <gtest/gtest.h>

#include <string>
#include <string_view>
#include <vector>

#include "tests/support/process.hpp"

namespace gannet::testing {

// A folder that goes with this object.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  std::string path(const std::string& name) const { return folder_ + '/' + name; }
  // Returns the file's path.
  std::string write(const std::string& name, std::string_view content) const;
  std::string read(const std::string& name) const;

 private:
  std::string folder_;
};

// The program, the words of `line`, and then `more` as they are.
std::vector<std::string> command(const std::string& program, std::string_view line,
                                 const std::vector<std::string>& more = {});
// The same command with a terminal for its output and its errors, which both come as output.
std::vector<std::string> on_terminal(const std::vector<std::string>& words);
std::vector<std::string> lines_of(std::string_view text);
::testing::AssertionResult contains(std::string_view text, std::string_view part);
// Whether it comes to hold within `patience`.
bool soon(const std::function<bool()>& holds);

// The value at a JSON pointer, as compact JSON with sorted names, or `(none)`. Throws unless all of
// `document` is one JSON value.
std::string json_at(const std::string& document, const std::string& pointer = "");
double number_at(const std::string& document, const std::string& pointer);

}  // namespace gannet::testing
