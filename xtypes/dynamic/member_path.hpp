// Paths into a type, such as `pose.covariance[1][2]` or `limits['speed']` (XTypes 7.6.6.1).
#pragma once

#include "xtypes/dynamic/node.hpp"

namespace gannet::xtypes {

struct PathStep {
  const Shape* owner = nullptr;
  Field field;
  // Of the field in a structure or union, or of the element in a list, with dimensions flattened.
  std::size_t index = 0;
  Node key;  // a map's
};

using MemberPath = std::vector<PathStep>;

// Reads a path from the front of `text` and removes it there. A path that is wrong throws
// DataError, with `text` at the step at fault.
MemberPath parse_path(const Shape& root, std::string_view& text);
// The step to a member's id, an element's flattened index or a flag's position. Throws DataError.
PathStep numbered_step(const Shape& owner, std::uint64_t number);

// Takes a string in quotes from the front of `text`, in which two quotes stand for one. Nothing if
// it does not end.
std::optional<std::string> take_quoted(std::string_view& text);
// Takes letters, digits and underscores.
std::string_view take_word(std::string_view& text) noexcept;

}  // namespace gannet::xtypes
