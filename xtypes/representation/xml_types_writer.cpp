#include <algorithm>

#include "xtypes/representation/idl_draft.hpp"

namespace gannet::xtypes {
namespace {

// Attributes say map of array of sequence of string, in that order only (7.3.2.4.4).
int xml_binding(TypeKind kind) {
  return kind == TypeKind::map        ? 3
         : kind == TypeKind::array    ? 2
         : kind == TypeKind::sequence ? 1
                                      : 0;
}

bool xml_needs_alias(const Type& collection, const Type& element) {
  // There is one set of attributes for the annotations of elements, and it is the innermost's.
  return element.kind == TypeKind::array ||
         xml_binding(element.kind) >= xml_binding(collection.kind) ||
         (xml_binding(element.kind) != 0 && !notes_of(collection.element).empty());
}

class XmlTypesWriter {
 public:
  explicit XmlTypesWriter(std::span<const Declaration> declarations)
      : outline_(declarations, xml_needs_alias) {}

  std::string write() {
    pugi::xml_document document;
    pugi::xml_node types = document.append_child("types");
    set(types, "xmlns", "http://www.omg.org/dds");
    for (const Outline::Entry& entry : outline_.entries) {
      pugi::xml_node parent = types;
      for (const std::string_view module : modules_of(entry.name())) {
        const pugi::xml_node last = parent.last_child();
        const bool open =
            std::string_view(last.name()) == "module" && last.attribute("name").value() == module;
        parent = open ? last : add(parent, "module", module);
      }
      declaration(parent, entry);
    }
    return document_text(document);
  }

 private:
  static void set(pugi::xml_node node, std::string_view attribute, std::string_view value) {
    node.append_attribute(std::string(attribute).c_str()) = std::string(value).c_str();
  }

  static pugi::xml_node add(pugi::xml_node parent, const char* element, std::string_view name) {
    pugi::xml_node node = parent.append_child(element);
    if (!name.empty()) set(node, "name", name.starts_with('#') ? idl_identifier(name) : name);
    return node;
  }

  static std::string reference(const Type& type) {
    return type.name.starts_with('#') ? idl_reference(type.name) : "::" + type.name;
  }

  static std::string lower_word(std::string word) {
    for (char& letter : word) {
      if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter | 0x20);
    }
    return word;
  }

  static void annotate(pugi::xml_node node, const Notes& notes) {
    for (const Note& note : notes) {
      const auto known = std::ranges::find(note_attributes(), note.name, &NoteAttribute::note);
      if (known != note_attributes().end()) {
        set(node, known->attribute,
            known->is_flag ? "true" : lower_word(note.parameters[0].second));
      } else if (note.name == "final" || note.name == "appendable" || note.name == "mutable") {
        set(node, "extensibility", note.name);
      } else if (note.name != "verbatim") {
        const pugi::xml_node use =
            add(node, "annotate",
                (note.name.starts_with("::") ? "::" : "") + referenced_name(note.name));
        for (const auto& [name, value] : note.parameters)
          set(add(use, "member", name), "value", value);
      }
    }
  }

  static void describe_element(pugi::xml_node node, const std::string& prefix,
                               const Element& element) {
    for (const Note& note : notes_of(element)) {
      note.parameters.empty()
          ? set(node, prefix + "External", "true")
          : set(node, prefix + "TryConstruct", lower_word(note.parameters[0].second));
    }
  }

  static void describe_single(pugi::xml_node node, const Type& type, bool map_key) {
    set(node, map_key ? "mapKeyType" : "type",
        type.name.empty() ? xml_type_name(type.kind) : "nonBasic");
    if (!type.name.empty()) {
      set(node, map_key ? "mapKeyNonBasicTypeName" : "nonBasicTypeName", reference(type));
    } else if (type.bound != 0) {
      set(node, map_key ? "mapKeyStringMaxLength" : "stringMaxLength", std::to_string(type.bound));
    }
  }

  void describe(pugi::xml_node node, const Type& type) const {
    if (!type.element.type) return describe_single(node, type, false);
    describe(node, outline_.element_of(type));
    if (type.kind == TypeKind::array) {
      std::string dimensions;
      for (const std::uint32_t size : type.dimensions) dimensions += ',' + std::to_string(size);
      return set(node, "arrayDimensions", dimensions.substr(1));
    }
    set(node, type.key.type ? "mapMaxLength" : "sequenceMaxLength",
        type.bound == 0 ? "-1" : std::to_string(type.bound));
    describe_element(node, "element", type.element);
    if (!type.key.type) return;
    describe_single(node, *type.key.type, true);
    describe_element(node, "mapKey", type.key);
  }

  void declaration(pugi::xml_node parent, const Outline::Entry& entry) const {
    const std::string_view name = unqualified(entry.name());
    if (entry.constant) {
      const pugi::xml_node node = add(parent, "const", name);
      describe(node, *entry.constant->type);
      return set(node, "value", idl_value(entry.constant->value, *entry.constant->type));
    }
    const Type& type = *entry.type;
    const char* element = type.kind == TypeKind::structure     ? "struct"
                          : type.kind == TypeKind::union_      ? "union"
                          : type.kind == TypeKind::enumeration ? "enum"
                          : type.kind == TypeKind::bitmask     ? "bitmask"
                          : type.kind == TypeKind::bitset      ? "bitset"
                          : type.kind == TypeKind::alias       ? "typedef"
                                                               : "annotation";
    if (entry.forward) return set(add(parent, "forward_dcl", name), "kind", element);
    pugi::xml_node node = add(parent, element, name);
    if (type.kind == TypeKind::alias) {
      describe(node, *type.base);
    } else if (type.base) {
      set(node, "baseType", reference(*type.base));
    }
    annotate(node, notes_of(type));
    for (const Verbatim& verbatim : type.verbatim) {
      pugi::xml_node block = node.append_child("verbatim");
      set(block, "language", verbatim.language);
      set(block, "placement", verbatim.placement);
      block.append_child("text").text() = verbatim.text.c_str();
    }
    if (type.kind == TypeKind::union_) {
      const pugi::xml_node discriminator = node.append_child("discriminator");
      describe(discriminator, *type.discriminator.type);
      annotate(discriminator, notes_of(type, type.discriminator));
    }
    for (const Outline::Entry& inner : entry.inner) declaration(node, inner);
    for (const Literal& literal : type.literals) {
      annotate(add(node, type.kind == TypeKind::bitmask ? "flag" : "enumerator", literal.name),
               notes_of(type, literal));
    }
    for (const Member& each : type.members) member(node, type, each);
  }

  void member(pugi::xml_node parent, const Type& owner, const Member& member) const {
    if (owner.kind == TypeKind::union_) {
      parent = parent.append_child("case");
      for (const std::int64_t label : member.labels) {
        set(parent.append_child("caseDiscriminator"), "value", idl_label(label, owner));
      }
      if (member.default_case) set(parent.append_child("caseDiscriminator"), "value", "default");
    }
    const bool is_field = owner.kind == TypeKind::bitset;
    const pugi::xml_node node = add(parent, is_field ? "bitfield" : "member", member.name);
    describe(node, *member.type);
    if (is_field) set(node, "bitBound", std::to_string(member.bit_count));
    if (owner.kind != TypeKind::annotation) return annotate(node, notes_of(owner, member));
    if (const auto& value = member.values.default_value) {
      set(node, "default", idl_value(*value, *member.type));
    }
  }

  Outline outline_;
};

}  // namespace

std::string write_xml_types(std::span<const Declaration> declarations) {
  return XmlTypesWriter(declarations).write();
}

}  // namespace gannet::xtypes
