#include <algorithm>

#include "xtypes/representation/idl_draft.hpp"

namespace gannet::xtypes {
namespace {

// The schema has no target namespace, so it describes the well-formed XML data representation.
class XsdWriter {
 public:
  explicit XsdWriter(std::span<const Declaration> declarations)
      : outline_(declarations,
                 [](const Type&, const Type& element) { return element.kind == TypeKind::array; }) {
  }

  std::string write() {
    pugi::xml_document document;
    schema_ = add(document, "schema",
                  {{"xmlns:xsd", "http://www.w3.org/2001/XMLSchema"},
                   {"xmlns:omg", "http://www.omg.org/Type"}});
    for (const Outline::Entry& entry : outline_.entries) declaration(entry);
    for (const TypeKind kind : extra_kinds_) {
      const char* base = kind == TypeKind::uint8      ? "xsd:unsignedByte"
                         : kind == TypeKind::float128 ? "xsd:double"
                                                      : "xsd:string";
      const pugi::xml_node type =
          add(schema_, "simpleType", {{"name", std::string(xsd_type_name(kind))}});
      const pugi::xml_node restriction = add(type, "restriction", {{"base", base}});
      if (kind == TypeKind::char8 || kind == TypeKind::char16) {
        add(restriction, "maxLength", {{"value", "1"}});
      }
    }
    return document_text(document);
  }

 private:
  using Attributes = std::initializer_list<std::pair<const char*, std::string>>;

  static pugi::xml_node add(pugi::xml_node parent, const std::string& element,
                            Attributes attributes = {}) {
    pugi::xml_node node = parent.append_child(("xsd:" + element).c_str());
    for (const auto& [name, value] : attributes) node.append_attribute(name) = value.c_str();
    return node;
  }

  static std::string dotted(std::string_view name) {
    if (name.starts_with('#')) return idl_identifier(name);
    std::string text;
    for (const std::string_view module : modules_of(name)) text.append(module).append(".");
    return text.append(unqualified(name));
  }

  static std::string occurrences(std::uint32_t bound) {
    return bound == 0 ? "unbounded" : std::to_string(bound);
  }

  static bool is_simple(const Type& type) {
    const Type& actual = resolve(type);
    return !actual.element.type && !is_aggregate(actual.kind) && actual.kind != TypeKind::bitset;
  }

  static pugi::xml_node information(pugi::xml_node node, const std::string& purpose) {
    pugi::xml_node annotation = node.child("xsd:annotation");
    if (!annotation) annotation = node.prepend_child("xsd:annotation");
    return add(annotation, "appinfo",
               {{"source", "http://www.omg.org/Type/Annotation/" + purpose}});
  }

  static void annotate(pugi::xml_node node, const Notes& notes) {
    if (notes.empty()) return;
    pugi::xml_node usage = information(node, "Usage");
    for (const Note& note : notes) {
      pugi::xml_node use = usage.append_child("omg:annotate");
      use.append_attribute("omg:type") = dotted(referenced_name(note.name)).c_str();
      for (const auto& [name, value] : note.parameters) {
        use.append_attribute(name.c_str()) = value.c_str();
      }
    }
  }

  std::string reference(const Type& type) {
    if (!type.name.empty()) return dotted(type.name);
    std::string name(xsd_type_name(type.kind));
    if (!name.starts_with("DDS-")) return "xsd:" + name;
    extra_kinds_.insert(type.kind);
    return name;
  }

  // Gives an element or an attribute its type, by name or in place.
  pugi::xml_node typed(pugi::xml_node node, const Type& type) {
    if (type.element.type) {
      collection(add(node, "complexType"), type);
    } else if (type.bound != 0) {
      restriction(add(node, "simpleType"), type);
    } else {
      node.append_attribute("type") = reference(type).c_str();
    }
    return node;
  }

  void restriction(pugi::xml_node simple, const Type& base) {
    const pugi::xml_node node = add(simple, "restriction", {{"base", reference(base)}});
    if (base.bound != 0) add(node, "maxLength", {{"value", std::to_string(base.bound)}});
  }

  void collection(pugi::xml_node complex, const Type& type) {
    pugi::xml_node item;
    if (type.kind == TypeKind::map) {
      const pugi::xml_node entry =
          add(complex, "sequence", {{"minOccurs", "0"}, {"maxOccurs", occurrences(type.bound)}});
      annotate(typed(add(entry, "element", {{"name", "key"}}), *type.key.type), notes_of(type.key));
      item = add(entry, "element", {{"name", "value"}});
    } else if (type.kind == TypeKind::sequence) {
      item = add(add(complex, "sequence"), "element",
                 {{"name", "item"}, {"minOccurs", "0"}, {"maxOccurs", occurrences(type.bound)}});
    }
    for (const std::uint32_t size : type.dimensions) {
      item = add(
          add(item ? add(item, "complexType") : complex, "sequence"), "element",
          {{"name", "item"}, {"minOccurs", occurrences(size)}, {"maxOccurs", occurrences(size)}});
    }
    typed(item, outline_.element_of(type));
    if (type.kind != TypeKind::array) annotate(item, notes_of(type.element));
  }

  void declaration(const Outline::Entry& entry) {
    for (const Outline::Entry& inner : entry.inner) declaration(inner);
    if (!entry.type || entry.forward) return;
    const Type& type = *entry.type;
    const bool simple = type.kind != TypeKind::annotation && is_simple(type);
    const pugi::xml_node node =
        add(schema_, simple ? "simpleType" : "complexType", {{"name", dotted(type.name)}});
    Notes notes = notes_of(type);
    if (type.kind == TypeKind::bitset) notes.push_back({"bitset"});
    annotate(node, notes);
    if (type.kind == TypeKind::annotation) {
      annotation_type(node, type);
    } else if (type.kind != TypeKind::alias) {
      simple ? literals(node, type) : members(node, type);
    } else if (simple) {
      restriction(node, *type.base);
    } else if (type.base->name.empty()) {
      collection(node, *type.base);
    } else {
      add(add(node, "complexContent"), "extension", {{"base", reference(*type.base)}});
    }
    if (is_aggregate(type.kind) && !type.nested) {
      add(schema_, "element", {{"name", dotted(type.name)}, {"type", dotted(type.name)}});
    }
  }

  void annotation_type(pugi::xml_node node, const Type& type) {
    information(node, "Definition");
    for (const Member& member : type.members) {
      pugi::xml_node attribute =
          typed(add(node, "attribute", {{"name", member.name}}), *member.type);
      const std::optional<Value>& value = member.values.default_value;
      if (!value) continue;
      // XSD's own attribute holds the value as XSD spells it, which is enough for a number.
      const TypeKind kind = resolve(*member.type).kind;
      const std::string text = idl_value(*value, *member.type);
      if (is_signed_integer(kind) || is_unsigned_integer(kind) || is_floating_point(kind)) {
        attribute.append_attribute("default") = text.c_str();
      } else {
        annotate(attribute, {{"default", {{"value", text}}}});
      }
    }
  }

  static void literals(pugi::xml_node node, const Type& type) {
    if (type.kind == TypeKind::bitmask) node = add(add(node, "list"), "simpleType");
    node = add(node, "restriction", {{"base", "xsd:string"}});
    for (const Literal& literal : type.literals) {
      annotate(add(node, "enumeration", {{"value", dotted(literal.name)}}),
               notes_of(type, literal));
    }
  }

  void members(pugi::xml_node node, const Type& type) {
    if (type.base) {
      node = add(add(node, "complexContent"), "extension", {{"base", reference(*type.base)}});
    }
    node = add(node, "sequence");
    if (type.kind == TypeKind::union_) {
      const char* name = find_member(type, "discriminator") ? "_d" : "discriminator";
      annotate(typed(add(node, "element", {{"name", name}}), *type.discriminator.type),
               notes_of(type, type.discriminator));
      node = add(node, "choice", {{"minOccurs", "0"}});
    }
    for (const Member& member : type.members) {
      const bool padding = member.name.empty();
      pugi::xml_node element =
          add(node, "element", {{"name", padding ? "DDS-padding" : dotted(member.name)}});
      typed(element, *member.type);
      if (member.optional || member.non_serialized || padding) {
        element.append_attribute("minOccurs") = 0;
      }
      if (padding) element.append_attribute("maxOccurs") = 0;
      Notes notes = notes_of(type, member);
      if (!member.non_serialized) {
        std::erase_if(notes, [](const Note& note) { return note.name == "optional"; });
      }
      if (member.bit_count != 0) {
        notes.push_back({"bitfield", {{"value", std::to_string(member.bit_count)}}});
      }
      annotate(element, notes);
      if (type.kind != TypeKind::union_) continue;
      pugi::xml_node labels = information(element, "Usage");
      labels.remove_attribute("source");
      for (const std::int64_t label : member.labels) {
        labels.append_child("case").text() = idl_label(label, type).c_str();
      }
      if (member.default_case) labels.append_child("case").text() = "default";
    }
  }

  Outline outline_;
  pugi::xml_node schema_;
  // The basic types that XSD lacks, which the schema defines at its end.
  std::set<TypeKind> extra_kinds_;
};

}  // namespace

std::string write_xsd(std::span<const Declaration> declarations) {
  return XsdWriter(declarations).write();
}

}  // namespace gannet::xtypes
