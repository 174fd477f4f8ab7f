#include "dds/entities/qos_rules.hpp"

#include <string>

#include "engine/api/security.hpp"

namespace gannet::detail {
namespace {

namespace standard = dds::core::policy;

// Copies a value between its two forms, in either direction.
template <class Value>
void convert(const Value& from, Value& to) {
  to = from;
}
void convert(const dds::core::Duration& from, core::Duration& to) { to = from.to_chrono(); }
void convert(const core::Duration& from, dds::core::Duration& to) { to = from; }
template <class Definition, class Kind>
void convert(const dds::core::safe_enum<Definition>& from, Kind& to) {
  to = static_cast<Kind>(from.underlying());
}
template <class Kind, class Definition>
void convert(const Kind& from, dds::core::safe_enum<Definition>& to) {
  to = static_cast<typename Definition::Type>(from);
}
template <class From, class To>
  requires(!std::is_same_v<From, To>)
void convert(const std::vector<From>& from, std::vector<To>& to) {
  to.resize(from.size());
  for (std::size_t i = 0; i < from.size(); ++i) convert(from[i], to[i]);
}

void require_in_range(bool holds, const std::string& field, const char* rule) {
  if (!holds) throw dds::core::InvalidArgumentError(field + " must be " + rule);
}

void verify_limits(const core::History& history, const core::ResourceLimits& limits,
                   const std::string& depth, const std::string& policy) {
  const bool keeps_last = history.kind == core::HistoryKind::keep_last;
  require_in_range(!keeps_last || history.depth > 0, depth, "positive");
  for (const auto& [limit, name] :
       {std::pair{limits.max_samples, ".max_samples"},
        {limits.max_instances, ".max_instances"},
        {limits.max_samples_per_instance, ".max_samples_per_instance"}}) {
    require_in_range(limit > 0 || limit == core::unlimited, policy + name,
                     "positive or LENGTH_UNLIMITED");
  }
  const auto require_within = [&](const std::string& name, std::int32_t value,
                                  const char* limit_name, std::int32_t limit) {
    if (limit == core::unlimited || value <= limit) return;
    throw dds::core::InconsistentPolicyError(name + " (" + std::to_string(value) + ") exceeds " +
                                             policy + limit_name + " (" + std::to_string(limit) +
                                             ")");
  };
  require_within(policy + ".max_samples_per_instance", limits.max_samples_per_instance,
                 ".max_samples", limits.max_samples);
  if (keeps_last)
    require_within(depth, history.depth, ".max_samples_per_instance",
                   limits.max_samples_per_instance);
}

}  // namespace

// `apply` copies the fields into the QoS or, if that is constant, out of it.
template <class Policy>
struct PolicyMap;

template <class Policy>
void store(const Policy& policy, core::Qos& qos) {
  PolicyMap<Policy>::apply(policy, qos);
}

template <class Policy>
Policy load(const core::Qos& qos) {
  Policy policy;
  PolicyMap<Policy>::apply(policy, qos);
  return policy;
}

// One list of GANNET_FIELD(accessor, member of core::Qos) serves both directions.
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are types, names and statements.
#define GANNET_MAP_POLICY(Policy, FIELDS)                                                   \
  template <>                                                                               \
  struct PolicyMap<Policy> {                                                                \
    static void apply([[maybe_unused]] auto& policy, [[maybe_unused]] auto& qos) { FIELDS } \
  };                                                                                        \
  template void store(const Policy&, core::Qos&);                                           \
  template Policy load(const core::Qos&);
#define GANNET_FIELD(accessor, member)                                     \
  if constexpr (std::is_const_v<std::remove_reference_t<decltype(qos)>>) { \
    auto value = policy.accessor();                                        \
    convert(qos.member, value);                                            \
    policy.accessor(value);                                                \
  } else {                                                                 \
    convert(policy.accessor(), qos.member);                                \
  }
// NOLINTEND(bugprone-macro-parentheses)

// clang-format off
GANNET_MAP_POLICY(standard::UserData, GANNET_FIELD(value, user_data))
GANNET_MAP_POLICY(standard::TopicData, GANNET_FIELD(value, topic_data))
GANNET_MAP_POLICY(standard::GroupData, GANNET_FIELD(value, group_data))
GANNET_MAP_POLICY(standard::Durability, GANNET_FIELD(kind, durability))
GANNET_MAP_POLICY(standard::Presentation,
  GANNET_FIELD(access_scope, presentation.scope)
  GANNET_FIELD(coherent_access, presentation.coherent)
  GANNET_FIELD(ordered_access, presentation.ordered))
GANNET_MAP_POLICY(standard::Deadline, GANNET_FIELD(period, deadline))
GANNET_MAP_POLICY(standard::LatencyBudget, GANNET_FIELD(duration, latency_budget))
GANNET_MAP_POLICY(standard::Ownership, GANNET_FIELD(kind, ownership))
GANNET_MAP_POLICY(standard::OwnershipStrength, GANNET_FIELD(value, strength))
GANNET_MAP_POLICY(standard::Liveliness,
  GANNET_FIELD(kind, liveliness)
  GANNET_FIELD(lease_duration, lease))
GANNET_MAP_POLICY(standard::TimeBasedFilter, GANNET_FIELD(minimum_separation, minimum_separation))
GANNET_MAP_POLICY(standard::Partition, GANNET_FIELD(name, partitions))
GANNET_MAP_POLICY(standard::Reliability,
  GANNET_FIELD(kind, reliability)
  GANNET_FIELD(max_blocking_time, max_blocking_time))
GANNET_MAP_POLICY(standard::DestinationOrder, GANNET_FIELD(kind, destination_order))
GANNET_MAP_POLICY(standard::History,
  GANNET_FIELD(kind, history.kind)
  GANNET_FIELD(depth, history.depth))
GANNET_MAP_POLICY(standard::ResourceLimits,
  GANNET_FIELD(max_samples, limits.max_samples)
  GANNET_FIELD(max_instances, limits.max_instances)
  GANNET_FIELD(max_samples_per_instance, limits.max_samples_per_instance))
GANNET_MAP_POLICY(standard::WriterDataLifecycle,
  GANNET_FIELD(autodispose_unregistered_instances, autodispose))
GANNET_MAP_POLICY(standard::ReaderDataLifecycle,
  GANNET_FIELD(autopurge_nowriter_samples_delay, purge_no_writers_delay)
  GANNET_FIELD(autopurge_disposed_samples_delay, purge_disposed_delay))
GANNET_MAP_POLICY(standard::TransportPriority, GANNET_FIELD(value, transport_priority))
GANNET_MAP_POLICY(standard::Lifespan, GANNET_FIELD(duration, lifespan))
GANNET_MAP_POLICY(standard::DurabilityService,
  GANNET_FIELD(service_cleanup_delay, durability_service.cleanup_delay)
  GANNET_FIELD(history_kind, durability_service.history.kind)
  GANNET_FIELD(history_depth, durability_service.history.depth)
  GANNET_FIELD(max_samples, durability_service.limits.max_samples)
  GANNET_FIELD(max_instances, durability_service.limits.max_instances)
  GANNET_FIELD(max_samples_per_instance, durability_service.limits.max_samples_per_instance))
GANNET_MAP_POLICY(standard::DataRepresentation, GANNET_FIELD(value, representations))
GANNET_MAP_POLICY(standard::TypeConsistencyEnforcement,
  GANNET_FIELD(kind, type_consistency.allow_coercion)
  GANNET_FIELD(ignore_sequence_bounds, type_consistency.ignore_sequence_bounds)
  GANNET_FIELD(ignore_string_bounds, type_consistency.ignore_string_bounds)
  GANNET_FIELD(ignore_member_names, type_consistency.ignore_member_names)
  GANNET_FIELD(prevent_type_widening, type_consistency.prevent_type_widening)
  GANNET_FIELD(force_type_validation, type_consistency.force_type_validation))
GANNET_MAP_POLICY(policy::Memory,
  GANNET_FIELD(samples, memory.samples)
  GANNET_FIELD(sample_size, memory.sample_size)
  GANNET_FIELD(pool_limit, memory.pool_limit)
  GANNET_FIELD(lock, memory.lock)
  GANNET_FIELD(huge_pages, memory.huge_pages))
GANNET_MAP_POLICY(policy::Batch, GANNET_FIELD(max_bytes, batch_size))
GANNET_MAP_POLICY(policy::Multicast, GANNET_FIELD(enabled, multicast))
GANNET_MAP_POLICY(policy::Unshared, GANNET_FIELD(enabled, unshared))
GANNET_MAP_POLICY(standard::EntityFactory, {})
GANNET_MAP_POLICY(policy::Property, {})
// clang-format on

#undef GANNET_FIELD
#undef GANNET_MAP_POLICY

bool asks_for_security(std::string_view name, std::string_view value) {
  const auto has = [](std::string_view text, std::string_view part) {
    return text.find(part) != std::string_view::npos;
  };
  if (engine::is_honoured_security_property(name, value)) return false;
  return name.starts_with("dds.sec.") || name.starts_with("com.rti.serv.secure") ||
         (name == "com.rti.serv.load_plugin" && has(value, "secure")) ||
         (name.starts_with("dds.transport.") && (has(name, ".tls.") || has(value, "_TLS_")));
}

std::string security_refusal(const std::string& setting) {
  return "'" + setting.substr(0, 100) + "' asks for security of a kind that Gannet cannot give";
}

void verify(const core::Qos& qos) {
  verify_limits(qos.history, qos.limits, "History.depth", "ResourceLimits");
  verify_limits(qos.durability_service.history, qos.durability_service.limits,
                "DurabilityService.history_depth", "DurabilityService");
  for (const auto& [length, name] : {std::pair{qos.deadline, "Deadline.period"},
                                     {qos.lease, "Liveliness.lease_duration"},
                                     {qos.lifespan, "Lifespan.duration"}}) {
    require_in_range(length.count() > 0, name, "positive");
  }
  for (const auto& [length, name] :
       {std::pair{qos.max_blocking_time, "Reliability.max_blocking_time"},
        {qos.latency_budget, "LatencyBudget.duration"},
        {qos.minimum_separation, "TimeBasedFilter.minimum_separation"},
        {qos.purge_no_writers_delay, "ReaderDataLifecycle.autopurge_nowriter_samples_delay"},
        {qos.purge_disposed_delay, "ReaderDataLifecycle.autopurge_disposed_samples_delay"},
        {qos.durability_service.cleanup_delay, "DurabilityService.service_cleanup_delay"}}) {
    require_in_range(length.count() >= 0, name, "zero or more");
  }
  if (qos.minimum_separation > qos.deadline) {
    throw dds::core::InconsistentPolicyError(
        "TimeBasedFilter.minimum_separation exceeds Deadline.period");
  }
}

void fail_immutable(const char* policy) {
  throw dds::core::ImmutablePolicyError(std::string(policy) +
                                        " cannot change once the entity is enabled");
}

}  // namespace gannet::detail
