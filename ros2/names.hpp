// The rules for the names of nodes, topics and services. Each throws InvalidArgumentError.
#pragma once

#include <string>

namespace gannet::ros2::detail {

std::string checked_node_name(const std::string& name);
// With a slash in front.
std::string checked_namespace(const std::string& name);
// `name` may be absolute, relative to the namespace, or behind `~` relative to the node.
std::string resolve_name(const std::string& name, const std::string& name_space,
                         const std::string& node);

}  // namespace gannet::ros2::detail
