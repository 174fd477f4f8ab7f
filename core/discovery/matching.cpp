#include "core/discovery/matching.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <array>

#include "xtypes/assignability/assignability.hpp"

namespace gannet::core {
namespace {

using xtypes::Representation;

bool is_pattern(const std::string& name) { return name.find_first_of("*?[") != std::string::npos; }

bool partition_names_match(const std::string& first, const std::string& second) {
  // Other vendors read brackets literally, so equal names with only those must still match.
  if (first == second) return first.find_first_of("*?") == std::string::npos;
  if (is_pattern(first) == is_pattern(second)) return false;
  return is_pattern(first) ? fnmatch(first.c_str(), second.c_str(), FNM_NOESCAPE) == 0
                           : fnmatch(second.c_str(), first.c_str(), FNM_NOESCAPE) == 0;
}

template <class Kind, std::size_t count>
std::string kind_name(Kind kind, const std::array<const char*, count>& names) {
  return names.at(static_cast<std::size_t>(kind));
}

std::string describe(Reliability kind) {
  return kind_name(kind, std::array{"BEST_EFFORT", "RELIABLE"});
}
std::string describe(Durability kind) {
  return kind_name(kind, std::array{"VOLATILE", "TRANSIENT_LOCAL", "TRANSIENT", "PERSISTENT"});
}
std::string describe(Liveliness kind) {
  return kind_name(kind, std::array{"AUTOMATIC", "MANUAL_BY_PARTICIPANT", "MANUAL_BY_TOPIC"});
}
std::string describe(Ownership kind) { return kind_name(kind, std::array{"SHARED", "EXCLUSIVE"}); }
std::string describe(DestinationOrder kind) {
  return kind_name(kind, std::array{"BY_RECEPTION_TIMESTAMP", "BY_SOURCE_TIMESTAMP"});
}
std::string describe(const Presentation& presentation) {
  return kind_name(presentation.scope, std::array{"INSTANCE", "TOPIC", "GROUP"}) +
         (presentation.coherent ? " coherent" : "") + (presentation.ordered ? " ordered" : "");
}

std::string describe(Duration duration) {
  if (duration == forever) return "infinite";
  auto count = duration.count();
  for (const char* unit : {" ns", " us", " ms"}) {
    if (count % 1000 != 0) return std::to_string(count) + unit;
    count /= 1000;
  }
  return std::to_string(count) + " s";
}

std::string describe(Representation representation) {
  const auto value = static_cast<int>(representation);
  return value >= 0 && value <= 2 ? kind_name(value, std::array{"XCDR1", "XML", "XCDR2"})
                                  : "representation " + std::to_string(value);
}

std::string describe(const std::string& partition) { return "'" + partition + "'"; }

template <class Item>
std::string describe_list(std::span<const Item> items) {
  constexpr std::size_t shown = 8;
  std::string text;
  for (const Item& item : items.first(std::min(items.size(), shown))) {
    text += (text.empty() ? "" : " or ") + describe(item);
  }
  return items.size() > shown ? text + " or " + std::to_string(items.size() - shown) + " more"
                              : text;
}

std::string describe_partitions(std::span<const std::string> names) {
  return names.empty() ? "the default partition" : describe_list(names);
}

Representation offered_representation(const Qos& writer) {
  return writer.representations.empty() ? Representation::xcdr1 : writer.representations.front();
}

void add_cause(Refusal& refusal, PolicyId policy, const std::string& name,
               const std::string& offered, const std::string& requested) {
  if (refusal.policies.empty() || refusal.policies.back() != policy) {
    refusal.policies.push_back(policy);
  }
  if (!refusal.explanation.empty()) refusal.explanation += "; ";
  refusal.explanation +=
      name + ": the writer offers " + offered + ", the reader requests " + requested;
}

}  // namespace

bool partitions_match(std::span<const std::string> offered,
                      std::span<const std::string> requested) {
  const std::string unnamed;
  if (offered.empty()) offered = {&unnamed, 1};
  if (requested.empty()) requested = {&unnamed, 1};
  return std::ranges::find_first_of(offered, requested, partition_names_match) != offered.end();
}

std::optional<Refusal> check_qos(const Qos& writer, const Qos& reader) {
  Refusal refusal;
  if (!partitions_match(writer.partitions, reader.partitions)) {
    refusal.cause = Refusal::Cause::partition;
    add_cause(refusal, PolicyId::partition, "PARTITION", describe_partitions(writer.partitions),
              describe_partitions(reader.partitions));
    return refusal;
  }

  const auto rule = [&](PolicyId policy, const char* name, auto member, auto satisfies) {
    if (satisfies(writer.*member, reader.*member)) return;
    add_cause(refusal, policy, name, describe(writer.*member), describe(reader.*member));
  };
  const auto at_least = [](auto offered, auto requested) { return offered >= requested; };
  const auto at_most = [](auto offered, auto requested) { return offered <= requested; };
  const auto same = [](auto offered, auto requested) { return offered == requested; };
  const auto covers = [](const Presentation& offered, const Presentation& requested) {
    return offered.scope >= requested.scope && (offered.coherent || !requested.coherent) &&
           (offered.ordered || !requested.ordered);
  };
  rule(PolicyId::reliability, "RELIABILITY", &Qos::reliability, at_least);
  rule(PolicyId::durability, "DURABILITY", &Qos::durability, at_least);
  rule(PolicyId::presentation, "PRESENTATION", &Qos::presentation, covers);
  rule(PolicyId::deadline, "DEADLINE", &Qos::deadline, at_most);
  rule(PolicyId::latency_budget, "LATENCY_BUDGET", &Qos::latency_budget, at_most);
  rule(PolicyId::ownership, "OWNERSHIP", &Qos::ownership, same);
  rule(PolicyId::liveliness, "LIVELINESS", &Qos::liveliness, at_least);
  rule(PolicyId::liveliness, "LIVELINESS lease", &Qos::lease, at_most);
  rule(PolicyId::destination_order, "DESTINATION_ORDER", &Qos::destination_order, at_least);

  static constexpr std::array both{Representation::xcdr1, Representation::xcdr2};
  std::span<const Representation> accepted = reader.representations;
  if (accepted.empty()) accepted = both;
  const Representation offered = offered_representation(writer);
  if (std::ranges::find(accepted, offered) == accepted.end()) {
    add_cause(refusal, PolicyId::data_representation, "DATA_REPRESENTATION", describe(offered),
              describe_list(accepted));
  }
  if (refusal.policies.empty()) return std::nullopt;
  return refusal;
}

std::optional<Refusal> check_types(const EndpointRecord& writer, const EndpointRecord& reader,
                                   const xtypes::Type* writer_type,
                                   const xtypes::Type* reader_type) {
  const TypeConsistency& policy = reader.qos.type_consistency;
  std::string reason;
  if (const auto mismatch =
          xtypes::check_consistent({reader.type_name, reader_type}, {writer.type_name, writer_type},
                                   policy, offered_representation(writer.qos))) {
    reason = mismatch->message();
  } else if (writer.keyed() != reader.keyed()) {
    reason =
        writer.keyed() ? "only the writer's type has a key" : "only the reader's type has a key";
  } else {
    return std::nullopt;
  }
  return Refusal{Refusal::Cause::type,
                 {PolicyId::type_consistency},
                 "the reader's type '" + reader.type_name + "' cannot be read from the writer's '" +
                     writer.type_name + "': " + reason};
}

std::optional<Refusal> check_match(const EndpointRecord& writer, const EndpointRecord& reader,
                                   const xtypes::Type* writer_type,
                                   const xtypes::Type* reader_type) {
  if (auto refusal = check_qos(writer.qos, reader.qos)) return refusal;
  return check_types(writer, reader, writer_type, reader_type);
}

}  // namespace gannet::core
