// The IDL 4 front end, which also reads the .msg and .srv files of ROS 2.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "xtypes/model/library.hpp"

namespace gannet::xtypes {

// How deep files may include each other.
inline constexpr unsigned max_include_depth = 64;

// What `gannet-idl` takes from its command line.
struct IdlOptions {
  // Where included files are sought, in this order.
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
  // If set, it gives the text of each file that is included, and no file is opened. A message is
  // asked for as `package/msg/Name.msg`.
  std::function<std::optional<std::string>(const std::string& name)> find_text;
};

// By its extension. Such a file always has `ros2_names`, and final types.
bool is_ros2_interface(std::string_view path) noexcept;
// The path of `package/msg/Name.msg` or `package/srv/Name.srv`, or of the IDL in its place, in the
// include directories or in AMENT_PREFIX_PATH.
std::optional<std::string> find_ros2_interface(const std::string& name, const IdlOptions& options);

// Both throw TypeError, as `file:line:column: error: cause`. Every type in the result is valid.
std::shared_ptr<TypeLibrary> parse_idl_file(const std::string& path,
                                            const IdlOptions& options = {});
// `path` names the text in messages and tells its language, and its folder is searched for
// includes.
std::shared_ptr<TypeLibrary> parse_idl(std::string_view text, const IdlOptions& options = {},
                                       const std::string& path = "<text>");

}  // namespace gannet::xtypes
