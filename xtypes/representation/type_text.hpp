// Types as text: IDL (XTypes 7.3.1), XML (7.3.2) and XSD (7.3.3).
#pragma once

#include "xtypes/idl/idl.hpp"

namespace gannet::xtypes {

// The languages in which types are written.
enum class TypeFormat : std::uint8_t { idl, xml, xsd };

// By the file's extension: `.xml`, `.xsd`, and IDL for any other.
TypeFormat type_format_of(std::string_view path) noexcept;

// Both throw TypeError with the file and the line. `path` is as for `parse_idl`.
std::shared_ptr<TypeLibrary> read_types(const std::string& path, const IdlOptions& options = {});
// The same from text.
std::shared_ptr<TypeLibrary> parse_types(std::string_view text, TypeFormat format,
                                         const IdlOptions& options = {},
                                         const std::string& path = "<text>");

// A document that stands alone: all that the library declares or includes, or one type and all
// that it refers to.
std::string write_types(const TypeLibrary& library, TypeFormat format);
std::string write_types(const Type& type, TypeFormat format);

}  // namespace gannet::xtypes
