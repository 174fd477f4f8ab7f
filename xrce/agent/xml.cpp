#include "xrce/agent/xml.hpp"

#include <algorithm>
#include <charconv>
#include <set>

#include "xtypes/representation/type_text.hpp"

namespace gannet::xrce {
namespace {

// eProsima's examples leave out the space between attributes, which Fast DDS's parser lets pass.
std::string with_attributes_apart(std::string_view text) {
  std::string result;
  bool in_tag = false;
  char quote = 0;
  for (const char character : text) {
    result += character;
    if (quote != 0) {
      if (character != quote) continue;
      quote = 0;
      result += ' ';
    } else if (character == '<' || character == '>') {
      in_tag = character == '<';
    } else if (in_tag && (character == '"' || character == '\'')) {
      quote = character;
    }
  }
  return result;
}

struct StringWriter final : pugi::xml_writer {
  void write(const void* data, std::size_t size) override {
    text.append(static_cast<const char*>(data), size);
  }
  std::string text;
};

template <class Visit>
void for_each_element(pugi::xml_node root, Visit visit) {
  root.find_node([&](pugi::xml_node node) {
    if (node.type() == pugi::node_element) visit(node);
    return false;
  });
}

// A client's text must not make the agent read its own files.
void refuse_includes(pugi::xml_node types) {
  for_each_element(types, [](pugi::xml_node element) {
    const auto attributes = element.attributes();
    const bool breaks_line = std::any_of(attributes.begin(), attributes.end(), [](auto attribute) {
      return std::string_view(attribute.value()).find_first_of("\r\n") != std::string_view::npos;
    });
    if (breaks_line || std::string_view(element.name()).ends_with("include")) {
      throw Refusal(Status::denied, "a client's types cannot include files");
    }
  });
}

// The types that `types` uses without defining them, as far as the catalog has them.
std::shared_ptr<xtypes::TypeLibrary> borrowed_types(pugi::xml_node types, const Context& context) {
  std::set<std::string_view> own;
  std::set<std::string_view> used;
  for_each_element(types, [&](pugi::xml_node element) {
    if (named(element.parent(), "types") || named(element.parent(), "module")) {
      own.insert(element.attribute("name").value());
    }
    for (const char* attribute : {"nonBasicTypeName", "baseType", "mapKeyNonBasicTypeName"}) {
      used.insert(element.attribute(attribute).value());
    }
  });
  auto library = std::make_shared<xtypes::TypeLibrary>();
  for (const std::string_view name : used) {
    if (name.empty() || own.contains(xtypes::unqualified(name))) continue;
    const Definition* known = context.catalog.find(context.client, ObjectKind::type, name);
    if (known == nullptr) continue;
    for (const xtypes::Type* part : xtypes::reachable_types(library->keep(known->type->share()))) {
      if (!part->name.empty() && !library->find(part->name)) library->declare(*part);
    }
  }
  return library;
}

}  // namespace

pugi::xml_node parse_xml(std::string_view text, pugi::xml_document& document) {
  const auto load = [&](std::string_view source) {
    return document.load_buffer(source.data(), source.size(),
                                pugi::parse_default | pugi::parse_trim_pcdata, pugi::encoding_utf8);
  };
  if (text.find_first_not_of(" \t\r\n") == std::string_view::npos) return {};
  const pugi::xml_parse_result result = load(text);
  if (result ||
      (result.status == pugi::status_bad_attribute && load(with_attributes_apart(text)))) {
    return document.document_element();
  }
  const auto line = 1 + std::ranges::count(text.substr(0, result.offset), '\n');
  throw Refusal(Status::invalid_data,
                "line " + std::to_string(line) + " of the XML: " + result.description());
}

std::string xml_text(pugi::xml_node node) {
  StringWriter writer;
  node.print(writer, "", pugi::format_raw);
  return writer.text;
}

bool named(pugi::xml_node node, std::string_view name) { return node.name() == name; }

std::string required_attribute(pugi::xml_node node, const char* name) {
  std::string value = node.attribute(name).value();
  if (!value.empty()) return value;
  throw Refusal(Status::invalid_data, std::string("<") + node.name() + "> has no " + name);
}

std::int64_t parse_number(std::string_view text, std::string_view what, std::int64_t least,
                          std::int64_t most) {
  std::int64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error == std::errc() && end == text.data() + text.size() && number >= least &&
      number <= most) {
    return number;
  }
  throw Refusal(Status::invalid_data, std::string(what) + " is '" + std::string(text) +
                                          "', not a number from " + std::to_string(least) + " to " +
                                          std::to_string(most));
}

pugi::xml_node find_element(pugi::xml_node root, std::string_view name) {
  if (named(root, name)) return root;
  return root.find_node([&](pugi::xml_node node) { return named(node, name); });
}

std::vector<Definition> define_types(pugi::xml_node types, const Context& context,
                                     const std::string& path) {
  if (context.client != Catalog::files) refuse_includes(types);
  const auto borrowed = borrowed_types(types, context);
  pugi::xml_document document;
  pugi::xml_node all = document.append_child("types");
  if (!borrowed->declarations().empty()) {
    pugi::xml_document known;
    const std::string text = xtypes::write_types(*borrowed, xtypes::TypeFormat::xml);
    for (const pugi::xml_node node : find_element(parse_xml(text, known), "types").children()) {
      all.append_copy(node);
    }
  }
  for (const pugi::xml_node node : types.children()) all.append_copy(node);

  const auto library = xtypes::parse_types(xml_text(all), xtypes::TypeFormat::xml, {}, path);
  std::vector<Definition> definitions;
  for (const xtypes::Declaration& declaration : library->declarations()) {
    const xtypes::Type* type = declaration.type;
    if (type == nullptr || type->kind == xtypes::TypeKind::annotation) continue;
    if (borrowed->find(type->name)) continue;
    definitions.push_back({ObjectKind::type, type->name, {}, library->share(*type)});
  }
  return definitions;
}

}  // namespace gannet::xrce
