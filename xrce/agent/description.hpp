// An object as a client or a file describes it, with every reference resolved and everything that
// it inherits filled in. However they were written, two equal descriptions make the same object.
#pragma once

#include <map>
#include <optional>

#include "core/discovery/records.hpp"
#include "xrce/wire/payloads.hpp"
#include "xtypes/dynamic/dynamic_type.hpp"

namespace gannet::xrce {

// RTPS's default ports leave no room for more.
inline constexpr std::int16_t highest_domain = 232;
// With this, eProsima's clients leave the choice to the agent.
inline constexpr std::int16_t any_domain = 255;

// Participants that agree on these share one DDS participant.
struct DomainSettings {
  std::uint32_t id = 0;
  core::Octets user_data;
  bool loopback_only = false;

  friend bool operator==(const DomainSettings&, const DomainSettings&) = default;
};

struct NamedType {
  std::string name;
  // Nothing for a type of which only the name is known: it is keyless, and sent as XCDR1.
  std::optional<xtypes::DynamicType> type;

  friend bool operator==(const NamedType&, const NamedType&) = default;
};

struct TopicDescription {
  std::string name;
  NamedType type;
  core::Octets topic_data;

  friend bool operator==(const TopicDescription&, const TopicDescription&) = default;
};

// Something that can be referred to by name: a type, or else an XML element.
struct Definition {
  ObjectKind kind = ObjectKind::invalid;
  std::string name;
  std::string xml;
  std::optional<xtypes::DynamicType> type;

  friend bool operator==(const Definition&, const Definition&) = default;
};

struct Description {
  ObjectKind kind = ObjectKind::invalid;
  // What the id of a nested object is made from.
  std::string name;
  DomainSettings domain;

  // What a participant knows by name, from its own element and from its domain.
  std::vector<TopicDescription> topics;
  std::vector<NamedType> registered_types;

  // An endpoint's, or the policies that a publisher or subscriber passes on.
  core::Qos qos;
  TopicDescription topic;        // a service's is that of its requests
  TopicDescription reply_topic;  // of a service
  std::optional<core::ContentFilter> filter;

  // What the object lets clients refer to while it lives.
  std::vector<Definition> definitions;
  std::vector<Description> children;
  // The element of a nested object, for GET_INFO.
  std::string xml;

  friend bool operator==(const Description&, const Description&) = default;
};

// The id of an object that has a name and was given no id (XRCE 9.3).
ObjectId id_of_name(std::string_view name, ObjectKind kind);
// About how much memory it takes, without its children.
std::size_t weight(const Description& description);

// For the log.
std::string_view to_string(ObjectKind kind);
std::string object_name(ObjectId id);
std::string client_name(ClientKey key);

}  // namespace gannet::xrce
