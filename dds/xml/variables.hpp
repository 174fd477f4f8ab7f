// `$(NAME)` in a QoS file.
#pragma once

#include <pugixml.hpp>

namespace gannet::detail {

// Replaces each in text and attributes by the environment's value, or else by that of
// <configuration_variables>. A value stays text. Throws QosXmlError for one that has neither.
void expand_variables(pugi::xml_document& document);

}  // namespace gannet::detail
