#include "tools/gannet/services/service_listing.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "tools/common/interrupt.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/services/known_services.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::tools {
namespace {

constexpr core::Duration graph_patience = std::chrono::seconds(2);

std::string owner_guid(const KnownEndpoint& endpoint) {
  return core::to_string({endpoint.record.guid.prefix, core::EntityId::participant});
}

Json parties_json(const std::vector<ServiceParty>& parties) {
  Json all = Json::array();
  for (const ServiceParty& party : parties) {
    all.push_back({{"participant", owner_guid(*party.writer)},
                   {"writer", core::to_string(party.writer->record.guid)},
                   {"reader", core::to_string(party.reader->record.guid)}});
  }
  return all;
}

Json guids_json(const std::vector<dds::topic::BuiltinTopicKey>& keys) {
  Json all = Json::array();
  for (const auto& key : keys) all.push_back(core::to_string(key.guid()));
  return all;
}

std::string shown_type(const std::string& name) {
  const std::string in_ros = ros_type_name(name);
  return printable(in_ros.empty() ? name : in_ros);
}

}  // namespace

// Only once there is a writer, so that a domain without ROS 2 does not gain the topic.
void ServiceListing::open_graph(std::size_t writers) {
  opened_ = true;
  core::Qos qos{.reliability = core::Reliability::reliable,
                .durability = core::Durability::transient_local};
  qos.history.kind = core::HistoryKind::keep_all;
  const std::vector<std::uint8_t> user_data = ros2::graph_user_data();
  qos.user_data.assign(user_data.begin(), user_data.end());
  try {
    graph_ = domain_.create_reader({.topic = ros2::graph_topic,
                                    .type_name = ros2::graph_type_name,
                                    .type = xtypes::make_serialized_support(ros2::graph_type_name),
                                    .qos = qos});
  } catch (const std::exception& error) {
    return note(std::string("ROS 2's nodes cannot be shown: ") + error.what());
  }
  const Clock::time_point end = Clock::now() + graph_patience;
  for (; messages_.size() < writers && Clock::now() < end && !interrupted(); take_messages()) {
    domain_.wait([&] { return changed(); });
  }
}

void ServiceListing::take_messages() {
  engine::Batch* batch = nullptr;
  if (!graph_ || graph_->access({.take = true, .decode = false}, batch) != Error::none) return;
  if (batch == nullptr) return;
  for (const core::Sample& sample : batch->samples) {
    if (!sample.info.valid) continue;
    messages_[sample.info.publication] =
        ros2::decode_graph(sample.payload).value_or(ros2::GraphMessage{});
  }
  graph_->give_back(batch);
}

std::vector<ServiceListing::ListedNode> ServiceListing::nodes(const Survey& survey) {
  std::map<core::InstanceHandle, const KnownEndpoint*> announcers;
  for (const KnownEndpoint& endpoint : survey.endpoints) {
    if (endpoint.record.topic != ros2::graph_topic || !endpoint.record.is_writer()) continue;
    announcers[core::handle_of(endpoint.record.guid)] = &endpoint;
  }
  if (!opened_ && !announcers.empty()) open_graph(announcers.size());
  take_messages();
  std::erase_if(messages_, [&](const auto& message) {
    return !domain_.participant().find_endpoint(message.first);
  });
  std::vector<ListedNode> listed;
  for (const auto& [writer, message] : messages_) {
    if (!announcers.contains(writer)) continue;
    for (const ros2::NodeEntry& entry : message.nodes) {
      listed.push_back({entry.full_name(), announcers[writer], &entry});
    }
  }
  std::ranges::sort(listed, {}, &ListedNode::name);
  return listed;
}

std::string ServiceListing::text(const Survey& survey, const Output& output) {
  std::string text;
  const std::vector<KnownService> services = find_services(survey);
  if (!services.empty()) text += '\n' + output.paint(Colour::bold, "Services") + '\n';
  for (const KnownService& service : services) {
    text += fmt::format("  {}\n    types  {}, {}\n",
                        output.paint(Colour::bold, printable(service.name)),
                        shown_type(service.request_type()), shown_type(service.reply_type()));
    const auto add = [&](const std::vector<ServiceParty>& parties, Colour colour,
                         const char* role) {
      for (const ServiceParty& party : parties) {
        text += fmt::format("    {} {}\n", output.paint(colour, role),
                            printable(party_label(survey, *party.writer)));
      }
    };
    add(service.servers, Colour::green, "server");
    add(service.clients, Colour::cyan, "client");
  }
  const std::vector<ListedNode> listed = nodes(survey);
  if (!listed.empty()) text += '\n' + output.paint(Colour::bold, "ROS 2 nodes") + '\n';
  for (const ListedNode& node : listed) {
    text += fmt::format("  {}  {}\n", output.paint(Colour::bold, printable(node.name)),
                        printable(party_label(survey, *node.announcer)));
  }
  return text;
}

void ServiceListing::add_to(Json& listing, const Survey& survey) {
  listing["services"] = Json::array();
  for (const KnownService& service : find_services(survey)) {
    listing["services"].push_back({{"name", service.name},
                                   {"request_topic", service.request_topic},
                                   {"reply_topic", service.reply_topic},
                                   {"request_type", service.request_type()},
                                   {"reply_type", service.reply_type()},
                                   {"servers", parties_json(service.servers)},
                                   {"clients", parties_json(service.clients)}});
  }
  listing["nodes"] = Json::array();
  for (const ListedNode& node : nodes(survey)) {
    listing["nodes"].push_back({{"name", node.name},
                                {"participant", owner_guid(*node.announcer)},
                                {"writers", guids_json(node.entry->writers)},
                                {"readers", guids_json(node.entry->readers)}});
  }
}

}  // namespace gannet::tools
