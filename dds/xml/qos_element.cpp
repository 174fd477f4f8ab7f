#include "dds/xml/qos_element.hpp"

#include <algorithm>
#include <charconv>

#include "core/base/text.hpp"
#include "dds/core/Duration.hpp"
#include "dds/entities/qos_rules.hpp"
#include "dds/xml/connext.hpp"

namespace gannet::detail {
namespace {

using pugi::xml_node;

// Connext writes the standard's constants with this prefix.
std::string word_in(xml_node node) {
  const std::string text = text_in(node);
  return text.starts_with("DDS_") ? text.substr(4) : text;
}

[[noreturn]] void reject_value(xml_node node, const std::string& expected) {
  throw QosXmlError(node, "'" + text_in(node).substr(0, 60) + "' is not a value of <" +
                              node.name() + "> in <" + node.parent().name() + ">: expected " +
                              expected);
}

template <class Integer>
std::optional<Integer> parse_integer(std::string_view text) {
  if (text.starts_with('+')) text.remove_prefix(1);
  const bool hexadecimal = text.starts_with("0x") || text.starts_with("0X");
  if (hexadecimal) text.remove_prefix(2);
  Integer value{};
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, hexadecimal ? 16 : 10);
  if (error != std::errc() || end != text.end()) return {};
  return value;
}

template <class Integer>
Integer integer_in(xml_node node) {
  if (const auto value = parse_integer<Integer>(text_in(node))) return *value;
  reject_value(node, "an integer from " + std::to_string(std::numeric_limits<Integer>::min()) +
                         " to " + std::to_string(std::numeric_limits<Integer>::max()));
}

// The position of the node's word among `names`, each of which ends in `suffix`.
std::size_t choice_in(xml_node node, std::initializer_list<const char*> names, const char* suffix) {
  const std::string word = word_in(node);
  std::string expected;
  std::size_t position = 0;
  for (const std::string name : names) {
    if (word == name + suffix) return position;
    expected += (position++ == 0 ? "" : ", ") + name + suffix;
  }
  reject_value(node, expected);
}

template <class Kind>
void read_kind(xml_node node, Kind& kind, std::initializer_list<const char*> names,
               const char* suffix) {
  kind = static_cast<Kind>(choice_in(node, names, suffix));
}

bool is_list(xml_node node) { return node.first_child().type() != pugi::node_pcdata; }

void read_value(xml_node node, bool& value) {
  const std::string word = word_in(node);
  value = word == "true" || word == "1" || word == "TRUE" || word == "BOOLEAN_TRUE";
  if (!value && word != "false" && word != "0" && word != "FALSE" && word != "BOOLEAN_FALSE") {
    reject_value(node, "true or false");
  }
}

void read_value(xml_node node, std::int32_t& value) {
  value = word_in(node) == "LENGTH_UNLIMITED" ? core::unlimited : integer_in<std::int32_t>(node);
}

void read_value(xml_node node, std::size_t& value) { value = integer_in<std::size_t>(node); }

void read_value(xml_node node, core::Duration& value) {
  std::uint32_t seconds = 0;
  std::uint32_t nanoseconds = 0;
  bool infinite = false;
  for (const xml_node part : node) {
    const bool whole = element_name(part) == "sec";
    if (!whole && element_name(part) != "nanosec") reject_node(part);
    const std::string word = word_in(part);
    const std::string unit = whole ? "SEC" : "NSEC";
    if (word == "DURATION_INFINITY" || word == "DURATION_INFINITE_" + unit) {
      infinite = true;
    } else if (word != "DURATION_ZERO_" + unit) {
      (whole ? seconds : nanoseconds) = integer_in<std::uint32_t>(part);
    }
  }
  value = infinite ? core::forever : dds::core::Duration(seconds, nanoseconds).to_chrono();
}

core::Octets base64_in(xml_node node) {
  constexpr std::string_view digits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text = text_in(node);
  std::erase_if(text,
                [](char letter) { return letter == ' ' || letter == '\n' || letter == '\t'; });
  const std::size_t length = text.find_last_not_of('=') + 1;
  if (text.size() % 4 != 0 || text.size() - length > 2 || text.find_first_not_of(digits) < length) {
    reject_value(node, "base64, or numbers joined by commas");
  }
  core::Octets octets;
  std::size_t bits = 0;
  for (std::size_t i = 0; i < length; ++i) {
    bits = (bits << 6 | digits.find(text[i])) & 0xffff;
    if (i % 4 != 0) octets.push_back(static_cast<std::uint8_t>(bits >> (6 - 2 * (i % 4))));
  }
  return octets;
}

// The standard has base64, and Connext a list.
void read_value(xml_node node, core::Octets& value) {
  value.clear();
  if (is_list(node)) {
    for (const xml_node item : items_in(node)) value.push_back(integer_in<std::uint8_t>(item));
    return;
  }
  std::string text = text_in(node);
  if (text.find(',') == std::string::npos) {
    value = base64_in(node);
    return;
  }
  std::erase_if(text,
                [](char letter) { return letter == ' ' || letter == '\n' || letter == '\t'; });
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find(',', start), text.size());
    const auto octet =
        parse_integer<std::uint8_t>(std::string_view(text).substr(start, end - start));
    if (!octet) reject_value(node, "numbers from 0 to 255, joined by commas");
    value.push_back(*octet);
    start = end + 1;
  }
}

void read_value(xml_node node, std::vector<std::string>& value) {
  value.clear();
  if (!is_list(node)) return value.push_back(text_in(node));
  for (const xml_node item : items_in(node)) value.push_back(text_in(item));
}

void read_value(xml_node node, std::vector<xtypes::Representation>& value) {
  value.clear();
  for (const xml_node item : items_in(node)) {
    const std::size_t id =
        choice_in(item, {"XCDR", "XML", "XCDR2", "AUTO"}, "_DATA_REPRESENTATION");
    if (id < 3) value.push_back(static_cast<xtypes::Representation>(id));
  }
}

// Adds to those that were inherited.
void read_value(xml_node node, core::Properties& value) {
  for (const xml_node item : items_in(node)) {
    auto& [name, text] = value.emplace_back();
    for (const xml_node part : item) {
      if (element_name(part) == "propagate") continue;
      if (element_name(part) != "name" && element_name(part) != "value") reject_node(part);
      (element_name(part) == "name" ? name : text) = text_in(part);
    }
    if (name.empty()) throw QosXmlError(item, "a property needs a <name>");
    if (asks_for_security(name, text)) reject_security(item, name);
  }
}

void read_value(xml_node node, core::Durability& kind) {
  read_kind(node, kind, {"VOLATILE", "TRANSIENT_LOCAL", "TRANSIENT", "PERSISTENT"},
            "_DURABILITY_QOS");
}
void read_value(xml_node node, core::Reliability& kind) {
  read_kind(node, kind, {"BEST_EFFORT", "RELIABLE"}, "_RELIABILITY_QOS");
}
void read_value(xml_node node, core::HistoryKind& kind) {
  read_kind(node, kind, {"KEEP_LAST", "KEEP_ALL"}, "_HISTORY_QOS");
}
void read_value(xml_node node, core::Liveliness& kind) {
  read_kind(node, kind, {"AUTOMATIC", "MANUAL_BY_PARTICIPANT", "MANUAL_BY_TOPIC"},
            "_LIVELINESS_QOS");
}
void read_value(xml_node node, core::Ownership& kind) {
  read_kind(node, kind, {"SHARED", "EXCLUSIVE"}, "_OWNERSHIP_QOS");
}
void read_value(xml_node node, core::DestinationOrder& kind) {
  read_kind(node, kind, {"BY_RECEPTION", "BY_SOURCE"}, "_TIMESTAMP_DESTINATIONORDER_QOS");
}
void read_value(xml_node node, core::AccessScope& kind) {
  // Connext's HIGHEST_OFFERED matches any writer, as INSTANCE does.
  kind = core::AccessScope::instance;
  if (word_in(node) == "HIGHEST_OFFERED_PRESENTATION_QOS") return;
  read_kind(node, kind, {"INSTANCE", "TOPIC", "GROUP"}, "_PRESENTATION_QOS");
}

constexpr unsigned bit_of(QosKind kind) { return 1U << static_cast<unsigned>(kind); }
constexpr unsigned for_participant = bit_of(QosKind::participant);
constexpr unsigned for_topic = bit_of(QosKind::topic);
constexpr unsigned for_writer = bit_of(QosKind::writer);
constexpr unsigned for_reader = bit_of(QosKind::reader);
constexpr unsigned for_groups = bit_of(QosKind::publisher) | bit_of(QosKind::subscriber);
constexpr unsigned for_endpoints = for_writer | for_reader;
constexpr unsigned for_data = for_topic | for_endpoints;
constexpr unsigned for_sending = for_topic | for_writer;

struct XmlField {
  unsigned kinds;
  std::string_view policy;
  std::string_view name;
  void (*read)(xml_node, QosSettings&);
};

// NOLINTNEXTLINE(bugprone-macro-parentheses): the argument is a member's path.
#define GANNET_INTO(member) [](xml_node node, QosSettings& into) { read_value(node, into.member); }

constexpr XmlField xml_fields[] = {
    {for_participant | for_endpoints, "user_data", "value", GANNET_INTO(qos.user_data)},
    {for_topic, "topic_data", "value", GANNET_INTO(qos.topic_data)},
    {for_groups, "group_data", "value", GANNET_INTO(qos.group_data)},
    {for_participant | for_groups, "entity_factory", "autoenable_created_entities",
     GANNET_INTO(autoenable)},
    {for_participant, "property", "value", GANNET_INTO(properties)},
    {for_groups, "presentation", "access_scope", GANNET_INTO(qos.presentation.scope)},
    {for_groups, "presentation", "coherent_access", GANNET_INTO(qos.presentation.coherent)},
    {for_groups, "presentation", "ordered_access", GANNET_INTO(qos.presentation.ordered)},
    {for_groups, "partition", "name", GANNET_INTO(qos.partitions)},
    {for_data, "durability", "kind", GANNET_INTO(qos.durability)},
    {for_data, "deadline", "period", GANNET_INTO(qos.deadline)},
    {for_data, "latency_budget", "duration", GANNET_INTO(qos.latency_budget)},
    {for_data, "liveliness", "kind", GANNET_INTO(qos.liveliness)},
    {for_data, "liveliness", "lease_duration", GANNET_INTO(qos.lease)},
    {for_data, "reliability", "kind", GANNET_INTO(qos.reliability)},
    {for_data, "reliability", "max_blocking_time", GANNET_INTO(qos.max_blocking_time)},
    {for_data, "destination_order", "kind", GANNET_INTO(qos.destination_order)},
    {for_data, "history", "kind", GANNET_INTO(qos.history.kind)},
    {for_data, "history", "depth", GANNET_INTO(qos.history.depth)},
    {for_data, "resource_limits", "max_samples", GANNET_INTO(qos.limits.max_samples)},
    {for_data, "resource_limits", "max_instances", GANNET_INTO(qos.limits.max_instances)},
    {for_data, "resource_limits", "max_samples_per_instance",
     GANNET_INTO(qos.limits.max_samples_per_instance)},
    {for_data, "ownership", "kind", GANNET_INTO(qos.ownership)},
    {for_data, "representation", "value", GANNET_INTO(qos.representations)},
    {for_sending, "durability_service", "service_cleanup_delay",
     GANNET_INTO(qos.durability_service.cleanup_delay)},
    {for_sending, "durability_service", "history_kind",
     GANNET_INTO(qos.durability_service.history.kind)},
    {for_sending, "durability_service", "history_depth",
     GANNET_INTO(qos.durability_service.history.depth)},
    {for_sending, "durability_service", "max_samples",
     GANNET_INTO(qos.durability_service.limits.max_samples)},
    {for_sending, "durability_service", "max_instances",
     GANNET_INTO(qos.durability_service.limits.max_instances)},
    {for_sending, "durability_service", "max_samples_per_instance",
     GANNET_INTO(qos.durability_service.limits.max_samples_per_instance)},
    {for_sending, "transport_priority", "value", GANNET_INTO(qos.transport_priority)},
    {for_sending, "lifespan", "duration", GANNET_INTO(qos.lifespan)},
    {for_writer, "ownership_strength", "value", GANNET_INTO(qos.strength)},
    {for_writer, "writer_data_lifecycle", "autodispose_unregistered_instances",
     GANNET_INTO(qos.autodispose)},
    {for_reader, "time_based_filter", "minimum_separation", GANNET_INTO(qos.minimum_separation)},
    {for_reader, "reader_data_lifecycle", "autopurge_nowriter_samples_delay",
     GANNET_INTO(qos.purge_no_writers_delay)},
    {for_reader, "reader_data_lifecycle", "autopurge_disposed_samples_delay",
     GANNET_INTO(qos.purge_disposed_delay)},
    {for_reader, "type_consistency", "kind",
     [](xml_node node, QosSettings& into) {
       read_kind(node, into.qos.type_consistency.allow_coercion, {"DISALLOW", "ALLOW"},
                 "_TYPE_COERCION");
     }},
    {for_reader, "type_consistency", "ignore_sequence_bounds",
     GANNET_INTO(qos.type_consistency.ignore_sequence_bounds)},
    {for_reader, "type_consistency", "ignore_string_bounds",
     GANNET_INTO(qos.type_consistency.ignore_string_bounds)},
    {for_reader, "type_consistency", "ignore_member_names",
     GANNET_INTO(qos.type_consistency.ignore_member_names)},
    {for_reader, "type_consistency", "prevent_type_widening",
     GANNET_INTO(qos.type_consistency.prevent_type_widening)},
    {for_reader, "type_consistency", "force_type_validation",
     GANNET_INTO(qos.type_consistency.force_type_validation)},
    {for_endpoints, "memory", "samples", GANNET_INTO(qos.memory.samples)},
    {for_endpoints, "memory", "sample_size", GANNET_INTO(qos.memory.sample_size)},
    {for_endpoints, "memory", "pool_limit", GANNET_INTO(qos.memory.pool_limit)},
    {for_endpoints, "memory", "lock", GANNET_INTO(qos.memory.lock)},
    {for_endpoints, "memory", "huge_pages", GANNET_INTO(qos.memory.huge_pages)},
    {for_writer, "batch", "max_bytes", GANNET_INTO(qos.batch_size)},
    {for_writer, "batch", "max_data_bytes",
     [](xml_node node, QosSettings& into) {
       if (word_in(node) != "LENGTH_UNLIMITED") read_value(node, into.qos.batch_size);
     }},
    {for_reader, "multicast", "enabled", GANNET_INTO(qos.multicast)},
    {for_reader, "unshared", "enabled", GANNET_INTO(qos.unshared)},
};

#undef GANNET_INTO

void reject_attributes(xml_node node) {
  if (const pugi::xml_attribute attribute = node.first_attribute()) {
    throw QosXmlError(
        node, std::string("<") + node.name() + "> has no attribute '" + attribute.name() + "'");
  }
}

}  // namespace

std::string_view element_name(xml_node node) noexcept {
  const std::string_view name = node.name();
  return name.substr(name.find(':') + 1);
}

std::string text_in(xml_node node) {
  std::string text;
  for (const xml_node child : node) {
    if (child.type() == pugi::node_element) reject_node(child);
    text += child.value();
  }
  return std::string(core::trimmed(text));
}

std::vector<xml_node> items_in(xml_node node) {
  std::vector<xml_node> items;
  for (const xml_node child : node) {
    if (element_name(child) != "element") reject_node(child);
    items.push_back(child);
  }
  return items;
}

std::optional<QosKind> qos_kind_of(xml_node element) noexcept {
  constexpr std::pair<std::string_view, QosKind> kinds[] = {
      {"domain_participant_qos", QosKind::participant},
      {"domainparticipant_qos", QosKind::participant},
      {"participant_qos", QosKind::participant},
      {"topic_qos", QosKind::topic},
      {"publisher_qos", QosKind::publisher},
      {"subscriber_qos", QosKind::subscriber},
      {"datawriter_qos", QosKind::writer},
      {"datareader_qos", QosKind::reader}};
  for (const auto& [name, kind] : kinds) {
    if (name == element_name(element)) return kind;
  }
  return {};
}

void reject_node(xml_node node) {
  const std::string parent = node.parent().name();
  const std::string place = parent.empty() ? "at the top of the file" : "in <" + parent + ">";
  if (node.type() != pugi::node_element) throw QosXmlError(node, "unexpected text " + place);
  throw QosXmlError(node, std::string("unknown element <") + node.name() + "> " + place);
}

void reject_security(xml_node node, const std::string& setting) {
  throw QosXmlError(node, security_refusal(setting));
}

void apply_qos_element(xml_node element, QosKind kind, QosSettings& settings,
                       PassedOver& passed_over) {
  for (const xml_node policy : element) {
    const std::string name(element_name(policy));
    if (name == "base_name") continue;
    const auto belongs = [&](const XmlField& field) {
      return (field.kinds & bit_of(kind)) != 0 && field.policy == name;
    };
    if (std::ranges::none_of(xml_fields, belongs)) {
      if (!is_connext_setting(kind, name)) reject_node(policy);
      passed_over.insert(name);
      continue;
    }
    reject_attributes(policy);
    for (const xml_node node : policy) {
      const auto* field = std::ranges::find_if(xml_fields, [&](const XmlField& candidate) {
        return belongs(candidate) && candidate.name == element_name(node);
      });
      if (field == std::end(xml_fields)) {
        if (node.type() != pugi::node_element ||
            !is_connext_setting(kind, name, element_name(node)))
          reject_node(node);
        passed_over.insert(name + '.' + std::string(element_name(node)));
        continue;
      }
      reject_attributes(node);
      field->read(node, settings);
    }
  }
  if (std::ranges::any_of(settings.properties, [](const auto& property) {
        const std::string& name = property.first;
        return (name.starts_with("dds.") && !name.starts_with("dds.sec.")) ||
               name.starts_with("com.rti.");
      })) {
    passed_over.insert("its dds.* properties");
  }
}

}  // namespace gannet::detail
