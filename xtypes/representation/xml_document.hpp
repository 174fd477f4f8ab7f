// A parsed XML document that knows its lines.
#pragma once

#include <pugixml.hpp>

#include <string>
#include <string_view>
#include <vector>

namespace gannet::xtypes {

class XmlDocument {
 public:
  // Takes any encoding that `decode_text` does. Throws TypeError with the path and the line.
  XmlDocument(std::string_view bytes, std::string path);

  const std::string& path() const noexcept { return path_; }
  pugi::xml_node root() const { return document_.document_element(); }
  std::size_t line_of(pugi::xml_node node) const { return line_at(node.offset_debug()); }
  // `path:line`
  std::string place_of(pugi::xml_node node) const;
  [[noreturn]] void refuse(pugi::xml_node node, const std::string& cause) const;
  // The value of an attribute that must be there.
  std::string required(pugi::xml_node node, const char* attribute) const;

 private:
  std::size_t line_at(std::ptrdiff_t offset) const;

  std::string path_;
  std::vector<std::size_t> line_ends_;
  pugi::xml_document document_;
};

// Without its namespace prefix.
std::string_view local_name(std::string_view qualified) noexcept;
std::vector<pugi::xml_node> elements_in(pugi::xml_node parent);
// The first child of that local name, or an empty node.
pugi::xml_node element_in(pugi::xml_node parent, std::string_view name);
// With a declaration, indented by two spaces.
std::string document_text(const pugi::xml_document& document);

}  // namespace gannet::xtypes
