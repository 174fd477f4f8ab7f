// C++ text that indents and wraps itself.
#pragma once

#include <initializer_list>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::xtypes::generator {

using Arguments = std::initializer_list<std::string_view>;

// Replaces `$0` to `$9`.
std::string substitute(std::string_view pattern, Arguments arguments);
std::string join(std::span<const std::string> parts, std::string_view separator);

class Code {
 public:
  // Adds lines. One that ends in `{` indents those that follow, up to one that starts with `}`.
  void add(std::string_view pattern, Arguments arguments = {});
  // `return a && b;` with a term a line, or the like with another operator.
  void add_return(std::span<const std::string> terms, std::string_view operation = "&&");
  void add_verbatim(std::string_view text);
  // One empty line, unless a block has just begun.
  void gap();
  // Closes the open namespace, if it is another, and opens this one. Empty is the global one.
  void enter_namespace(const std::string& name);

  std::string finish();

 private:
  void add_lines(std::string_view text, std::size_t first_indent, std::size_t later_indent);
  void add_line(std::string_view line, std::size_t extra_indent);

  std::string text_;
  std::string namespace_;
  std::size_t indent_ = 0;
};

}  // namespace gannet::xtypes::generator
