#include <fmt/core.h>

#include <algorithm>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/type_files.hpp"

namespace gannet::tools {
namespace {

struct ListedType {
  std::string name;
  std::string idl;  // empty if no endpoint offers it
  bool operator==(const ListedType&) const = default;
};

struct ListedTopic {
  std::string name;
  std::vector<ListedType> types;
  std::vector<const core::EndpointRecord*> writers;
  std::vector<const core::EndpointRecord*> readers;
};

std::vector<ListedTopic> list_topics(const Survey& survey) {
  std::vector<ListedTopic> topics;
  std::map<const xtypes::Type*, std::string> texts{{nullptr, ""}};
  for (const auto& [record, type, pending] : survey.endpoints) {
    if (topics.empty() || topics.back().name != record.topic) topics.push_back({record.topic});
    ListedTopic& topic = topics.back();
    (record.is_writer() ? topic.writers : topic.readers).push_back(&record);
    if (!texts.contains(type.get())) texts[type.get()] = to_idl(*type);
    ListedType listed{record.type_name, texts[type.get()]};
    if (std::ranges::count(topic.types, listed) == 0) topic.types.push_back(std::move(listed));
  }
  return topics;
}

std::string participant_guid(const core::GuidPrefix& prefix) {
  return core::to_string({prefix, core::EntityId::participant});
}

Json participant_json(const core::ParticipantRecord& participant) {
  const Identity identity = identify(participant);
  Json object{{"guid", participant_guid(participant.prefix)}, {"vendor", identity.vendor}};
  set_if_any(object, "name", participant.name);
  set_if_any(object, "host", identity.host);
  set_if_any(object, "process", identity.process);
  set_if_any(object, "process_id", identity.process_id);
  object["addresses"] = identity.addresses;
  set_if_any(object, "user_data", {participant.user_data.begin(), participant.user_data.end()});
  return object;
}

Json endpoints_json(const std::vector<const core::EndpointRecord*>& endpoints) {
  Json all = Json::array();
  for (const core::EndpointRecord* endpoint : endpoints) {
    Json& object = all.emplace_back(Json{{"guid", core::to_string(endpoint->guid)},
                                         {"participant", participant_guid(endpoint->guid.prefix)},
                                         {"type", endpoint->type_name},
                                         {"keyed", endpoint->keyed()}});
    if (endpoint->filter) set_if_any(object, "filter", endpoint->filter->expression);
    Json& qos = object["qos"] = Json::object();
    for (const Setting& setting : describe_qos(endpoint->qos, endpoint->is_writer())) {
      qos[std::string(setting.name)] =
          setting.name == "partition" ? Json(endpoint->qos.partitions) : Json(setting.value);
    }
  }
  return all;
}

Json topic_json(const ListedTopic& topic) {
  Json object{{"name", topic.name}};
  set_if_any(object, "ros_name", ros_topic_name(topic.name));
  Json& types = object["types"] = Json::array();
  for (const ListedType& type : topic.types) {
    Json& described = types.emplace_back(Json{{"name", type.name}});
    set_if_any(described, "ros_name", ros_type_name(type.name));
    set_if_any(described, "idl", type.idl);
  }
  object["writers"] = endpoints_json(topic.writers);
  object["readers"] = endpoints_json(topic.readers);
  return object;
}

std::string listing_json(const Survey& survey, std::uint32_t domain) {
  Json listing{{"domain", domain}, {"participants", Json::array()}, {"topics", Json::array()}};
  for (const auto& participant : survey.participants)
    listing["participants"].push_back(participant_json(participant));
  for (const ListedTopic& topic : list_topics(survey))
    listing["topics"].push_back(topic_json(topic));
  return json_text(listing) + '\n';
}

std::string ros_remark(const std::string& ros_name) {
  return ros_name.empty() ? "" : fmt::format(" (ROS 2: {})", printable(ros_name));
}

std::string indented(std::string_view lines) {
  std::string text;
  for (const char character : printable_lines(lines)) {
    if (character != '\n' && (text.empty() || text.back() == '\n')) text += "      ";
    text += character;
  }
  return text.ends_with('\n') ? text : text + '\n';
}

std::string endpoint_line(const Survey& survey, const core::EndpointRecord& endpoint,
                          const Output& output) {
  std::string policies;
  for (const Setting& setting : describe_qos(endpoint.qos, endpoint.is_writer())) {
    if (!setting.notable) continue;
    const bool speaks_for_itself = setting.name == "reliability" || setting.name == "durability" ||
                                   setting.name == "history" || setting.name == "representation";
    policies += fmt::format("{}{}{}", policies.empty() ? "" : ", ",
                            speaks_for_itself ? "" : setting.name + ' ', setting.value);
  }
  if (endpoint.filter) policies += ", filter " + endpoint.filter->expression;
  const core::ParticipantRecord* const owner = survey.owner(endpoint);
  return fmt::format("    {} {}  {}\n",
                     endpoint.is_writer() ? output.paint(Colour::green, "writer")
                                          : output.paint(Colour::cyan, "reader"),
                     printable(owner != nullptr ? identify(*owner).label() : "?"),
                     output.paint(Colour::faint, printable(policies)));
}

std::string listing_text(const Survey& survey, std::uint32_t domain, bool with_idl,
                         const Output& output) {
  if (survey.participants.empty()) {
    return fmt::format("Nobody else is in domain {}. `gannet doctor` checks this host.\n", domain);
  }
  std::string text = output.paint(Colour::bold, fmt::format("Participants in domain {}", domain));
  for (const core::ParticipantRecord& participant : survey.participants) {
    const Identity identity = identify(participant);
    text += fmt::format("\n  {}  {}  {}",
                        output.paint(Colour::faint, participant_guid(participant.prefix)),
                        printable(identity.label()), '(' + identity.vendor + ')');
  }
  const std::vector<ListedTopic> topics = list_topics(survey);
  text += "\n\n" + output.paint(Colour::bold, topics.empty() ? "No topics" : "Topics") + '\n';
  for (const ListedTopic& topic : topics) {
    text += fmt::format("  {}{}\n", output.paint(Colour::bold, printable(topic.name)),
                        ros_remark(ros_topic_name(topic.name)));
    for (const ListedType& type : topic.types) {
      text += fmt::format("    type   {}{}{}\n", printable(type.name),
                          ros_remark(ros_type_name(type.name)),
                          type.idl.empty() ? ", definition not offered" : "");
      if (with_idl && !type.idl.empty()) text += indented(type.idl);
    }
    for (const auto* endpoints : {&topic.writers, &topic.readers}) {
      for (const auto* endpoint : *endpoints) text += endpoint_line(survey, *endpoint, output);
    }
  }
  return text;
}

}  // namespace

int run_ls(const CommonOptions& common, const LsOptions& options) {
  Output output;
  Domain domain(common);
  const auto wanted = [&](const std::string& topic) {
    return selects_topic(options.topics, topic);
  };
  const bool with_idl = options.types || !options.topics.empty();
  const auto render = [&](const Survey& survey) {
    return common.json ? listing_json(survey, common.domain)
                       : listing_text(survey, common.domain, with_idl, output);
  };

  const Survey first = domain.settle(seconds(common.wait), wanted);
  if (!options.watch) {
    output.write(render(first));
    return options.topics.empty() || !first.endpoints.empty() ? 0 : exit_failure;
  }
  const char* const next_page = common.json ? "" : output.is_terminal() ? "\x1b[H\x1b[2J" : "\n";
  std::string shown;
  for (std::string listing = render(first); !interrupted(); output.check_reader()) {
    if (listing != shown) output.write(next_page + (shown = listing));
    domain.sleep_until(Clock::now() + std::chrono::milliseconds(200));
    if (domain.changed()) listing = render(domain.survey(wanted));
  }
  return 0;
}

}  // namespace gannet::tools
