#include "xtypes/representation/xml_document.hpp"

#include <algorithm>

#include "xtypes/idl/text_file.hpp"
#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

XmlDocument::XmlDocument(std::string_view bytes, std::string path) : path_(std::move(path)) {
  const std::string text = decode_text(bytes, path_);
  for (std::size_t end = 0; (end = text.find('\n', end)) != std::string::npos; ++end) {
    line_ends_.push_back(end);
  }
  // A string may be all blanks, and Connext keeps annotations in comments.
  constexpr unsigned options =
      pugi::parse_default | pugi::parse_ws_pcdata | pugi::parse_comments | pugi::parse_declaration;
  const pugi::xml_parse_result result =
      document_.load_buffer(text.data(), text.size(), options, pugi::encoding_utf8);
  if (!result) {
    throw TypeError(path_ + ':' + std::to_string(line_at(result.offset)) +
                    ": error: not well-formed XML: " + result.description());
  }
  std::string encoding = document_.first_child().attribute("encoding").value();
  for (char& letter : encoding) letter = static_cast<char>(letter | 0x20);
  const bool readable = encoding.empty() || encoding.starts_with("utf") ||
                        encoding == "iso-8859-1" || encoding == "latin1" ||
                        (encoding.ends_with("1252") && !has_windows_letters(text));
  if (!readable && std::ranges::any_of(text, [](char byte) { return (byte & 0x80) != 0; })) {
    refuse(document_.first_child(),
           "the encoding " + encoding + " cannot be read: save the file as UTF-8");
  }
  if (const auto roots = elements_in(document_); roots.size() > 1) {
    refuse(roots[1], "not well-formed XML: a second root element");
  }
}

std::size_t XmlDocument::line_at(std::ptrdiff_t offset) const {
  const auto position = static_cast<std::size_t>(std::max<std::ptrdiff_t>(offset, 0));
  return 1 + (std::ranges::lower_bound(line_ends_, position) - line_ends_.begin());
}

std::string XmlDocument::place_of(pugi::xml_node node) const {
  return path_ + ':' + std::to_string(line_of(node));
}

void XmlDocument::refuse(pugi::xml_node node, const std::string& cause) const {
  throw TypeError(place_of(node) + ": error: " + cause);
}

std::string XmlDocument::required(pugi::xml_node node, const char* attribute) const {
  const pugi::xml_attribute found = node.attribute(attribute);
  if (!found) refuse(node, "<" + std::string(node.name()) + "> needs the attribute " + attribute);
  return found.value();
}

std::string_view local_name(std::string_view qualified) noexcept {
  return qualified.substr(qualified.find(':') + 1);
}

std::vector<pugi::xml_node> elements_in(pugi::xml_node parent) {
  std::vector<pugi::xml_node> elements;
  for (const pugi::xml_node child : parent.children()) {
    if (child.type() == pugi::node_element) elements.push_back(child);
  }
  return elements;
}

pugi::xml_node element_in(pugi::xml_node parent, std::string_view name) {
  return parent.find_child([&](pugi::xml_node child) { return local_name(child.name()) == name; });
}

std::string document_text(const pugi::xml_document& document) {
  struct Appender : pugi::xml_writer {
    std::string text = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";
    void write(const void* data, std::size_t size) override {
      text.append(static_cast<const char*>(data), size);
    }
  } appender;
  document.save(appender, "  ", pugi::format_indent | pugi::format_no_declaration);
  return std::move(appender.text);
}

}  // namespace gannet::xtypes
