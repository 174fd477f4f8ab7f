// Discovery's records in words. Nothing here is escaped yet.
#pragma once

#include <array>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/discovery/records.hpp"

namespace gannet::tools {

// A field is empty where the participant does not tell.
struct Identity {
  std::string vendor;
  std::string host;
  std::string process;
  std::string process_id;
  std::vector<std::string> addresses;

  // `camera[311] on robot`
  std::string label() const;
};

Identity identify(const core::ParticipantRecord& participant);

struct Setting {
  std::string name;
  std::string value;
  bool notable;  // it is not the default, or is always worth knowing
};

std::vector<Setting> describe_qos(const core::Qos& qos, bool of_writer);
inline constexpr std::array durability_names{"volatile", "transient-local", "transient",
                                             "persistent"};
std::string_view name_of(core::Durability durability);
// Each in quotes, or `the default partition`.
std::string describe_partitions(std::span<const std::string> partitions);
// The name itself, or for a pattern a name that it matches: two patterns never match each other.
std::string plain_partition(std::string_view name);

// `/a/b` for `rt/a/b`, and for a service's `rq/a/bRequest` and `rr/a/bReply`; else empty.
std::string ros_topic_name(std::string_view topic);
// `pkg/msg/Name` for `pkg::msg::dds_::Name_`; else empty.
std::string ros_type_name(std::string_view type);
// Whether a user who wrote `given` means this topic: it is its name, or its name in ROS 2.
bool names_topic(std::string_view given, std::string_view topic);
// The same with wildcards, for any of the patterns. No pattern at all selects every topic.
bool selects_topic(std::span<const std::string> patterns, const std::string& topic);
// The same, but no pattern excludes nothing.
bool excludes_topic(std::span<const std::string> patterns, const std::string& topic);
bool is_ros_service(const std::string& topic);
inline constexpr std::string_view ros_graph_topic = "ros_discovery_info";

// Whether it ends in `.mcap`, in either case.
bool names_mcap_file(std::string_view argument);

}  // namespace gannet::tools
