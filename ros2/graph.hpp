// The message by which a participant tells ROS 2 of its nodes.
#pragma once

#include "dds/core/BuiltinTopicKey.hpp"
#include "xtypes/dynamic/dynamic_codec.hpp"

namespace gannet::ros2 {

// The topic of those messages.
inline constexpr const char* graph_topic = "ros_discovery_info";
// The name of their type.
inline constexpr const char* graph_type_name =
    "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_";

// Under one type name, a GUID takes 24 bytes up to Humble, and 16 since. A reader of the first can
// crash on the second.
enum class GraphLayout : std::uint8_t { humble, jazzy };

// One node and its endpoints.
struct NodeEntry {
  std::string name_space;                              // such as `/` or `/arm`
  std::string name;                                    // without that
  std::vector<dds::topic::BuiltinTopicKey> readers{};  // their GUIDs
  std::vector<dds::topic::BuiltinTopicKey> writers{};  // their GUIDs

  // Such as `/arm/wrist`.
  std::string full_name() const { return (name_space == "/" ? "" : name_space) + '/' + name; }
  bool operator==(const NodeEntry&) const = default;
};

// All nodes of one participant.
struct GraphMessage {
  dds::topic::BuiltinTopicKey participant;  // its GUID
  std::vector<NodeEntry> nodes{};           // as they are now

  bool operator==(const GraphMessage&) const = default;
};

// The message's bytes in that layout.
xtypes::SerializedSample encode_graph(const GraphMessage& message, GraphLayout layout);
// In either layout. Nothing if it is malformed.
std::optional<GraphMessage> decode_graph(const xtypes::Payload& payload);

// The USER_DATA of an endpoint that has Jazzy's layout.
std::vector<std::uint8_t> graph_user_data();
// Of an endpoint with this USER_DATA. Nothing if it names a type that is neither.
std::optional<GraphLayout> graph_layout_of(const std::vector<std::uint8_t>& user_data);

}  // namespace gannet::ros2
