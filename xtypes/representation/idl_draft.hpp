// XML and XSD are read by translating them to IDL, so that names, constant expressions and
// annotations mean the same in all three. Each line of the IDL remembers where it came from.
#pragma once

#include "xtypes/idl/idl.hpp"
#include "xtypes/representation/outline.hpp"
#include "xtypes/representation/xml_document.hpp"

namespace gannet::xtypes {

// Behind the name of a module in a draft, marks what is really the scope of a type.
inline constexpr std::string_view type_scope_suffix = "__scope";

class IdlDraft {
 public:
  explicit IdlDraft(const IdlOptions& options) : options_(options) {}

  // Starts on the main file, and gives its document.
  const XmlDocument& open(std::string_view text, const std::string& path);
  // Finds and reads a file that `from` includes. Null if it has been read already.
  const XmlDocument* include(const XmlDocument& from, pugi::xml_node node, const std::string& file);

  // Adds a line at the end, or before the one with that index.
  void line(const XmlDocument& document, pugi::xml_node node, std::string text,
            std::size_t before = SIZE_MAX);
  std::size_t size() const noexcept { return lines_.size(); }
  // Notes which file declares a fully qualified name.
  void declares(const XmlDocument& document, std::string name);

  // XML users write text without IDL's quotes, so these parameters get them.
  void takes_text(std::string_view annotation, std::string_view parameter);
  // `@a @b(1) `, for something that is itself text or not.
  std::string annotations(Notes notes, bool on_text = false) const;

  std::shared_ptr<TypeLibrary> parse() const;

 private:
  struct Line {
    std::string text;
    std::string place;
  };

  std::string relocated(const std::string& diagnostic) const;

  const IdlOptions& options_;
  std::deque<XmlDocument> documents_;
  std::vector<std::string> includes_;
  std::set<std::string> included_names_;
  std::set<std::string> text_parameters_;
  std::vector<Line> lines_;
};

// A name or a scoped name as IDL spells it. Refuses anything else.
std::string checked_name(const XmlDocument& document, pugi::xml_node node, std::string_view name);
// The value in IDL's quotes, unless it has them.
std::string quoted_text(const std::string& value);

// The XML type representation's name of a primitive or a string, and back. Other vendors' names
// are read too.
std::string_view xml_type_name(TypeKind kind);
TypeKind xml_type_kind(std::string_view name);
// The same for the built-in types of XSD, and for those that a schema of ours defines beside them.
std::string_view xsd_type_name(TypeKind kind);
TypeKind xsd_type_kind(std::string_view local_name);

// Attributes of the XML type representation that stand for annotations.
struct NoteAttribute {
  std::string_view attribute;
  std::string_view note;
  bool is_flag;
};
std::span<const NoteAttribute> note_attributes();

void translate_xml_types(IdlDraft& draft, const XmlDocument& document);
void translate_xsd(IdlDraft& draft, const XmlDocument& document);

}  // namespace gannet::xtypes
