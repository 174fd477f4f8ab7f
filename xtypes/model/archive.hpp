// A set of types as compact text, which is how generated code carries its model. Users may keep
// generated code, so a change of the format needs a new version, and a reader for the old one.
#pragma once

#include <span>

#include "xtypes/model/library.hpp"

namespace gannet::xtypes {

// The types and all that they refer to.
std::string write_archive(std::span<const Type* const> types);
// Declares the named data types. Throws TypeError if the text is not an archive of this version.
std::shared_ptr<TypeLibrary> read_archive(std::string_view text);

}  // namespace gannet::xtypes
