// The IDL 4 front end.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "xtypes/model/library.hpp"

namespace gannet::xtypes {

inline constexpr unsigned max_include_depth = 64;

struct IdlOptions {
  std::vector<std::string> include_directories;
  // Each as `NAME` or `NAME=TEXT`.
  std::vector<std::string> definitions;
  // For types that name none. Without it they are appendable, and adapt to a peer that says final.
  std::optional<Extensibility> default_extensibility;
  // For enums and bitmasks instead, which OpenDDS keeps appendable whatever its default.
  std::optional<Extensibility> default_enum_extensibility;
  // An enum value that a type lacks reads as the default, as with @try_construct(USE_DEFAULT).
  bool accept_unknown_values = false;
  // Names each structure as ROS 2 does: `a::msg::B` becomes `a::msg::dds_::B_`.
  bool ros2_names = false;
};

// Both throw TypeError, as `file:line:column: error: cause`. Every type in the result is valid.
std::shared_ptr<TypeLibrary> parse_idl_file(const std::string& path,
                                            const IdlOptions& options = {});
// `path` names the text in messages, and its folder is searched for includes.
std::shared_ptr<TypeLibrary> parse_idl(std::string_view text, const IdlOptions& options = {},
                                       const std::string& path = "<text>");

}  // namespace gannet::xtypes
