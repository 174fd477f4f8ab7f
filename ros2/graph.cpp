#include "ros2/graph.hpp"

#include <algorithm>

#include "xtypes/idl/idl.hpp"
#include "xtypes/idl/ros2_hash.hpp"

namespace gannet::ros2 {
namespace {

using dds::topic::BuiltinTopicKey;
using xtypes::DynamicData;

xtypes::DynamicType graph_type_with(int guid_size) {
  const std::string idl = "module rmw_dds_common { module msg { struct Gid { uint8 data[" +
                          std::to_string(guid_size) + R"(]; };
    struct NodeEntitiesInfo {
      string<256> node_namespace; string<256> node_name;
      sequence<Gid> reader_gid_seq; sequence<Gid> writer_gid_seq;
    };
    struct ParticipantEntitiesInfo { Gid gid; sequence<NodeEntitiesInfo> node_entities_info_seq; };
    }; };)";
  return xtypes::parse_idl(
             idl, {.default_extensibility = xtypes::Extensibility::final, .ros2_names = true})
      ->find(graph_type_name);
}

// Never destroyed, since a node may be a static object.
const xtypes::DynamicType& graph_type(GraphLayout layout) {
  static const auto* const types = new std::array{graph_type_with(24), graph_type_with(16)};
  return types->at(static_cast<std::size_t>(layout));
}

void put_guid(DynamicData gid, const BuiltinTopicKey& key) {
  DynamicData bytes = gid.loan("data");
  for (std::size_t index = 0; index < key.value().size(); ++index) {
    bytes.set(index, key.value()[index]);
  }
}

BuiltinTopicKey get_guid(DynamicData gid) {
  const DynamicData bytes = gid.loan("data");
  BuiltinTopicKey::Bytes value{};
  for (std::size_t index = 0; index < value.size(); ++index) {
    value[index] = bytes.get<std::uint8_t>(index);
  }
  BuiltinTopicKey key;
  key.value(value);
  return key;
}

void put_guids(DynamicData gids, const std::vector<BuiltinTopicKey>& keys) {
  gids.resize({}, keys.size());
  for (std::size_t index = 0; index < keys.size(); ++index) put_guid(gids.loan(index), keys[index]);
}

std::vector<BuiltinTopicKey> get_guids(DynamicData gids) {
  std::vector<BuiltinTopicKey> keys(gids.size());
  for (std::size_t index = 0; index < keys.size(); ++index)
    keys[index] = get_guid(gids.loan(index));
  return keys;
}

}  // namespace

xtypes::SerializedSample encode_graph(const GraphMessage& message, GraphLayout layout) {
  DynamicData data(graph_type(layout));
  put_guid(data.loan("gid"), message.participant);
  {
    DynamicData nodes = data.loan("node_entities_info_seq");
    nodes.resize({}, message.nodes.size());
    for (std::size_t index = 0; const NodeEntry& entry : message.nodes) {
      DynamicData node = nodes.loan(index++);
      node.set("node_namespace", entry.name_space).set("node_name", entry.name);
      put_guids(node.loan("reader_gid_seq"), entry.readers);
      put_guids(node.loan("writer_gid_seq"), entry.writers);
    }
  }
  return xtypes::encode(data, xtypes::Representation::xcdr1, std::endian::little);
}

std::optional<GraphMessage> decode_graph(const xtypes::Payload& payload) {
  // The padding of Humble's first GUID reads as Jazzy's count of no nodes.
  constexpr std::size_t empty_in_jazzy = 20;
  DynamicData data;
  if (!xtypes::decode(graph_type(GraphLayout::jazzy), payload, data)) return std::nullopt;
  if (data.size("node_entities_info_seq") == 0 && payload.body.size() > empty_in_jazzy &&
      !xtypes::decode(graph_type(GraphLayout::humble), payload, data)) {
    return std::nullopt;
  }
  GraphMessage message{get_guid(data.loan("gid"))};
  DynamicData nodes = data.loan("node_entities_info_seq");
  message.nodes.resize(nodes.size());
  for (std::size_t index = 0; NodeEntry& entry : message.nodes) {
    DynamicData node = nodes.loan(index++);
    entry.name_space = node.get<std::string>("node_namespace");
    entry.name = node.get<std::string>("node_name");
    entry.readers = get_guids(node.loan("reader_gid_seq"));
    entry.writers = get_guids(node.loan("writer_gid_seq"));
  }
  return message;
}

std::vector<std::uint8_t> graph_user_data() {
  const std::string text =
      "typehash=" + xtypes::ros2_type_hash(*graph_type(GraphLayout::jazzy)) + ';';
  return {text.begin(), text.end()};
}

// Type hashes came with the short GUIDs. And Humble's layout harms nobody, as it reads as empty.
std::optional<GraphLayout> graph_layout_of(const std::vector<std::uint8_t>& user_data) {
  const std::string text(user_data.begin(), user_data.end());
  if (text.find("typehash=") == std::string::npos) return GraphLayout::humble;
  if (!std::ranges::search(user_data, graph_user_data()).empty()) return GraphLayout::jazzy;
  return std::nullopt;
}

}  // namespace gannet::ros2
