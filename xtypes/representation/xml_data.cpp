#include "xtypes/model/unicode.hpp"
#include "xtypes/representation/data_text.hpp"
#include "xtypes/representation/text_tree.hpp"
#include "xtypes/representation/xml_document.hpp"

namespace gannet::xtypes {
namespace {

// pugixml's writer would let a carriage return through, which every reader turns into a line feed.
void append_xml_text(std::string& xml, const TextTree& tree) {
  if (utf8_length(tree.text) != tree.text.size()) {
    throw DataError("member '" + tree.name + "': XML cannot carry bytes that are not UTF-8");
  }
  for (const char byte : tree.text) {
    if (byte == '<' || byte == '>' || byte == '&' || byte == '\r') {
      xml += byte == '<' ? "&lt;" : byte == '>' ? "&gt;" : byte == '&' ? "&amp;" : "&#13;";
    } else if (static_cast<unsigned char>(byte) >= 0x20 || byte == '\n' || byte == '\t') {
      xml += byte;
    } else {
      throw DataError("member '" + tree.name + "': XML cannot carry the control character " +
                      std::to_string(byte));
    }
  }
}

void append_xml(std::string& xml, const TextTree& tree, const std::string& attributes = {}) {
  xml.append("<").append(tree.name).append(attributes).append(">");
  append_xml_text(xml, tree);
  for (const TextTree& child : tree.children) append_xml(xml, child);
  xml.append("</").append(tree.name).append(">");
}

std::string with_separator(std::string_view name, char separator) {
  std::string result(name);
  for (std::size_t at = 0; (at = result.find("::", at)) != std::string::npos;) {
    result.replace(at, 2, 1, separator);
  }
  return result;
}

TextTree tree_of_element(const XmlDocument& document, pugi::xml_node element, std::size_t depth) {
  if (depth > max_text_nesting) document.refuse(element, "the text nests too deeply");
  TextTree tree{.kind = TextTree::Kind::element,
                .name = std::string(local_name(element.name())),
                .line = document.line_of(element)};
  for (const pugi::xml_node child : element.children()) {
    if (child.type() == pugi::node_element) {
      tree.children.push_back(tree_of_element(document, child, depth + 1));
    } else if (child.type() != pugi::node_comment) {
      tree.text += child.value();
    }
  }
  return tree;
}

}  // namespace

std::string to_xml(const DynamicData& data, bool declare_namespace) {
  TextTree tree = to_text_tree(data, Syntax::xml);
  const std::string_view name = data.type()->name;
  tree.name = declare_namespace ? unqualified(name) : with_separator(name, '.');
  if (tree.name.empty()) tree.name = "value";
  const std::string implied =
      " xmlns=\"ddstype://www.omg.org/" + with_separator(scope_of(name), '/') + '"';
  std::string xml;
  append_xml(xml, tree, declare_namespace ? implied : "");
  return xml;
}

DynamicData from_xml(const DynamicType& type, std::string_view text, const std::string& source) {
  TextTree tree;
  try {
    const XmlDocument document(text, source);
    tree = tree_of_element(document, document.root(), 0);
  } catch (const TypeError& error) {
    throw DataError(error.what());
  }
  return from_text_tree(type, tree, source);
}

}  // namespace gannet::xtypes
