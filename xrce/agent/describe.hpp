// From the three representations of an object (XRCE 7.7.3) to its description. Every function
// throws a Refusal, or for a type that is wrong a TypeError.
#pragma once

#include <functional>

#include "xrce/agent/catalog.hpp"
#include "xrce/agent/runtime.hpp"

namespace gannet::xrce {

// Who asks, and where the object will lie.
struct Context {
  const Catalog& catalog;
  ClientKey client = Catalog::files;
  Dialect dialect = Dialect::standard;
  // For a participant whose representation names no domain.
  std::uint32_t domain = 0;
  const Description* participant = nullptr;
  const Description* parent = nullptr;
  // The client's topic objects in that participant.
  std::vector<std::pair<ObjectId, const TopicDescription*>> topics;
  // A type that DDS peers announce, if any does.
  std::function<std::shared_ptr<const xtypes::Type>(std::string_view name)> discovered_type;
  // What the descriptions may still weigh. References let a few bytes ask for much.
  std::size_t allowance = SIZE_MAX;

  void spend(std::size_t bytes);
  // A description that has inherited all that the parent passes on.
  Description begin(ObjectKind kind) const;
  // Nothing but the name, if the type is not known.
  NamedType find_type(std::string_view name) const;
  NamedType require_type(std::string_view name) const;
  const TopicDescription* find_topic(std::string_view name) const;
  const TopicDescription& require_topic(std::string_view name) const;
};

Description describe(const ObjectVariant& object, Context& context);

// One element of DDS-XML, or of Fast DDS's profiles inside <dds> or <profiles>. `reference` is the
// name that it is known by, if it came from the catalog.
Description describe_xml(ObjectKind kind, std::string_view xml, Context& context,
                         std::string_view reference = {});
// The participant's part of a QoS profile.
void apply_profile(std::string_view profile, Description& participant, Context& context);
// Gives the participant the domain's id, types and topics.
void join_domain(std::string_view domain, Description& participant, Context& context);
// An empty topic name stands for the one that Fast DDS derives from the service's.
Description describe_service(ObjectKind kind, const ServiceBinary& service, const Context& context);

// Gives out what a configuration file defines, in order. Types may refer to those that the catalog
// has by then.
void read_definitions(const std::string& path, const Context& context,
                      const std::function<void(Definition)>& add);

}  // namespace gannet::xrce
