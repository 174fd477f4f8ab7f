// The QoS of an endpoint as plain values, with those it inherits from its topic and its publisher
// or subscriber. The defaults are a reader's; `writer_defaults` gives a writer's.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "common/policy_id.hpp"
#include "core/base/time.hpp"
#include "xtypes/assignability/consistency.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::core {

// Where a policy is requested and offered, its kinds are in order of strength.
enum class Reliability : std::uint8_t { best_effort, reliable };
enum class Durability : std::uint8_t { volatile_only, transient_local, transient, persistent };
enum class HistoryKind : std::uint8_t { keep_last, keep_all };
enum class Liveliness : std::uint8_t { automatic, manual_by_participant, manual_by_topic };
enum class Ownership : std::uint8_t { shared, exclusive };
enum class DestinationOrder : std::uint8_t { by_reception, by_source };
enum class AccessScope : std::uint8_t { instance, topic, group };

using gannet::detail::policy_id_count;
using gannet::detail::PolicyId;

inline constexpr std::int32_t unlimited = -1;

constexpr bool reaches(std::size_t count, std::int32_t limit) noexcept {
  return limit != unlimited && count >= static_cast<std::size_t>(limit);
}

using Octets = std::vector<std::uint8_t>;

struct History {
  HistoryKind kind = HistoryKind::keep_last;
  std::int32_t depth = 1;
  friend bool operator==(const History&, const History&) = default;
};

struct ResourceLimits {
  std::int32_t max_samples = unlimited;
  std::int32_t max_instances = unlimited;
  std::int32_t max_samples_per_instance = unlimited;
  friend bool operator==(const ResourceLimits&, const ResourceLimits&) = default;
};

struct Presentation {
  AccessScope scope = AccessScope::instance;
  bool coherent = false;
  bool ordered = false;
  friend bool operator==(const Presentation&, const Presentation&) = default;
};

struct DurabilityService {
  Duration cleanup_delay{};
  History history;
  ResourceLimits limits;
  friend bool operator==(const DurabilityService&, const DurabilityService&) = default;
};

using xtypes::TypeConsistency;

// Gannet's own policy, never announced: memory to set aside when the endpoint is created.
struct Memory {
  std::size_t samples = 0;
  std::size_t sample_size = 0;  // 0 for the largest that a bounded type allows
  std::size_t pool_limit = 0;   // 0 for the default
  bool lock = false;
  bool huge_pages = false;
  friend bool operator==(const Memory&, const Memory&) = default;
};

struct Qos {
  Reliability reliability = Reliability::best_effort;
  Duration max_blocking_time = std::chrono::milliseconds(100);
  Durability durability = Durability::volatile_only;
  DurabilityService durability_service;
  History history;
  ResourceLimits limits;
  Duration deadline = forever;
  Duration latency_budget{};
  Duration lifespan = forever;
  Liveliness liveliness = Liveliness::automatic;
  Duration lease = forever;
  Ownership ownership = Ownership::shared;
  std::int32_t strength = 0;
  DestinationOrder destination_order = DestinationOrder::by_reception;
  Presentation presentation;
  std::vector<std::string> partitions;
  Duration minimum_separation{};
  std::int32_t transport_priority = 0;
  Octets user_data;
  Octets topic_data;
  Octets group_data;
  bool autodispose = true;
  Duration purge_no_writers_delay = forever;
  Duration purge_disposed_delay = forever;
  // A writer uses the first. Empty asks for the type's default (writer) or for both XCDRs (reader).
  std::vector<xtypes::Representation> representations;
  TypeConsistency type_consistency;
  Memory memory;
  std::size_t batch_size = 0;  // Gannet's own: the bytes that end a latency budget's wait, if set
  bool multicast = false;      // Gannet's own: a reader that asks for its data by multicast
  bool unshared = false;       // Gannet's own: a reader that only the application enters

  static Qos writer_defaults() {
    Qos qos;
    qos.reliability = Reliability::reliable;
    return qos;
  }

  bool reliable() const noexcept { return reliability == Reliability::reliable; }
  bool durable() const noexcept { return durability != Durability::volatile_only; }
  bool keeps_all() const noexcept { return history.kind == HistoryKind::keep_all; }

  friend bool operator==(const Qos&, const Qos&) = default;
};

}  // namespace gannet::core
