#include "tools/gannet/describe.hpp"

#include <fmt/core.h>
#include <fnmatch.h>
#include <strings.h>

#include <algorithm>
#include <array>

#include "net/transport/address.hpp"

namespace gannet::tools {
namespace {

std::string property(const core::ParticipantRecord& participant,
                     std::initializer_list<std::string_view> names) {
  for (const auto& [name, value] : participant.properties) {
    if (std::ranges::count(names, name) != 0) return value;
  }
  return {};
}

std::string vendor_name(const core::VendorId& vendor) {
  switch (vendor[0] << 8 | vendor[1]) {
    case 0x0000:
      return "unregistered";
    case 0x0101:
      return "RTI Connext";
    case 0x0102:
      return "OpenSplice";
    case 0x0103:
      return "OpenDDS";
    case 0x0105:
      return "InterCOM DDS";
    case 0x0106:
      return "CoreDX DDS";
    case 0x010a:
      return "RTI Connext Micro";
    case 0x010f:
      return "Fast DDS";
    case 0x0110:
      return "Cyclone DDS";
    case 0x0111:
      return "GurumDDS";
    case 0x0112:
      return "RustDDS";
    case 0x0114:
      return "Dust DDS";
    default:
      return fmt::format("vendor {:02x}.{:02x}", vendor[0], vendor[1]);
  }
}

std::string duration_text(core::Duration duration) {
  if (duration == core::forever) return "infinite";
  return fmt::format("{:g} s", std::chrono::duration<double>(duration).count());
}

std::string history_text(const core::History& history) {
  return history.kind == core::HistoryKind::keep_all ? "keep all"
                                                     : fmt::format("keep last {}", history.depth);
}

template <class Kind>
std::string kind_text(Kind kind, std::initializer_list<const char*> names) {
  const auto index = static_cast<std::size_t>(kind);
  return index < names.size() ? names.begin()[index] : std::to_string(index);
}

std::vector<Setting> all_settings(const core::Qos& qos, bool of_writer) {
  std::string representations;
  for (const xtypes::Representation representation : qos.representations) {
    if (!representations.empty()) representations += " or ";
    representations += kind_text(representation, {"XCDR1", "XML", "XCDR2"});
  }
  const core::Presentation& presentation = qos.presentation;
  std::vector<Setting> settings{
      {"reliability", kind_text(qos.reliability, {"best-effort", "reliable"}), true},
      {"durability", std::string(name_of(qos.durability)), true},
      {"history", history_text(qos.history)},
      {"partition", describe_partitions(qos.partitions)},
      {"deadline", duration_text(qos.deadline)},
      {"latency_budget", duration_text(qos.latency_budget)},
      {"liveliness",
       kind_text(qos.liveliness, {"automatic", "manual by participant", "manual by topic"})},
      {"lease", duration_text(qos.lease)},
      {"ownership", kind_text(qos.ownership, {"shared", "exclusive"})},
      {"destination_order", kind_text(qos.destination_order, {"by reception", "by source"})},
      {"presentation",
       fmt::format("{}{}{}", kind_text(presentation.scope, {"instance", "topic", "group"}),
                   presentation.coherent ? " coherent" : "",
                   presentation.ordered ? " ordered" : "")},
      {"representation", representations},
      {"user_data", std::string(qos.user_data.begin(), qos.user_data.end())},
      {"topic_data", std::string(qos.topic_data.begin(), qos.topic_data.end())},
      {"group_data", std::string(qos.group_data.begin(), qos.group_data.end())}};
  if (of_writer) {
    settings.push_back({"strength", std::to_string(qos.strength)});
    settings.push_back({"lifespan", duration_text(qos.lifespan)});
    settings.push_back({"durability_service", history_text(qos.durability_service.history)});
  } else {
    settings.push_back({"minimum_separation", duration_text(qos.minimum_separation)});
  }
  return settings;
}

}  // namespace

std::string Identity::label() const {
  std::string text = process.empty() ? vendor : process;
  if (!process_id.empty()) text += '[' + process_id + ']';
  return host.empty() ? text : text + " on " + host;
}

Identity identify(const core::ParticipantRecord& participant) {
  Identity identity{
      .vendor = participant.is_gannet ? "Gannet" : vendor_name(participant.vendor),
      .host = property(participant,
                       {"dds.sys_info.hostname", "__Hostname", "fastdds.physical_data.host"}),
      .process = property(participant, {"dds.sys_info.executable_filepath", "__ProcessName"}),
      .process_id = property(
          participant, {"dds.sys_info.process_id", "__Pid", "fastdds.physical_data.process"})};
  identity.process.erase(0, identity.process.rfind('/') + 1);
  if (identity.process.empty()) identity.process = participant.name;
  for (const core::Locator& locator : participant.discovery_unicast) {
    std::string address = net::address_text(locator);
    if (std::ranges::count(identity.addresses, address) == 0) {
      identity.addresses.push_back(std::move(address));
    }
  }
  if (identity.host.empty() && !identity.addresses.empty()) identity.host = identity.addresses[0];
  return identity;
}

std::vector<Setting> describe_qos(const core::Qos& qos, bool of_writer) {
  std::vector<Setting> settings = all_settings(qos, of_writer);
  const std::vector<Setting> defaults = all_settings({}, of_writer);
  for (std::size_t i = 0; i < settings.size(); ++i) {
    settings[i].notable = settings[i].notable || settings[i].value != defaults[i].value;
  }
  return settings;
}

std::string_view name_of(core::Durability durability) {
  return durability_names.at(static_cast<std::size_t>(durability));
}

std::string describe_partitions(std::span<const std::string> partitions) {
  std::string text;
  for (const std::string& name : partitions) {
    text += fmt::format("{}'{}'", text.empty() ? "" : ", ", name);
  }
  return text.empty() || text == "''" ? "the default partition" : text;
}

std::string plain_partition(std::string_view name) {
  std::string plain;
  for (std::size_t i = 0; i < name.size(); ++i) {
    const std::size_t set_end = name[i] == '[' ? name.find(']', i + 2) : std::string_view::npos;
    if (set_end != std::string_view::npos) {
      plain += name[i + 1] == '!' ? '_' : name[i + 1];
      i = set_end;
    } else if (name[i] != '*') {
      plain += name[i] == '?' ? '_' : name[i];
    }
  }
  return plain;
}

std::string ros_topic_name(std::string_view topic) {
  using Affixes = std::pair<std::string_view, std::string_view>;
  for (const auto& [prefix, suffix] : {Affixes{"rt/", ""}, {"rq/", "Request"}, {"rr/", "Reply"}}) {
    if (topic.starts_with(prefix) && topic.ends_with(suffix)) {
      return std::string(topic.substr(2, topic.size() - 2 - suffix.size()));
    }
  }
  return {};
}

std::string ros_type_name(std::string_view type) {
  constexpr std::string_view marker = "::dds_::";
  const std::size_t package_end = type.find("::");
  const std::size_t kind_end = type.find(marker);
  if (kind_end == std::string_view::npos || package_end + 2 >= kind_end || !type.ends_with('_')) {
    return {};
  }
  type.remove_suffix(1);
  return fmt::format("{}/{}/{}", type.substr(0, package_end),
                     type.substr(package_end + 2, kind_end - package_end - 2),
                     type.substr(kind_end + marker.size()));
}

bool names_topic(std::string_view given, std::string_view topic) {
  return given == topic || (topic.starts_with("rt/") && topic.substr(2) == given);
}

bool selects_topic(std::span<const std::string> patterns, const std::string& topic) {
  const std::string ros_name = ros_topic_name(topic);
  return patterns.empty() || std::ranges::any_of(patterns, [&](const std::string& pattern) {
           return pattern == topic || fnmatch(pattern.c_str(), topic.c_str(), 0) == 0 ||
                  (!ros_name.empty() && fnmatch(pattern.c_str(), ros_name.c_str(), 0) == 0);
         });
}

bool excludes_topic(std::span<const std::string> patterns, const std::string& topic) {
  return !patterns.empty() && selects_topic(patterns, topic);
}

bool is_ros_service(const std::string& topic) {
  return !topic.starts_with("rt/") && !ros_topic_name(topic).empty();
}

bool names_mcap_file(std::string_view argument) {
  constexpr std::string_view ending = ".mcap";
  return argument.size() > ending.size() &&
         strncasecmp(&argument[argument.size() - ending.size()], ".mcap", ending.size()) == 0;
}

}  // namespace gannet::tools
