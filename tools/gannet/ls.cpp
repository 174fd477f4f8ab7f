#include <fmt/core.h>

#include <algorithm>
#include <ctime>

#include "tools/common/interrupt.hpp"
#include "tools/common/output.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/archive/archive.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/domain.hpp"
#include "tools/gannet/json.hpp"
#include "tools/gannet/services/service_listing.hpp"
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

std::string listing_json(const Survey& survey, std::uint32_t domain, ServiceListing& services) {
  Json listing{{"domain", domain}, {"participants", Json::array()}, {"topics", Json::array()}};
  for (const auto& participant : survey.participants)
    listing["participants"].push_back(participant_json(participant));
  for (const ListedTopic& topic : list_topics(survey))
    listing["topics"].push_back(topic_json(topic));
  services.add_to(listing, survey);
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

std::string notable_policies(const core::EndpointRecord& endpoint) {
  std::string policies;
  for (const Setting& setting : describe_qos(endpoint.qos, endpoint.is_writer())) {
    if (!setting.notable) continue;
    const bool speaks_for_itself = setting.name == "reliability" || setting.name == "durability" ||
                                   setting.name == "history" || setting.name == "representation";
    policies += fmt::format("{}{}{}", policies.empty() ? "" : ", ",
                            speaks_for_itself ? "" : setting.name + ' ', setting.value);
  }
  if (endpoint.filter) policies += ", filter " + endpoint.filter->expression;
  return printable(policies);
}

std::string endpoint_line(const Survey& survey, const core::EndpointRecord& endpoint,
                          const Output& output) {
  const core::ParticipantRecord* const owner = survey.owner(endpoint);
  return fmt::format("    {} {}  {}\n",
                     endpoint.is_writer() ? output.paint(Colour::green, "writer")
                                          : output.paint(Colour::cyan, "reader"),
                     printable(owner != nullptr ? identify(*owner).label() : "?"),
                     output.paint(Colour::faint, notable_policies(endpoint)));
}

// Its name and its types.
std::string topic_heading(const ListedTopic& topic, bool with_idl, const Output& output) {
  std::string text = fmt::format("  {}{}\n", output.paint(Colour::bold, printable(topic.name)),
                                 ros_remark(ros_topic_name(topic.name)));
  for (const ListedType& type : topic.types) {
    text += fmt::format("    type   {}{}{}\n", printable(type.name),
                        ros_remark(ros_type_name(type.name)),
                        type.idl.empty() ? ", definition not offered" : "");
    if (with_idl && !type.idl.empty()) text += indented(type.idl);
  }
  return text;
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
    text += topic_heading(topic, with_idl, output);
    for (const auto* endpoints : {&topic.writers, &topic.readers}) {
      for (const auto* endpoint : *endpoints) text += endpoint_line(survey, *endpoint, output);
    }
  }
  return text;
}

// A recording's writers, as if they were live.
struct ArchiveListing {
  Survey survey;
  std::vector<const ArchivedStream*> streams;  // of each endpoint

  ArchiveListing(const Archive& archive, std::span<const std::string> patterns) {
    for (const ArchivedStream& stream : archive.streams()) {
      const RecordedWriter& writer = stream.writer;
      if (!selects_topic(patterns, writer.record.topic)) continue;
      streams.push_back(&stream);
      KnownEndpoint& endpoint = survey.endpoints.emplace_back(KnownEndpoint{writer.record});
      try {
        if (writer.objection.empty()) endpoint.type = writer.type().share();
      } catch (const xtypes::TypeError& error) {
        note(fmt::format("the type of '{}' is unknown: {}", writer.record.topic, error.what()));
      }
    }
  }
};

template <class Value>
Value value_for(const std::map<std::string, Value>& values, const std::string& topic) {
  const auto found = values.find(topic);
  return found != values.end() ? found->second : Value();
}

// A topic that could not be recorded at all has no writer in the file.
std::vector<ListedTopic> archived_topics(const Archive& archive, const ArchiveListing& listing,
                                         std::span<const std::string> patterns) {
  std::vector<ListedTopic> topics = list_topics(listing.survey);
  for (const auto& [name, cause] : archive.failures()) {
    if (selects_topic(patterns, name) && std::ranges::count(topics, name, &ListedTopic::name) == 0)
      topics.push_back({name});
  }
  return topics;
}

std::string archive_json(const Archive& archive, const LsOptions& options) {
  const ArchiveListing listing(archive, options.topics);
  Json all{{"files", Json::array()},
           {"start", archive.start()},
           {"duration_seconds", static_cast<double>(archive.end() - archive.start()) * 1e-9},
           {"topics", Json::array()}};
  for (const mcap::Contents& file : archive.files()) {
    all["files"].push_back({{"path", file.path},
                            {"bytes", file.size},
                            {"library", file.library},
                            {"finished", !file.cut_short}});
  }
  auto stream = listing.streams.begin();
  for (const ListedTopic& topic : archived_topics(archive, listing, options.topics)) {
    Json& object = all["topics"].emplace_back(topic_json(topic));
    std::uint64_t samples = 0;
    for (Json& writer : object["writers"]) {
      writer["samples"] = (*stream)->samples;
      set_if_any(writer, "unusable", (*stream)->writer.objection);
      samples += (*stream++)->samples;
    }
    object["samples"] = samples;
    object["lost"] = value_for(archive.losses(), topic.name);
    set_if_any(object, "failure", value_for(archive.failures(), topic.name));
  }
  return json_text(all) + '\n';
}

std::string archive_text(const Archive& archive, const LsOptions& options, bool with_idl,
                         const Output& output) {
  std::string text;
  for (const mcap::Contents& file : archive.files()) {
    text += fmt::format("{}  {}, by {}\n", output.paint(Colour::bold, printable(file.path)),
                        format_size(file.size), printable(file.library));
  }
  const auto start = static_cast<std::time_t>(archive.start() / 1'000'000'000);
  std::array<char, 64> date{};
  if (std::tm parts{}; archive.end() != 0 && localtime_r(&start, &parts) != nullptr) {
    std::strftime(date.data(), date.size(), "%F %T", &parts);
    text += fmt::format("{:.3f} s from {}\n",
                        static_cast<double>(archive.end() - archive.start()) * 1e-9, date.data());
  }
  const ArchiveListing listing(archive, options.topics);
  const std::vector<ListedTopic> topics = archived_topics(archive, listing, options.topics);
  text += '\n' + output.paint(Colour::bold, topics.empty() ? "No topics" : "Topics") + '\n';
  auto stream = listing.streams.begin();
  for (const ListedTopic& topic : topics) {
    text += topic_heading(topic, with_idl, output);
    for (const core::EndpointRecord* record : topic.writers) {
      const auto& [writer, samples] = **stream++;
      text += fmt::format("    {} {} samples  {}\n", output.paint(Colour::green, "writer"), samples,
                          writer.objection.empty()
                              ? output.paint(Colour::faint, notable_policies(*record))
                              : output.paint(Colour::red, printable(writer.objection)));
    }
    if (const std::uint64_t lost = value_for(archive.losses(), topic.name); lost != 0)
      text += fmt::format("    {}   {} samples\n", output.paint(Colour::red, "lost"), lost);
    if (const std::string cause = value_for(archive.failures(), topic.name); !cause.empty())
      text += fmt::format("    {} {}\n", output.paint(Colour::red, "failed"), printable(cause));
  }
  return text;
}

int list_archive(const CommonOptions& common, const LsOptions& options, bool with_idl,
                 Output& output) {
  if (options.watch) throw BadArgument("--watch is for a live domain, not for a file");
  const Archive archive(options.files, note);
  output.write(common.json ? archive_json(archive, options)
                           : archive_text(archive, options, with_idl, output));
  const auto is_wanted = [&](const ArchivedStream& stream) {
    return selects_topic(options.topics, stream.writer.record.topic);
  };
  const bool found = options.topics.empty() || std::ranges::any_of(archive.streams(), is_wanted);
  return found && !archive.is_damaged() ? 0 : exit_failure;
}

}  // namespace

int run_ls(const CommonOptions& common, const LsOptions& options) {
  Output output;
  const bool with_idl = options.types || !options.topics.empty();
  if (!options.files.empty()) return list_archive(common, options, with_idl, output);
  Domain domain(common);
  const auto wanted = [&](const std::string& topic) {
    return selects_topic(options.topics, topic);
  };
  ServiceListing services(domain);
  const auto render = [&](const Survey& survey) {
    return common.json ? listing_json(survey, common.domain, services)
                       : listing_text(survey, common.domain, with_idl, output) +
                             services.text(survey, output);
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
    if (domain.changed() || services.changed()) listing = render(domain.survey(wanted));
  }
  return 0;
}

}  // namespace gannet::tools
