// How rosbag2 describes a topic in an MCAP file.
#pragma once

#include <optional>
#include <string>

#include "core/qos/qos.hpp"
#include "tools/mcap/records.hpp"
#include "xtypes/dynamic/dynamic_type.hpp"

namespace gannet::tools {

// A channel's metadata for a writer with these policies.
mcap::Map ros_metadata_of(const core::Qos& qos);
// The reverse: what satisfies any reader that all of the channel's writers did. Throws
// mcap::FormatError.
core::Qos qos_of_ros_metadata(const mcap::Map& metadata);

// `pkg::msg::dds_::Name_` for `pkg/msg/Name` and `pkg/Name`; else empty.
std::string dds_type_name(std::string_view ros_name);
// The schema encoding `ros2msg`. Nothing for a type that no .msg file describes.
std::optional<std::string> to_ros2msg(const xtypes::Type& type);
// Of a schema in `ros2msg` or `ros2idl`. Throws TypeError.
xtypes::DynamicType from_ros_schema(const mcap::Schema& schema);

}  // namespace gannet::tools
