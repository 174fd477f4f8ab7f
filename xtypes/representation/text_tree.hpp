// A sample between its Nodes and its text. JSON and XML differ in syntax far more than in shape, so
// both go through this tree.
#pragma once

#include "xtypes/dynamic/dynamic_data.hpp"

namespace gannet::xtypes {

// How deep the text of a sample may nest. Each dimension of an array is a level.
inline constexpr std::size_t max_text_nesting = 8 * max_nesting;

struct TextTree {
  // An XML element is whichever of these its type wants.
  enum class Kind : std::uint8_t { null, bare, string, list, object, element };

  Kind kind = Kind::null;
  std::string name;  // as a member of its parent
  std::string text;
  std::vector<TextTree> children;
  std::size_t line = 0;
};

// In `compact_json` a list of numbers is one bare text, as a tree of its elements would take a
// hundred times an image's memory.
enum class Syntax : std::uint8_t { json, compact_json, xml };

TextTree to_text_tree(const DynamicData& data, Syntax syntax);
// Throws DataError with the source, the line and the member.
DynamicData from_text_tree(const DynamicType& type, const TextTree& tree,
                           const std::string& source);

[[noreturn]] void throw_at_line(const std::string& source, std::size_t line,
                                const std::string& cause);

}  // namespace gannet::xtypes
