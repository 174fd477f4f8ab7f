#include <algorithm>
#include <array>

#include "xtypes/dynamic/member_path.hpp"
#include "xtypes/representation/idl_draft.hpp"

namespace gannet::xtypes {
namespace {

// A named type of a schema.
struct XsdDefinition {
  enum class Form : std::uint8_t {
    alias,
    structure,
    union_,
    enumeration,
    bitmask,
    bitset,
    annotation
  };

  const XmlDocument* document = nullptr;
  pugi::xml_node node;
  Form form = Form::alias;
  bool translated = false;
};

bool has_tag(pugi::xml_node node, std::string_view tag) { return local_name(node.name()) == tag; }

// The children that make up a definition, which its annotation does not.
std::vector<pugi::xml_node> content_of(pugi::xml_node node) {
  std::vector<pugi::xml_node> content = elements_in(node);
  std::erase_if(content, [](pugi::xml_node child) { return has_tag(child, "annotation"); });
  return content;
}

pugi::xml_node derivation_of(pugi::xml_node complex) {
  const auto content = content_of(element_in(complex, "complexContent"));
  return content.empty() ? pugi::xml_node() : content[0];
}

// The children of every <appinfo> of a node.
std::vector<pugi::xml_node> application_information(pugi::xml_node node) {
  std::vector<pugi::xml_node> all;
  for (const pugi::xml_node information : elements_in(element_in(node, "annotation"))) {
    std::ranges::copy(elements_in(information), std::back_inserter(all));
  }
  return all;
}

// Connext writes `<!-- @id 10 -->` behind what it describes.
void add_comment_notes(pugi::xml_node node, Notes& notes) {
  for (pugi::xml_node next = node.next_sibling(); next && next.type() != pugi::node_element;
       next = next.next_sibling()) {
    std::string_view text = next.value();
    const auto trim = [&] {
      text.remove_prefix(std::min(text.find_first_not_of(" \t\n"), text.size()));
      text = text.substr(0, text.find_last_not_of(" \t\n") + 1);
    };
    trim();
    if (next.type() != pugi::node_comment || !text.starts_with('@')) continue;
    text.remove_prefix(1);
    Note& note = notes.emplace_back(Note{std::string(take_word(text))});
    if (note.name == "topLevel") note.name = "top_level";
    trim();
    const std::string value(text == "true" ? "TRUE" : text == "false" ? "FALSE" : text);
    if (!value.empty()) note.parameters.emplace_back("value", value);
  }
}

Notes written_notes(pugi::xml_node node) {
  Notes notes;
  for (const pugi::xml_node use : application_information(node)) {
    if (has_tag(use, "ordinal")) notes.push_back({"value", {{"value", use.text().get()}}});
    if (!has_tag(use, "annotate")) continue;
    // The attribute that names the annotation has a prefix if a parameter is called `type` too.
    const auto is_prefixed = [](pugi::xml_attribute attribute) {
      return std::string_view(attribute.name()).ends_with(":type");
    };
    const pugi::xml_attribute prefixed = use.find_attribute(is_prefixed);
    const pugi::xml_attribute type = prefixed ? prefixed : use.attribute("type");
    Note& note = notes.emplace_back(Note{std::string(local_name(type.value()))});
    for (const pugi::xml_attribute attribute : use.attributes()) {
      if (attribute == type || std::string_view(attribute.name()).starts_with("xmlns")) continue;
      note.parameters.emplace_back(attribute.name(), attribute.value());
    }
  }
  add_comment_notes(node, notes);
  return notes;
}

std::optional<Note> take_note(Notes& notes, std::string_view name) {
  const auto found = std::ranges::find(notes, name, &Note::name);
  if (found == notes.end()) return std::nullopt;
  Note note = std::move(*found);
  notes.erase(found);
  return note;
}

XsdDefinition::Form form_of(pugi::xml_node node) {
  using enum XsdDefinition::Form;
  if (has_tag(node, "simpleType")) {
    if (element_in(node, "list")) return bitmask;
    return element_in(element_in(node, "restriction"), "enumeration") ? enumeration : alias;
  }
  for (const pugi::xml_node information : elements_in(element_in(node, "annotation"))) {
    if (std::string_view(information.attribute("source").value()).ends_with("/Definition")) {
      return annotation;
    }
  }
  Notes notes = written_notes(node);
  if (take_note(notes, "bitset")) return bitset;
  if (const pugi::xml_node derivation = derivation_of(node)) {
    return has_tag(derivation, "extension") && element_in(derivation, "sequence") ? structure
                                                                                  : alias;
  }
  const pugi::xml_node sequence = element_in(node, "sequence");
  if (element_in(sequence, "choice")) return union_;
  for (const char* mark : {"final", "appendable", "mutable", "extensibility", "struct"}) {
    if (take_note(notes, mark)) return structure;
  }
  const auto content = content_of(sequence);
  const bool list = content.size() == 1 && content[0].attribute("maxOccurs") &&
                    std::string_view(content[0].attribute("name").value()) == "item";
  return list || sequence.attribute("maxOccurs") ? alias : structure;
}

class XsdReader {
 public:
  explicit XsdReader(IdlDraft& draft) : draft_(draft) {}

  void read(const XmlDocument& document) {
    collect(document, 0);
    // A schema may use a type before it defines it.
    for (const std::string& name : order_) {
      const XsdDefinition& definition = definitions_.at(name);
      if (!is_forward(definition)) continue;
      const char* keyword = definition.form == Form::union_ ? "union " : "struct ";
      emit(name, {{definition.node, keyword + own_name(name) + ';'}});
    }
    for (const std::string& name : order_) translate(name);
  }

 private:
  using Form = XsdDefinition::Form;
  using Lines = std::vector<std::pair<pugi::xml_node, std::string>>;
  struct Spelling {
    std::string type;
    std::string dimensions;
    bool text = false;
  };

  static bool is_forward(const XsdDefinition& definition) {
    return definition.form == Form::structure || definition.form == Form::union_;
  }

  void collect(const XmlDocument& document, unsigned depth) {
    if (!has_tag(document.root(), "schema")) document.refuse(document.root(), "expected <schema>");
    if (depth > max_include_depth) document.refuse(document.root(), "includes nest too deeply");
    for (pugi::xml_node node : content_of(document.root())) {
      // Other namespaces hold only the basic types, which are known by name.
      if (has_tag(node, "import")) continue;
      if (has_tag(node, "include")) {
        const std::string file = document.required(node, "schemaLocation");
        if (const XmlDocument* included = draft_.include(document, node, file)) {
          collect(*included, depth + 1);
        }
        continue;
      }
      const std::string name = document.required(node, "name");
      if (has_tag(node, "element")) {
        node = element_in(node, "complexType");
      } else if (!has_tag(node, "complexType") && !has_tag(node, "simpleType")) {
        refuse_unmapped(document, node);
      }
      if (!node || name.starts_with("DDS-")) continue;
      if (!definitions_.emplace(name, XsdDefinition{&document, node, form_of(node)}).second) {
        document.refuse(node, "'" + name + "' is defined twice");
      }
      order_.push_back(name);
    }
  }

  [[noreturn]] static void refuse_unmapped(const XmlDocument& document, pugi::xml_node node) {
    document.refuse(node, "<" + std::string(node.name()) + "> has no meaning in a DDS type here");
  }

  // The modules around a dotted name. A module cannot share the name of a type, so one that is a
  // type's scope is marked.
  std::vector<std::string> modules_around(const std::string& name) const {
    std::vector<std::string> modules;
    for (std::size_t begin = 0, end = 0; (end = name.find('.', begin)) != std::string::npos;
         begin = end + 1) {
      modules.push_back(name.substr(begin, end - begin));
      if (definitions_.contains(name.substr(0, end))) modules.back() += type_scope_suffix;
    }
    return modules;
  }

  std::string own_name(const std::string& name) const {
    const XsdDefinition& definition = definitions_.at(name);
    return checked_name(*definition.document, definition.node, name.substr(name.rfind('.') + 1));
  }

  std::string scoped(const std::string& name) const {
    std::string text;
    for (const std::string& module : modules_around(name)) text += "::" + idl_identifier(module);
    return text + "::" + idl_identifier(name.substr(name.rfind('.') + 1));
  }

  static std::string replaced(std::string text, std::string_view from, std::string_view to) {
    for (std::size_t at = 0; (at = text.find(from, at)) != std::string::npos; at += to.size()) {
      text.replace(at, from.size(), to);
    }
    return text;
  }

  // A literal of an enum may be inside a marked scope.
  std::string expression(const std::string& text) const {
    return text.starts_with("::") ? scoped(replaced(referenced_name(text), "::", ".")) : text;
  }

  void emit(const std::string& name, const Lines& lines) {
    const XmlDocument& document = *definitions_.at(name).document;
    const std::vector<std::string> modules = modules_around(name);
    for (const std::string& module : modules) {
      draft_.line(document, lines[0].first,
                  "module " + checked_name(document, lines[0].first, module) + " {");
    }
    for (const auto& [node, text] : lines) draft_.line(document, node, text);
    for (std::size_t i = 0; i < modules.size(); ++i) draft_.line(document, lines[0].first, "};");
    draft_.declares(document, replaced(name, ".", "::"));
  }

  // What a definition needs is emitted while its lines are collected, and so before it.
  void translate(const std::string& name) {
    XsdDefinition& definition = definitions_.at(name);
    if (std::exchange(definition.translated, true)) return;
    const XmlDocument* outer = std::exchange(document_, definition.document);
    descend(definition.node);
    emit(name, lines_of(definition, name));
    --depth_;
    document_ = outer;
  }

  void descend(pugi::xml_node node) {
    if (++depth_ > 4 * max_nesting) document_->refuse(node, "types nest too deeply");
  }

  std::string annotations(Notes notes, bool on_text = false) {
    // Connext's marks, which say nothing of the type.
    for (const char* mark : {"struct", "resolveName", "resolve_name"}) take_note(notes, mark);
    for (Note& note : notes) {
      if (const auto custom = definitions_.find(note.name);
          custom != definitions_.end() && custom->second.form == Form::annotation) {
        translate(note.name);
        note.name = scoped(note.name);
      }
      for (auto& parameter : note.parameters) parameter.second = expression(parameter.second);
    }
    return draft_.annotations(std::move(notes), on_text);
  }

  Spelling named_type(pugi::xml_node node, const char* attribute, bool complete = false) {
    const std::string written = document_->required(node, attribute);
    const std::string name(local_name(written));
    const TypeKind kind = xsd_type_kind(name);
    const auto defined = definitions_.find(name);
    if (defined != definitions_.end() && (kind == TypeKind::none || !written.starts_with("xs"))) {
      if (complete || !is_forward(defined->second)) translate(name);
      // A base must be complete even where it is named through aliases.
      const pugi::xml_node derivation = derivation_of(defined->second.node);
      if (complete && defined->second.form == Form::alias && derivation) {
        descend(node);
        named_type(derivation, "base", true);
        --depth_;
      }
      return {scoped(name)};
    }
    if (kind == TypeKind::none) document_->refuse(node, "unknown type '" + written + "'");
    return {type_name({.kind = kind}), {}, !is_primitive(kind)};
  }

  Spelling restricted_type(pugi::xml_node simple) {
    const pugi::xml_node restriction = element_in(simple, "restriction");
    if (!restriction) refuse_unmapped(*document_, simple);
    Spelling spelling = named_type(restriction, "base");
    for (const pugi::xml_node facet : content_of(restriction)) {
      const std::string value = document_->required(facet, "value");
      if (spelling.text && has_tag(facet, "length") && value == "1") {
        spelling = {spelling.type == "string" ? "char" : "wchar"};
      } else if (spelling.text && has_tag(facet, "maxLength")) {
        spelling.type += '<' + value + '>';
      } else {
        refuse_unmapped(*document_, facet);
      }
    }
    return spelling;
  }

  // Of an element or an attribute, whatever its occurrences.
  Spelling type_of(pugi::xml_node element) {
    if (const pugi::xml_node simple = element_in(element, "simpleType")) {
      return restricted_type(simple);
    }
    const pugi::xml_node complex = element_in(element, "complexType");
    return complex ? collection(complex) : named_type(element, "type");
  }

  std::string element_spelling(pugi::xml_node element, const Spelling& spelling) {
    if (!spelling.dimensions.empty()) {
      document_->refuse(element, "an array inside a sequence or a map needs a named type");
    }
    return annotations(is_item(element) ? written_notes(element) : Notes()) + spelling.type;
  }

  static bool is_item(pugi::xml_node element) {
    const std::string_view name = element.attribute("name").value();
    return name == "item" || element.parent().attribute("maxOccurs");
  }

  static std::string bound_of(pugi::xml_node node) {
    const std::string most = node.attribute("maxOccurs").as_string("1");
    return most == "unbounded" ? ">" : ", " + most + '>';
  }

  Spelling repeated(pugi::xml_node element) {
    const Spelling each = type_of(element);
    const std::string most = element.attribute("maxOccurs").as_string("1");
    if (most == element.attribute("minOccurs").as_string("1")) {
      return {each.type, '[' + most + ']' + each.dimensions};
    }
    return {"sequence<" + element_spelling(element, each) + bound_of(element)};
  }

  Spelling collection(pugi::xml_node complex) {
    descend(complex);
    const pugi::xml_node sequence = element_in(complex, "sequence");
    const auto content = content_of(sequence);
    Spelling spelling;
    if (content.size() == 2 && sequence.attribute("maxOccurs")) {
      spelling.type = "map<" + element_spelling(content[0], type_of(content[0]));
      spelling.type +=
          ", " + element_spelling(content[1], type_of(content[1])) + bound_of(sequence);
    } else if (content.size() == 1 && content[0].attribute("maxOccurs")) {
      spelling = repeated(content[0]);
    } else {
      document_->refuse(complex, "a type that is not a collection needs a name of its own");
    }
    --depth_;
    return spelling;
  }

  std::string member(pugi::xml_node element, Form owner) {
    if (!has_tag(element, "element")) refuse_unmapped(*document_, element);
    Notes notes = written_notes(element);
    const std::string written = document_->required(element, "name");
    const std::string name =
        written == "DDS-padding" ? "" : checked_name(*document_, element, written);
    if (owner == Form::bitset) {
      const std::optional<Note> width = take_note(notes, "bitfield");
      if (!width || width->parameters.empty())
        document_->refuse(element, "a field needs its width");
      const std::string type = type_of(element).type;
      return annotations(notes) + "bitfield<" + width->parameters[0].second + ", " + type + "> " +
             name + ';';
    }
    const bool single = std::string_view(element.attribute("maxOccurs").as_string("1")) == "1";
    const Spelling spelling = single ? type_of(element) : repeated(element);
    if (owner == Form::structure && single && element.attribute("minOccurs").as_int(1) == 0 &&
        std::ranges::count(notes, "non_serialized", &Note::name) == 0) {
      notes.push_back({"optional"});
    }
    std::string labels;
    for (const pugi::xml_node label : application_information(element)) {
      if (!has_tag(label, "case")) continue;
      const std::string value = label.text().get();
      labels += value == "default" ? "default: " : "case " + expression(value) + " : ";
    }
    return labels + annotations(notes, spelling.text) + spelling.type + ' ' + name +
           spelling.dimensions + ';';
  }

  void add_literals(const XsdDefinition& definition, Lines& lines) {
    pugi::xml_node simple = definition.node;
    if (definition.form == Form::bitmask)
      simple = element_in(element_in(simple, "list"), "simpleType");
    if (!simple) refuse_unmapped(*document_, element_in(definition.node, "list"));
    for (const pugi::xml_node literal : content_of(element_in(simple, "restriction"))) {
      lines.emplace_back(
          literal, annotations(written_notes(literal)) +
                       checked_name(*document_, literal, document_->required(literal, "value")) +
                       ',');
    }
  }

  void add_parameters(pugi::xml_node node, const std::string& name, Lines& lines) {
    for (const pugi::xml_node attribute : content_of(node)) {
      const std::string parameter = document_->required(attribute, "name");
      const Spelling spelling = type_of(attribute);
      if (spelling.text) draft_.takes_text(own_name(name), parameter);
      Notes notes = written_notes(attribute);
      std::optional<std::string> value;
      if (const auto written = attribute.attribute("default")) value = written.value();
      if (const auto note = take_note(notes, "default"); note && !note->parameters.empty()) {
        value = expression(note->parameters[0].second);
      }
      lines.emplace_back(
          attribute,
          spelling.type + ' ' + checked_name(*document_, attribute, parameter) +
              (value ? " default " + (spelling.text ? quoted_text(*value) : *value) : "") + ';');
    }
  }

  void add_members(const XsdDefinition& definition, Lines& lines) {
    pugi::xml_node node = definition.node;
    if (const pugi::xml_node derivation = derivation_of(node)) {
      lines[0].second += " : " + named_type(derivation, "base", true).type;
      node = derivation;
    }
    for (const pugi::xml_node child : content_of(node)) {
      if (!has_tag(child, "sequence")) refuse_unmapped(*document_, child);
    }
    std::vector<pugi::xml_node> elements = content_of(element_in(node, "sequence"));
    if (definition.form == Form::union_) {
      if (elements.size() != 2) document_->refuse(node, "a union is a discriminator and a choice");
      const std::string type = type_of(elements[0]).type;
      lines[0].second += " switch (" + annotations(written_notes(elements[0])) + type + ')';
      elements = content_of(elements[1]);
    }
    for (const pugi::xml_node element : elements) {
      lines.emplace_back(element, member(element, definition.form));
    }
  }

  Lines lines_of(const XsdDefinition& definition, const std::string& name) {
    const pugi::xml_node node = definition.node;
    Notes notes = written_notes(node);
    take_note(notes, "bitset");
    if (definition.form == Form::alias) {
      const pugi::xml_node derivation = derivation_of(node);
      const Spelling base = has_tag(node, "simpleType") ? restricted_type(node)
                            : derivation                ? named_type(derivation, "base")
                                                        : collection(node);
      return {{node, annotations(notes, base.text) + "typedef " + base.type + ' ' + own_name(name) +
                         base.dimensions + ';'}};
    }
    constexpr std::array keywords{"",         "struct ", "union ",      "enum ",
                                  "bitmask ", "bitset ", "@annotation "};
    Lines lines{{node, annotations(notes) + keywords[static_cast<std::size_t>(definition.form)] +
                           own_name(name)}};
    if (definition.form == Form::annotation) {
      add_parameters(node, name, lines);
    } else {
      has_tag(node, "simpleType") ? add_literals(definition, lines)
                                  : add_members(definition, lines);
    }
    lines[0].second += " {";
    lines.emplace_back(node, "};");
    return lines;
  }

  IdlDraft& draft_;
  std::map<std::string, XsdDefinition> definitions_;
  std::vector<std::string> order_;
  const XmlDocument* document_ = nullptr;
  unsigned depth_ = 0;
};

}  // namespace

void translate_xsd(IdlDraft& draft, const XmlDocument& document) {
  XsdReader(draft).read(document);
}

}  // namespace gannet::xtypes
