// Samples as text: the XML data representation (XTypes 7.4.4) and a JSON form.
#pragma once

#include "xtypes/dynamic/dynamic_data.hpp"

namespace gannet::xtypes {

// One line, unless `indent` is the number of spaces for each level.
std::string to_json(const DynamicData& data, unsigned indent = 0);
// Of a structure, only the key members.
std::string key_to_json(const DynamicData& data);
// The well-formed variant, or with `declare_namespace` the valid one. Throws DataError for a
// character that XML cannot carry.
std::string to_xml(const DynamicData& data, bool declare_namespace = false);

// Both take UTF-8, UTF-16 and UTF-32, XML also Latin-1. Members that the text leaves out get their
// default. They throw DataError as `source:line: member 'a.b[2]': cause`. `first_line` is where the
// text begins in its source.
DynamicData from_json(const DynamicType& type, std::string_view text,
                      const std::string& source = "<json>", std::size_t first_line = 1);
// The same from the XML representation.
DynamicData from_xml(const DynamicType& type, std::string_view text,
                     const std::string& source = "<xml>");

}  // namespace gannet::xtypes
