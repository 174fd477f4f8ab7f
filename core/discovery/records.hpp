// What participants tell each other of themselves and of their endpoints.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "core/base/guid.hpp"
#include "core/base/locator.hpp"
#include "core/qos/qos.hpp"
#include "core/wire/vendor.hpp"

namespace gannet::core {

using Properties = std::vector<std::pair<std::string, std::string>>;

// How a participant or an endpoint is protected (DDS Security 7.3.7, 7.3.8).
struct SecurityInfo {
  std::uint32_t attributes = 0;
  std::uint32_t plugin_attributes = 0;

  friend bool operator==(const SecurityInfo&, const SecurityInfo&) = default;
};

struct ParticipantRecord {
  GuidPrefix prefix{};
  VendorId vendor = own_vendor;
  std::array<std::uint8_t, 2> version{2, 5};
  std::uint32_t domain = 0;
  std::string domain_tag;
  std::string name;
  std::vector<Locator> discovery_unicast;
  std::vector<Locator> discovery_multicast;
  std::vector<Locator> data_unicast;
  std::vector<Locator> data_multicast;
  Duration lease = std::chrono::seconds(10);
  std::uint32_t builtin_endpoints = 0;
  Octets user_data;
  Properties properties;
  // The classes of its two security tokens. Both are empty without a certificate.
  std::string identity_class;
  std::string permissions_class;
  SecurityInfo security;
  std::uint32_t further_builtin_endpoints = 0;  // DDS Security 7.5.11
  // A Gannet's: what it has begun to ignore lately, so that those writers do not wait for it.
  std::vector<Guid> ignored;  // writers and participants
  std::vector<std::string> ignored_topics;
  // A Gannet's: its endpoints that alone have matched, each followed by the other.
  std::vector<Guid> unanswered;
  bool seeks_topics = false;  // a Gannet's: see TopicDiscovery

  // What the parameters of its vendor say.
  bool is_gannet = true;
  bool is_fast_dds_3 = false;             // or 2.12 and later, which encode alike
  bool announces_nanoseconds = false;     // where the durations of policies should have fractions
  bool has_best_effort_messages = false;  // its reader of liveliness (RTPS 8.4.13.3)

  friend bool operator==(const ParticipantRecord&, const ParticipantRecord&) = default;
};

struct ContentFilter {
  std::string name;
  std::string expression;
  std::vector<std::string> parameters;

  friend bool operator==(const ContentFilter&, const ContentFilter&) = default;
};

struct EndpointRecord {
  static constexpr std::uint32_t topic_kind = 0x0a;  // of one that describes a topic instead

  Guid guid;
  EntityId group = EntityId::unknown;  // its publisher or subscriber
  std::string topic;
  std::string type_name;
  Qos qos;
  std::vector<Locator> unicast;  // empty for its participant's
  std::vector<Locator> multicast;
  bool expects_inline_qos = false;
  std::optional<ContentFilter> filter;
  std::vector<std::byte> type_information;
  bool type_information_little_endian = true;
  // A Gannet's: what the application has left open, and so adapts to other vendors.
  bool any_representation = false;
  bool assumes_extensibility = false;
  SecurityInfo security;
  std::string objection;  // not announced: why this participant's security refuses the endpoint
  Guid related;           // the other endpoint of its requester or replier (DDS-RPC), if it says

  // RTPS table 9.1.
  bool is_writer() const noexcept { return kind() == 2 || kind() == 3; }
  bool is_reader() const noexcept { return kind() == 4 || kind() == 7; }
  bool is_topic() const noexcept { return kind() == topic_kind; }
  bool keyed() const noexcept { return kind() == 2 || kind() == 7; }
  std::uint32_t kind() const noexcept { return static_cast<std::uint32_t>(guid.entity) & 0x3f; }

  friend bool operator==(const EndpointRecord&, const EndpointRecord&) = default;
};

// How a match ended.
struct Parting {
  bool orderly = true;  // else the other side vanished: its process died, or its lease ended
  SequenceNumber last_sequence = 0;  // of a writer that has closed, if it said

  friend bool operator==(const Parting&, const Parting&) = default;
};

// Why a writer and a reader of one topic name do not match.
struct Refusal {
  enum class Cause { policy, partition, type, silence, security };

  Cause cause = Cause::policy;
  std::vector<PolicyId> policies;
  std::string explanation;  // each policy with both values, or the member and the rule
};

}  // namespace gannet::core
