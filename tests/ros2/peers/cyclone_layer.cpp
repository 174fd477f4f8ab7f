// See layer.hpp. `graph humble` and `graph jazzy` also print each graph message, as that release
// reads it.
#include "cyclone_layer.h"

#include <dds/dds.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <memory>

#include "tests/ros2/peers/layer.hpp"

namespace gannet::interop {
namespace {

// As ROS 2 Jazzy gives it for rmw_dds_common/msg/ParticipantEntitiesInfo.
constexpr const char* jazzy_graph_hash =
    "typehash=RIHS01_91a0593bacdcc50ea9bdcf849a938b128412cc1ea821245c663bcd26f83c295e;";

dds_return_t checked(dds_return_t result) {
  if (result < 0) throw std::runtime_error(dds_strretcode(result));
  return result;
}

dds_entity_t participant() {
  static const dds_entity_t one = checked(dds_create_participant(0, nullptr, nullptr));
  return one;
}

dds_entity_t topic(const char* name, dds_topic_descriptor_t type, const char* type_name) {
  type.m_typename = type_name;
  return checked(dds_create_topic(participant(), &type, name, nullptr, nullptr));
}

auto qos_with(const std::string& user_data) {
  std::unique_ptr<dds_qos_t, void (*)(dds_qos_t*)> qos(dds_create_qos(), dds_delete_qos);
  dds_qset_reliability(qos.get(), DDS_RELIABILITY_RELIABLE, DDS_INFINITY);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_LAST, 10);
  if (!user_data.empty()) dds_qset_userdata(qos.get(), user_data.data(), user_data.size());
  return qos;
}

// The value of that key in its USER_DATA, or an empty text. It frees the endpoint.
std::string value_in(dds_builtintopic_endpoint_t* endpoint, const std::string& key) {
  void* bytes = nullptr;
  std::size_t size = 0;
  if (endpoint == nullptr) return {};
  dds_qget_userdata(endpoint->qos, &bytes, &size);
  const std::string text = ';' + std::string(size != 0 ? static_cast<char*>(bytes) : "", size);
  dds_free(bytes);
  dds_builtintopic_free_endpoint(endpoint);
  const std::size_t start = text.find(';' + key + '=');
  return start == text.npos ? "" : text.substr(start, text.find(';', start + 1) - start);
}

template <class List, class Describe>
std::vector<std::string> values_of_matches(dds_entity_t own, List list, Describe describe,
                                           const std::string& key) {
  std::array<dds_instance_handle_t, 64> handles{};
  std::vector<std::string> values(checked(list(own, handles.data(), handles.size())));
  for (std::size_t index = 0; index < values.size(); ++index) {
    values[index] = value_in(describe(own, handles.at(index)), key);
  }
  return values;
}

std::vector<std::string> values_of_readers(dds_entity_t writer, const std::string& key) {
  return values_of_matches(writer, dds_get_matched_subscriptions, dds_get_matched_subscription_data,
                           key);
}

template <class T>
bool take_valid(dds_entity_t reader, T& sample, dds_sample_info_t& info) {
  void* place = &sample;
  while (checked(dds_take(reader, &place, &info, 1, 1)) != 0) {
    if (info.valid_data) return true;
  }
  return false;
}

void serve() {
  const auto qos = qos_with("serviceid=1.2.3;");
  const dds_entity_t writer = checked(dds_create_writer(
      participant(), topic(reply_topic, layer_Response_desc, reply_type), qos.get(), nullptr));
  const dds_entity_t reader = checked(dds_create_reader(
      participant(), topic(request_topic, layer_Request_desc, request_type), qos.get(), nullptr));
  say("ready");
  for (;;) {
    layer_Request request{};
    dds_sample_info_t info;
    await("request", [&] { return take_valid(reader, request, info); });
    const std::string client =
        value_in(dds_get_matched_publication_data(reader, info.publication_handle), "clientid");
    const auto is_matched = [&] {
      return std::ranges::count(values_of_readers(writer, "clientid"), client) != 0;
    };
    if (!client.empty() && !within(patience_for_reader, is_matched)) continue;
    std::string words = "Cyclone";
    const layer_Response reply{request.client, request.number, request.a + request.b, words.data()};
    checked(dds_write(writer, &reply));
  }
}

class CycloneClient {
 public:
  explicit CycloneClient(int index) {
    const auto qos = qos_with("clientid=4.5." + std::to_string(index) + ';');
    writer_ = checked(dds_create_writer(
        participant(), topic(request_topic, layer_Request_desc, request_type), qos.get(), nullptr));
    reader_ = checked(dds_create_reader(
        participant(), topic(reply_topic, layer_Response_desc, reply_type), qos.get(), nullptr));
    checked(dds_get_instance_handle(writer_, &id_));
  }

  // The layer also takes a server without the key, but a node should have it.
  bool sees_server() const {
    const std::vector<std::string> writers = values_of_matches(
        reader_, dds_get_matched_publications, dds_get_matched_publication_data, "serviceid");
    return std::ranges::any_of(values_of_readers(writer_, "serviceid"), [&](const auto& server) {
      return !server.empty() && std::ranges::count(writers, server) != 0;
    });
  }

  void send(int a, int b) {
    const layer_Request request{id_, ++number_, a, b};
    checked(dds_write(writer_, &request));
  }

  bool take(std::int64_t& sum) {
    dds_sample_info_t info;
    if (!take_valid(reader_, reply_, info) || reply_.client != id_) return false;
    if (reply_.number != number_) throw std::runtime_error("a reply to another request");
    sum = reply_.sum;
    return true;
  }

 private:
  dds_entity_t writer_;
  dds_entity_t reader_;
  dds_instance_handle_t id_ = 0;
  std::int64_t number_ = 100;  // unlike the writer's own
  layer_Response reply_{};
};

// A message in the other layout is malformed here, or has no nodes.
template <class Graph>
void print_graph(const dds_topic_descriptor_t& type, const std::string& user_data) {
  const auto qos = qos_with(user_data);
  dds_qset_durability(qos.get(), DDS_DURABILITY_TRANSIENT_LOCAL);
  dds_qset_history(qos.get(), DDS_HISTORY_KEEP_ALL, 0);
  const dds_entity_t reader = checked(dds_create_reader(
      participant(),
      topic("ros_discovery_info", type, "rmw_dds_common::msg::dds_::ParticipantEntitiesInfo_"),
      qos.get(), nullptr));
  for (Graph graph{};;) {
    dds_sample_info_t info;
    await("graph", [&] { return take_valid(reader, graph, info); });
    auto* const writer = dds_get_matched_publication_data(reader, info.publication_handle);
    if (writer == nullptr) continue;
    std::array<std::uint8_t, sizeof graph.gid.data> padded{};
    std::memcpy(padded.data(), &writer->participant_key, sizeof writer->participant_key);
    dds_builtintopic_free_endpoint(writer);
    std::string line = std::ranges::equal(padded, graph.gid.data) ? "graph" : "stranger";
    for (std::uint32_t index = 0; index < graph.nodes._length; ++index) {
      const auto& node = graph.nodes._buffer[index];
      line.append(" ").append(node.space).append(" ").append(node.name);
      line.append(" ").append(std::to_string(node.readers._length));
      line.append(" ").append(std::to_string(node.writers._length));
    }
    say(line);
  }
}

}  // namespace
}  // namespace gannet::interop

int main(int count, char** arguments) {
  using namespace gannet::interop;
  const std::vector<std::string> words(arguments + 1, arguments + count);
  if (words.at(0) == "serve") serve();
  if (words.at(1) == "humble") print_graph<layer_LongGraph>(layer_LongGraph_desc, "");
  if (words.at(1) == "jazzy")
    print_graph<layer_ShortGraph>(layer_ShortGraph_desc, jazzy_graph_hash);
  std::vector<CycloneClient> clients;
  while (std::ssize(clients) < std::stoi(words.at(1))) clients.emplace_back(clients.size());
  call_in_turn(clients, std::stoi(words.at(2)));
  checked(dds_delete(participant()));
}
