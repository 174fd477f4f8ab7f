#include "ros2/names.hpp"

#include <algorithm>

#include "dds/core/Exception.hpp"

namespace gannet::ros2::detail {
namespace {

// What rmw allows, so that its prefixes and suffixes still fit a name of DDS.
constexpr std::size_t longest_ros_name = 245;

[[noreturn]] void refuse_name(const std::string& given, const char* kind, const char* rule) {
  throw dds::core::InvalidArgumentError("'" + given.substr(0, 80) + "' is no name for " + kind +
                                        " in ROS 2: " + rule);
}

void check_absolute(const std::string& path, const std::string& given, const char* kind) {
  if (path.size() > longest_ros_name) refuse_name(given, kind, "it has over 245 characters");
  const auto is_digit = [](char c) { return c >= '0' && c <= '9'; };
  const auto is_allowed = [&](char c) {
    return is_digit(c) || c == '_' || ((c | 0x20) >= 'a' && (c | 0x20) <= 'z');
  };
  for (std::string_view rest = path; !rest.empty();) {
    const std::string_view part = rest.substr(1, rest.find('/', 1) - 1);
    if (part.empty() || is_digit(part[0]) || !std::ranges::all_of(part, is_allowed)) {
      refuse_name(given, kind, "each part needs letters, digits or _, and no digit first");
    }
    rest.remove_prefix(part.size() + 1);
  }
}

}  // namespace

std::string checked_node_name(const std::string& name) {
  if (name.find('/') != std::string::npos) refuse_name(name, "a node", "give its namespace apart");
  check_absolute('/' + name, name, "a node");
  return name;
}

std::string checked_namespace(const std::string& name) {
  std::string path = name.starts_with('/') ? name : '/' + name;
  if (path != "/") check_absolute(path, name, "a namespace");
  return path;
}

std::string resolve_name(const std::string& name, const std::string& name_space,
                         const std::string& node) {
  std::string path = name;
  if (name == "~" || name.starts_with("~/")) path.replace(0, 1, node);
  if (!path.starts_with('/')) path.insert(0, name_space == "/" ? name_space : name_space + '/');
  check_absolute(path, name, "a topic or service");
  return path;
}

}  // namespace gannet::ros2::detail
