// What the readers of the two XML dialects share. Errors are Refusals.
#pragma once

#include <pugixml.hpp>

#include "xrce/agent/describe.hpp"

namespace gannet::xrce {

// Returns the root element, which is null for text that is blank.
pugi::xml_node parse_xml(std::string_view text, pugi::xml_document& document);
std::string xml_text(pugi::xml_node node);
bool named(pugi::xml_node node, std::string_view name);
std::string required_attribute(pugi::xml_node node, const char* name);
std::int64_t parse_number(std::string_view text, std::string_view what, std::int64_t least,
                          std::int64_t most);
// The first element of that name at or below `root`, in the order of the document.
pugi::xml_node find_element(pugi::xml_node root, std::string_view name);

// One definition for each named type inside a <types> element. `path` is where it came from.
std::vector<Definition> define_types(pugi::xml_node types, const Context& context,
                                     const std::string& path = "<types>");

// Fast DDS's dialect, which eProsima's clients write.
Description describe_fast_dds(ObjectKind kind, pugi::xml_node root, Context& context);
std::vector<Definition> define_fast_dds(pugi::xml_node profiles);

// Applies a <datawriter_qos> or the like, after the profile that it is based on.
void apply_qos(pugi::xml_node element, Description& description, Context& context);
// Tries out each part of the <qos_profile> of that name.
void check_profile(pugi::xml_node profile, std::string_view name, Context& context);

}  // namespace gannet::xrce
