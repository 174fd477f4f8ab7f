// Objects in the XML of Fast DDS's profiles. What only tunes Fast DDS itself is passed over.
#include <algorithm>
#include <charconv>

#include "xrce/agent/xml.hpp"

namespace gannet::xrce {
namespace {

template <class Enum>
void read_kind(pugi::xml_node policy, std::initializer_list<std::string_view> names, Enum& kind) {
  const pugi::xml_node element = policy.child("kind");
  if (!element) return;
  const auto found = std::ranges::find(names, std::string_view(element.child_value()));
  if (found == names.end()) {
    throw Refusal(Status::invalid_data, std::string("<") + policy.name() + "> has no kind '" +
                                            element.child_value() + "'");
  }
  kind = static_cast<Enum>(found - names.begin());
}

void read_count(pugi::xml_node element, std::int32_t& count) {
  if (!element) return;
  count =
      static_cast<std::int32_t>(parse_number(element.child_value(), element.name(), 0, INT32_MAX));
}

void read_duration(pugi::xml_node element, core::Duration& duration) {
  if (!element) return;
  const auto infinite = [](pugi::xml_node node) {
    return std::string_view(node.child_value()).starts_with("DURATION_INFINIT");
  };
  const pugi::xml_node seconds = element.child("sec");
  const pugi::xml_node nanoseconds = element.child("nanosec");
  if (infinite(element) || infinite(seconds) || infinite(nanoseconds)) {
    duration = core::forever;
    return;
  }
  std::int32_t whole = 0;
  std::int32_t fraction = 0;
  read_count(seconds, whole);
  read_count(nanoseconds, fraction);
  duration = std::chrono::seconds(whole) + core::Duration(fraction);
}

// Hexadecimal bytes between dots.
void read_octets(pugi::xml_node policy, core::Octets& octets) {
  if (!policy) return;
  octets.clear();
  for (std::string_view text = policy.child_value("value"); !text.empty();) {
    const std::string_view digits = text.substr(0, text.find('.'));
    const char* last = digits.end();
    const auto [end, error] = std::from_chars(digits.begin(), last, octets.emplace_back(), 16);
    if (error != std::errc() || end != last) {
      throw Refusal(Status::invalid_data,
                    std::string("<") + policy.name() + "> is not hexadecimal bytes between dots");
    }
    text.remove_prefix(std::min(text.size(), digits.size() + 1));
  }
}

void read_endpoint_qos(pugi::xml_node endpoint, core::Qos& qos) {
  const pugi::xml_node history = endpoint.child("topic").child("historyQos");
  read_kind(history, {"KEEP_LAST", "KEEP_ALL"}, qos.history.kind);
  read_count(history.child("depth"), qos.history.depth);
  qos.history.depth = std::max(qos.history.depth, 1);

  const pugi::xml_node policies = endpoint.child("qos");
  read_kind(policies.child("reliability"), {"BEST_EFFORT", "RELIABLE"}, qos.reliability);
  read_kind(policies.child("durability"),
            {"VOLATILE", "TRANSIENT_LOCAL", "TRANSIENT", "PERSISTENT"}, qos.durability);
  read_kind(policies.child("liveliness"), {"AUTOMATIC", "MANUAL_BY_PARTICIPANT", "MANUAL_BY_TOPIC"},
            qos.liveliness);
  read_kind(policies.child("ownership"), {"SHARED", "EXCLUSIVE"}, qos.ownership);
  read_kind(policies.child("destination_order"), {"BY_RECEPTION_TIMESTAMP", "BY_SOURCE_TIMESTAMP"},
            qos.destination_order);
  read_count(policies.child("ownershipStrength").child("value"), qos.strength);
  read_duration(policies.child("liveliness").child("lease_duration"), qos.lease);
  read_duration(policies.child("deadline").child("period"), qos.deadline);
  read_duration(policies.child("lifespan").child("duration"), qos.lifespan);
  read_duration(policies.child("latencyBudget").child("duration"), qos.latency_budget);
  read_duration(policies.child("timeBasedFilter").child("minimum_separation"),
                qos.minimum_separation);
  read_octets(policies.child("userData"), qos.user_data);
  read_octets(policies.child("groupData"), qos.group_data);
  if (const pugi::xml_node names = policies.child("partition").child("names")) {
    qos.partitions.clear();
    for (const pugi::xml_node name : names.children("name")) {
      qos.partitions.emplace_back(name.child_value());
    }
  }
}

// PX4 keeps its topics off the network with a transport whose whitelist is 127.0.0.1.
bool is_confined_to_loopback(pugi::xml_node root, pugi::xml_node rtps) {
  if (rtps.child("useBuiltinTransports").text().as_bool(true)) return false;
  for (const pugi::xml_node used : rtps.child("userTransports").children("transport_id")) {
    const pugi::xml_node transport = root.find_node([&](pugi::xml_node node) {
      return named(node, "transport_descriptor") &&
             std::string_view(node.child_value("transport_id")) == used.child_value();
    });
    if (std::string_view(transport.child_value("type")) == "SHM") continue;
    const auto allowed = transport.child("interfaceWhiteList").children();
    const auto is_loopback = [](pugi::xml_node entry) {
      const std::string_view name = entry.child_value();
      return name.starts_with("127.") || name == "::1" || name == "lo";
    };
    if (allowed.begin() == allowed.end() ||
        !std::all_of(allowed.begin(), allowed.end(), is_loopback)) {
      return false;
    }
  }
  return true;
}

TopicDescription read_topic(pugi::xml_node topic, const Context& context) {
  return {topic.child_value("name"), context.find_type(topic.child_value("dataType"))};
}

// Writers and readers were once called publishers and subscribers, and still may be.
ObjectKind kind_of_profile(pugi::xml_node profile) {
  if (named(profile, "participant")) return ObjectKind::participant;
  if (named(profile, "topic")) return ObjectKind::topic;
  if (named(profile, "data_writer") || named(profile, "publisher")) return ObjectKind::writer;
  if (named(profile, "data_reader") || named(profile, "subscriber")) return ObjectKind::reader;
  if (named(profile, "requester")) return ObjectKind::requester;
  if (named(profile, "replier")) return ObjectKind::replier;
  return ObjectKind::invalid;
}

}  // namespace

Description describe_fast_dds(ObjectKind kind, pugi::xml_node root, Context& context) {
  const ObjectKind wanted = kind == ObjectKind::publisher    ? ObjectKind::writer
                            : kind == ObjectKind::subscriber ? ObjectKind::reader
                                                             : kind;
  const pugi::xml_node element =
      root.root().find_node([&](pugi::xml_node node) { return kind_of_profile(node) == wanted; });
  Description description = context.begin(kind);
  if (kind != wanted) {
    core::Qos qos;
    read_endpoint_qos(element, qos);
    description.qos.partitions = qos.partitions;
    description.qos.group_data = qos.group_data;
  } else if (!element) {
    throw Refusal(Status::invalid_data, "the XML describes no " + std::string(to_string(kind)));
  } else if (kind == ObjectKind::participant) {
    read_octets(element.child("rtps").child("userData"), description.domain.user_data);
    description.domain.loopback_only = is_confined_to_loopback(root, element.child("rtps"));
  } else if (kind == ObjectKind::topic) {
    description.topic = read_topic(element, context);
  } else if (kind == ObjectKind::writer || kind == ObjectKind::reader) {
    const TopicDescription* known = context.find_topic(element.child("topic").child_value("name"));
    description.topic = known != nullptr ? *known : read_topic(element.child("topic"), context);
    read_endpoint_qos(element, description.qos);
  } else {
    const std::string name = required_attribute(element, "service_name");
    description = describe_service(
        kind,
        {name, element.attribute("request_type").value(), element.attribute("reply_type").value(),
         element.child_value("request_topic_name"), element.child_value("reply_topic_name")},
        context);
  }
  return description;
}

std::vector<Definition> define_fast_dds(pugi::xml_node profiles) {
  std::string transports;
  for (const pugi::xml_node node : profiles.children("transport_descriptors")) {
    transports += xml_text(node);
  }
  std::vector<Definition> definitions;
  for (const pugi::xml_node profile : profiles.children()) {
    const ObjectKind kind = kind_of_profile(profile);
    if (kind == ObjectKind::invalid) continue;
    definitions.push_back({kind, required_attribute(profile, "profile_name"),
                           "<profiles>" + (kind == ObjectKind::participant ? transports : "") +
                               xml_text(profile) + "</profiles>"});
  }
  return definitions;
}

}  // namespace gannet::xrce
