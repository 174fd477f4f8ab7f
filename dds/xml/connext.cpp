#include "dds/xml/connext.hpp"

#include <algorithm>

namespace gannet::detail {
namespace {

using core::Durability;
using core::Reliability;

constexpr core::History keep_all{.kind = core::HistoryKind::keep_all, .depth = 1};
constexpr core::History keep_last{.kind = core::HistoryKind::keep_last, .depth = 1};
constexpr BuiltinProfile tuning{};
constexpr BuiltinProfile other{.has_more = true};
constexpr BuiltinProfile security{.secures = true};
constexpr BuiltinProfile tls{.needs_tls = true};

constexpr BuiltinProfile reliable(core::History history, std::optional<Durability> durability = {},
                                  bool has_more = false) {
  return {Reliability::reliable, history, durability, has_more};
}

// The first that is the name, or a part of it that ends at a dot.
constexpr std::pair<std::string_view, BuiltinProfile> builtin_profiles[] = {
    {"Baseline", tuning},
    {"Generic.Common", tuning},
    {"Generic.Participant", tuning},
    {"Generic.MinimalMemoryFootprint", tuning},
    {"Generic.OtherDDSVendorCompatibility", tuning},
    {"Generic.ConnextMicroCompatibility", tuning},
    {"Generic.510TransportCompatibility", tuning},
    {"Generic.Monitoring", other},
    {"Generic.Monitoring2", other},
    {"Generic.Security", security},
    {"Generic.BestEffort", {.reliability = Reliability::best_effort}},
    {"Generic.StrictReliable", reliable(keep_all)},
    {"Generic.AutoTuning", reliable(keep_all)},
    {"Generic.KeepLastReliable.TransientLocal", reliable(keep_last, Durability::transient_local)},
    {"Generic.KeepLastReliable.Transient", reliable(keep_last, Durability::transient)},
    {"Generic.KeepLastReliable.Persistent", reliable(keep_last, Durability::persistent)},
    {"Generic.KeepLastReliable", reliable(keep_last)},
    {"Pattern.PeriodicData", {.reliability = Reliability::best_effort, .has_more = true}},
    {"Pattern.Streaming", {.reliability = Reliability::best_effort, .has_more = true}},
    {"Pattern.ReliableStreaming", reliable(keep_last, {}, true)},
    {"Pattern.Event", reliable(keep_all, {}, true)},
    {"Pattern.AlarmEvent", reliable(keep_all, {}, true)},
    {"Pattern.Status", reliable(keep_last, Durability::transient_local, true)},
    {"Pattern.AlarmStatus", reliable(keep_last, Durability::transient_local, true)},
    {"Pattern.LastValueCache", reliable(keep_last, Durability::transient_local)},
    {"Pattern.RPC", reliable(keep_all)},
};

constexpr std::pair<std::string_view, BuiltinProfile> builtin_snippets[] = {
    {"QosPolicy.Reliability.Reliable", {.reliability = Reliability::reliable}},
    {"QosPolicy.Reliability.BestEffort", {.reliability = Reliability::best_effort}},
    {"QosPolicy.History.KeepLast_1", {.history = keep_last}},
    {"QosPolicy.History.KeepAll", {.history = keep_all}},
    {"QosPolicy.Durability.TransientLocal", {.durability = Durability::transient_local}},
    {"QosPolicy.Durability.Transient", {.durability = Durability::transient}},
    {"QosPolicy.Durability.Persistent", {.durability = Durability::persistent}},
    {"QosPolicy.PublishMode", other},
    {"QosPolicy.Batching", other},
    {"Optimization", tuning},
    {"Compatibility", tuning},
    {"Feature.Security", security},
    {"Feature", other},
    {"Transport.TCP.WAN.Security", tls},
    {"Transport", other},
};

constexpr std::string_view participant_policies[] = {"participant_name",
                                                     "wire_protocol",
                                                     "transport_builtin",
                                                     "default_unicast",
                                                     "discovery",
                                                     "resource_limits",
                                                     "event",
                                                     "receiver_pool",
                                                     "database",
                                                     "discovery_config",
                                                     "type_support",
                                                     "multicast_mapping",
                                                     "service",
                                                     "partition",
                                                     "monitoring"};
constexpr std::string_view group_policies[] = {"publisher_name", "subscriber_name",
                                               "asynchronous_publisher", "exclusive_area"};
constexpr std::string_view endpoint_policies[] = {"publication_name",
                                                  "subscription_name",
                                                  "protocol",
                                                  "publish_mode",
                                                  "transport_selection",
                                                  "unicast",
                                                  "writer_resource_limits",
                                                  "reader_resource_limits",
                                                  "multi_channel",
                                                  "availability",
                                                  "property",
                                                  "encapsulation",
                                                  "type_support",
                                                  "service",
                                                  "topic_query_dispatch",
                                                  "transfer_mode",
                                                  "data_tags"};

constexpr std::pair<std::string_view, std::string_view> fields[] = {
    {"resource_limits", "initial_samples"},
    {"resource_limits", "initial_instances"},
    {"resource_limits", "instance_hash_buckets"},
    {"reliability", "acknowledgment_kind"},
    {"reliability", "instance_state_consistency_kind"},
    {"durability", "direct_communication"},
    {"durability", "writer_depth"},
    {"durability", "storage_settings"},
    {"liveliness", "assertions_per_lease_duration"},
    {"destination_order", "source_timestamp_tolerance"},
    {"destination_order", "scope"},
    {"presentation", "drop_incomplete_coherent_set"},
    {"representation", "compression_settings"},
    {"batch", "enable"},
    {"batch", "max_samples"},
    {"batch", "max_meta_data_bytes"},
    {"batch", "max_flush_delay"},
    {"batch", "source_timestamp_resolution"},
    {"batch", "thread_safe_write"},
    {"multicast", "value"},
    {"writer_data_lifecycle", "autopurge_unregistered_instances_delay"},
    {"writer_data_lifecycle", "autopurge_disposed_instances_delay"},
    {"reader_data_lifecycle", "autopurge_disposed_instances_delay"},
    {"reader_data_lifecycle", "autopurge_nowriter_instances_delay"},
};

template <class Names, class Name>
bool is_among(const Names& names, const Name& name) {
  return std::ranges::find(names, name) != std::end(names);
}

}  // namespace

void BuiltinProfile::apply(QosKind kind, QosSettings& settings) const {
  if (secures && kind == QosKind::participant)
    settings.properties.emplace_back("com.rti.serv.load_plugin", "com.rti.serv.secure");
  if (kind != QosKind::writer && kind != QosKind::reader) return;
  core::Qos& qos = settings.qos;
  qos.reliability = reliability.value_or(qos.reliability);
  qos.history = history.value_or(qos.history);
  qos.durability = durability.value_or(qos.durability);
}

std::optional<BuiltinProfile> find_builtin_profile(std::string_view name) {
  const std::size_t colons = name.find("::");
  if (colons == std::string_view::npos) return {};
  const std::string_view library = name.substr(0, colons);
  name.remove_prefix(colons + 2);
  const auto find_in = [&](const auto& table) -> std::optional<BuiltinProfile> {
    for (const auto& [known, profile] : table) {
      if (!name.starts_with(known)) continue;
      const std::string_view rest = name.substr(known.size());
      // Below a profile that sets a policy there are only variants for large or many samples.
      const bool sets = profile.reliability || profile.history || profile.durability;
      if (rest.empty() || (!sets && rest.starts_with('.')) || rest.starts_with(".LargeData") ||
          rest == ".HighThroughput" || rest == ".LowLatency") {
        return profile;
      }
    }
    return {};
  };
  if (library == "BuiltinQosSnippetLib") return find_in(builtin_snippets);
  if (library == "BuiltinQosLib" || library == "BuiltinQosLibExp") return find_in(builtin_profiles);
  return {};
}

bool is_connext_setting(QosKind kind, std::string_view policy, std::string_view field) {
  if (!field.empty()) return is_among(fields, std::pair(policy, field));
  switch (kind) {
    case QosKind::participant:
      return is_among(participant_policies, policy);
    case QosKind::publisher:
    case QosKind::subscriber:
      return is_among(group_policies, policy);
    case QosKind::reader:
      return policy == "transport_priority" || is_among(endpoint_policies, policy);
    case QosKind::writer:
      return is_among(endpoint_policies, policy);
    case QosKind::topic:
      break;
  }
  return false;
}

bool is_connext_section(std::string_view name) {
  constexpr std::string_view sections[] = {
      "routing_service", "recording_service",       "replay_service",  "persistence_service",
      "queuing_service", "cloud_discovery_service", "converter",       "web_integration_service",
      "plugin_library",  "participant_library",     "adapter_library", "transformation_library"};
  return is_among(sections, name);
}

}  // namespace gannet::detail
