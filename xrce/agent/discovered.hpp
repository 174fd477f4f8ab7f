// What a client can learn of the topics and types in its domains (the discovery access profile).
#pragma once

#include "xrce/agent/domains.hpp"

namespace gannet::xrce {

// Null if no endpoint announces it, or while its owner is being asked for it.
std::shared_ptr<const xtypes::Type> discovered_type(const std::vector<Domain*>& domains,
                                                    std::string_view name);

// DDS-XML for `discovered_domains`, or for the topic or type whose name gives that id.
std::optional<std::string> describe_discovered(const std::vector<Domain*>& domains, ObjectId id);

// A <types> element with the type and all that it refers to.
std::string type_xml(const xtypes::Type& type);

}  // namespace gannet::xrce
