// How ROS 2 names and identifies a type.
#pragma once

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

// `package/msg/Name` of `package::msg::dds_::Name_`. Empty for a name of another form.
std::string ros2_type_name(std::string_view dds_name);
// `RIHS01_` and 64 hexadecimal digits (REP 2011). Empty if ROS 2 has no such type.
std::string ros2_type_hash(const Type& type);

}  // namespace gannet::xtypes
