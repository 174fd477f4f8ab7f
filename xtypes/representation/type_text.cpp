#include "xtypes/representation/type_text.hpp"

#include "xtypes/idl/text_file.hpp"
#include "xtypes/representation/idl_draft.hpp"

namespace gannet::xtypes {
namespace {

std::string write_declarations(std::span<const Declaration> declarations, TypeFormat format) {
  if (format == TypeFormat::idl) return write_idl(declarations);
  return format == TypeFormat::xml ? write_xml_types(declarations) : write_xsd(declarations);
}

}  // namespace

TypeFormat type_format_of(std::string_view path) noexcept {
  if (path.ends_with(".xml") || path.ends_with(".XML")) return TypeFormat::xml;
  return path.ends_with(".xsd") || path.ends_with(".XSD") ? TypeFormat::xsd : TypeFormat::idl;
}

std::shared_ptr<TypeLibrary> read_types(const std::string& path, const IdlOptions& options) {
  if (path.ends_with(".action")) {
    throw TypeError(path + ": error: the actions of ROS 2 are not supported");
  }
  const TypeFormat format = type_format_of(path);
  if (format == TypeFormat::idl) return parse_idl_file(path, options);
  return parse_types(read_text_file(path), format, options, path);
}

std::shared_ptr<TypeLibrary> parse_types(std::string_view text, TypeFormat format,
                                         const IdlOptions& options, const std::string& path) {
  if (format == TypeFormat::idl) return parse_idl(text, options, path);
  IdlDraft draft(options);
  const XmlDocument& document = draft.open(text, path);
  format == TypeFormat::xml ? translate_xml_types(draft, document) : translate_xsd(draft, document);
  return draft.parse();
}

std::string write_types(const TypeLibrary& library, TypeFormat format) {
  return write_declarations(library.declarations(), format);
}

std::string write_types(const Type& type, TypeFormat format) {
  const Declaration only{&type};
  return write_declarations({&only, 1}, format);
}

}  // namespace gannet::xtypes
