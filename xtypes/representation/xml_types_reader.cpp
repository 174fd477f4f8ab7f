#include <algorithm>

#include "xtypes/representation/idl_draft.hpp"

namespace gannet::xtypes {
namespace {

// An element whose attributes are ticked off as they are read, so that none is lost in silence.
class XmlElement {
 public:
  XmlElement(const XmlDocument& document, pugi::xml_node element)
      : node(element), tag(local_name(element.name())), document_(document) {}

  const pugi::xml_node node;
  const std::string tag;

  std::optional<std::string> take(std::string_view name) {
    const pugi::xml_attribute attribute = node.attribute(std::string(name).c_str());
    if (!attribute) return std::nullopt;
    taken_.emplace(name);
    return attribute.value();
  }
  std::string required(const char* name) {
    taken_.emplace(name);
    return document_.required(node, name);
  }
  std::string name(const char* attribute = "name") {
    return checked_name(document_, node, required(attribute));
  }
  bool flag(std::string_view name) {
    const std::string value = take(name).value_or("false");
    if (value == "true" || value == "1") return true;
    if (value != "false" && value != "0") refuse(std::string(name) + " must be true or false");
    return false;
  }

  [[noreturn]] void refuse(const std::string& cause) const { document_.refuse(node, cause); }
  void finish() const {
    for (const pugi::xml_attribute attribute : node.attributes()) {
      const std::string name = attribute.name();
      if (taken_.contains(name) || name == "xmlns" || name.find(':') != std::string::npos) continue;
      refuse("<" + tag + "> cannot have the attribute " + name + " here");
    }
  }

 private:
  const XmlDocument& document_;
  std::set<std::string> taken_;
};

class XmlTypesReader {
 public:
  XmlTypesReader(IdlDraft& draft, const XmlDocument& document, unsigned depth)
      : draft_(draft), document_(document), depth_(depth) {}

  void read() {
    const std::string_view tag = local_name(document_.root().name());
    if (tag == "types") return definitions(document_.root(), "");
    // A file of DDS-XML or of another vendor holds more than types.
    bool found = false;
    for (const pugi::xml_node child : elements_in(document_.root())) {
      const std::string_view name = local_name(child.name());
      if (name != "types" && name != "type_library") continue;
      definitions(child, "");
      found = true;
    }
    if (!found)
      document_.refuse(document_.root(), "expected <types>, at the root or just inside it");
  }

 private:
  void line(const XmlElement& element, std::string text) {
    element.finish();
    draft_.line(document_, element.node, std::move(text));
  }

  void definitions(pugi::xml_node parent, const std::string& scope) {
    for (const pugi::xml_node child : elements_in(parent)) {
      if (!is_note(child)) definition({document_, child}, scope);
    }
  }

  static bool is_note(pugi::xml_node node) {
    const std::string_view tag = local_name(node.name());
    return tag == "annotate" || tag == "verbatim" ||
           tag == "directive";  // the last is for Connext's generator
  }

  void definition(XmlElement element, const std::string& scope) {
    if (++depth_ > max_nesting) element.refuse("elements and includes nest deeper than 64 levels");
    if (element.tag == "type") {  // Fast DDS wraps its definitions in these
      definitions(element.node, scope);
    } else if (element.tag == "include") {
      const XmlDocument* file = draft_.include(document_, element.node, element.required("file"));
      if (file) XmlTypesReader(draft_, *file, depth_).read();
    } else if (element.tag == "forward_dcl") {
      const std::string kind = element.take("kind").value_or("struct");
      const std::string name = element.name();
      if (kind != "enum") line(element, (kind == "union" ? "union " : "struct ") + name + ';');
    } else {
      declaration(element, scope);
    }
    --depth_;
  }

  void declaration(XmlElement& element, const std::string& scope) {
    static const std::map<std::string_view, std::string> keywords{
        {"module", "module "}, {"struct", "struct "},   {"valuetype", "struct "},
        {"union", "union "},   {"enum", "enum "},       {"bitmask", "bitmask "},
        {"bitset", "bitset "}, {"typedef", "typedef "}, {"annotation", "@annotation "},
        {"const", "const "}};
    const auto keyword = keywords.find(element.tag);
    if (keyword == keywords.end()) element.refuse("<" + element.tag + "> is not expected here");
    const std::string name = element.name();
    const std::string qualified = scope + element.required("name");
    draft_.declares(document_, qualified);
    declaration_start_ = draft_.size();
    if (element.tag == "const") {
      const std::string value = element.required("value");
      return line(element, "const " + declarator(element, name, qualified) + " = " +
                               (is_text(element) ? quoted_text(value) : value) + ';');
    }
    if (element.tag == "typedef") {
      const std::string declared = declarator(element, name, qualified);
      return line(element, annotations(element) + "typedef " + declared + ';');
    }
    std::string head = annotations(element) + keyword->second + name;
    for (const char* base : {"baseType", "baseClass"}) {
      if (element.take(base)) head += " : " + element.name(base);
    }
    if (element.tag == "union") {
      const pugi::xml_node node = element_in(element.node, "discriminator");
      if (!node) element.refuse("a union needs a <discriminator>");
      XmlElement discriminator(document_, node);
      const std::string type = single_type(discriminator, false);
      head += " switch (" + annotations(discriminator) + type + ')';
      discriminator.finish();
    }
    line(element, head + " {");
    for (const pugi::xml_node child : elements_in(element.node)) {
      if (!is_note(child)) part(element.tag, {document_, child}, qualified);
    }
    line(element, "};");
  }

  void part(const std::string& owner, XmlElement element, const std::string& scope) {
    const std::string& tag = element.tag;
    if (owner == "union" && (tag == "case" || tag == "discriminator")) {
      if (tag == "case") union_case(element, scope);
    } else if (tag == "member" && (owner == "struct" || owner == "valuetype")) {
      element.take("visibility");
      line(element, member(element, scope));
    } else if (tag == "member" && owner == "annotation") {
      if (is_text(element)) draft_.takes_text(scope, element.required("name"));
      std::string text = declarator(element, element.name(), scope);
      if (const auto value = element.take("default")) {
        text += " default " + (is_text(element) ? quoted_text(*value) : *value);
      }
      line(element, text + ';');
    } else if ((tag == "enumerator" && owner == "enum") ||
               ((tag == "flag" || tag == "bit_value") && owner == "bitmask")) {
      const std::string name = element.name();
      line(element, annotations(element) + name + ',');
    } else if (tag == "bitfield" && owner == "bitset") {
      bit_field(element);
    } else {
      definition(std::move(element), scope + "::");
    }
  }

  void bit_field(XmlElement& element) {
    const auto width = element.take("bit_bound");
    std::string text = "bitfield<(" + (width ? *width : element.required("bitBound")) + ')';
    if (element.take("type")) text += ", " + single_type(element, false);
    text += "> " + (element.take("name") ? element.name() : "");
    line(element, draft_.annotations(child_notes(element)) + text + ';');
  }

  void union_case(const XmlElement& element, const std::string& scope) {
    std::string labels;
    for (const pugi::xml_node node : elements_in(element.node)) {
      XmlElement child(document_, node);
      if (child.tag == "member") {
        line(child, labels + member(child, scope));
        return;
      }
      if (child.tag != "caseDiscriminator")
        child.refuse("<" + child.tag + "> is not expected here");
      const std::string value = child.required("value");
      labels += value == "default" ? "default: " : "case " + value + " : ";
    }
    element.refuse("a case needs a <member>");
  }

  std::string member(XmlElement& element, const std::string& scope) {
    const std::string declared = declarator(element, element.name(), scope);
    return annotations(element) + declared + ';';
  }

  static bool is_text(XmlElement& element) {
    const TypeKind kind = xml_type_kind(element.take("type").value_or(""));
    return kind == TypeKind::string8 || kind == TypeKind::string16;
  }

  static std::string bound(const std::string& expression, const char* before) {
    return expression == "-1" ? "" : before + ('(' + expression + ')');
  }

  std::string single_type(XmlElement& element, bool map_key) const {
    // Fast DDS has its own name for the key's type.
    const auto vendor_key = map_key ? element.take("key_type") : std::nullopt;
    const std::string type =
        vendor_key ? *vendor_key : element.required(map_key ? "mapKeyType" : "type");
    if (type == "nonBasic") {
      return element.name(map_key ? "mapKeyNonBasicTypeName" : "nonBasicTypeName");
    }
    const TypeKind kind = xml_type_kind(type);
    if (kind == TypeKind::none) return checked_name(document_, element.node, type);
    if (is_primitive(kind)) return type_name(primitive_type(kind));
    const std::string limit = bound(
        element.take(map_key ? "mapKeyStringMaxLength" : "stringMaxLength").value_or("-1"), "<");
    return type + limit + (limit.empty() ? "" : ">");
  }

  static std::string element_notes(XmlElement& element, const std::string& prefix) {
    const auto behaviour = element.take(prefix + "TryConstruct");
    return (element.flag(prefix + "External") ? "@external " : "") +
           (behaviour ? "@try_construct(" + *behaviour + ") " : "");
  }

  // The type and the name, with an array's dimensions behind it.
  std::string declarator(XmlElement& element, const std::string& name, const std::string& scope) {
    std::string type = single_type(element, false);
    const auto sequence = element.take("sequenceMaxLength");
    if (sequence) {
      type = "sequence<" + element_notes(element, "element") + type + bound(*sequence, ", ") + '>';
    }
    std::string dimensions;
    if (const auto list = element.take("arrayDimensions")) {
      for (const char letter : *list) dimensions += letter == ',' ? "][" : std::string(1, letter);
      dimensions = '[' + dimensions + ']';
    }
    if (!element.node.attribute("mapKeyType") && !element.node.attribute("key_type")) {
      return type + ' ' + name + dimensions;
    }
    if (!dimensions.empty()) {
      // IDL has no anonymous array inside a map, so it gets a name beside the declaration.
      const std::string alias =
          std::string(unqualified(scope)) + '_' + element.required("name") + "_array";
      draft_.declares(document_, scope.substr(0, scope.size() - unqualified(scope).size()) + alias);
      draft_.line(document_, element.node, "typedef " + type + ' ' + alias + dimensions + ';',
                  declaration_start_);
      type = alias;
    }
    const std::string key = element_notes(element, "mapKey") + single_type(element, true);
    return "map<" + key + ", " + (sequence ? "" : element_notes(element, "element")) + type +
           bound(element.take("mapMaxLength").value_or("-1"), ", ") + "> " + name;
  }

  Notes child_notes(const XmlElement& element) const {
    Notes notes;
    for (const pugi::xml_node node : elements_in(element.node)) {
      XmlElement child(document_, node);
      if (child.tag == "verbatim") {
        // Quoted here, in case the text begins and ends with a quote itself.
        const std::string text = idl_string(element_in(node, "text").text().get());
        std::string placement = child.take("placement").value_or("BEFORE_DECLARATION");
        for (char& letter : placement) {
          letter = letter == '-' ? '_' : letter >= 'a' ? static_cast<char>(letter & ~0x20) : letter;
        }
        notes.push_back({"verbatim",
                         {{"language", child.take("language").value_or("*")},
                          {"placement", placement},
                          {"text", text}}});
      } else if (child.tag == "annotate") {
        // The one built-in annotation that is named like a keyword takes no escape.
        const std::string name = child.name();
        Note& note = notes.emplace_back(Note{name == "_default" ? "default" : name});
        for (const pugi::xml_node parameter : elements_in(node)) {
          note.parameters.emplace_back(document_.required(parameter, "name"),
                                       document_.required(parameter, "value"));
        }
      } else if (element.node.attribute("type")) {
        child.refuse("<" + child.tag + "> is not expected here");
      }
    }
    return notes;
  }

  std::string annotations(XmlElement& element) const {
    Notes notes;
    const auto add_valued = [&](std::string_view attribute, std::string_view note) {
      if (auto value = element.take(attribute)) {
        // Annex A spells it so.
        if (value == "sequencial") value = "sequential";
        notes.push_back({std::string(note), {{"value", std::move(*value)}}});
      }
    };
    for (const NoteAttribute& known : note_attributes()) {
      if (!known.is_flag) {
        add_valued(known.attribute, known.note);
      } else if (element.take(known.attribute)) {
        const char* value = element.flag(known.attribute) ? "TRUE" : "FALSE";
        notes.push_back({std::string(known.note), {{"value", value}}});
      }
    }
    // All but the first are other vendors' additions.
    for (const char* name :
         {"extensibility", "hashid", "default", "min", "max", "unit", "bit_bound"}) {
      add_valued(name, name);
    }
    if (element.take("topLevel") && !element.flag("topLevel")) notes.push_back({"nested"});
    if (element.flag("pointer")) notes.push_back({"external"});
    std::ranges::move(child_notes(element), std::back_inserter(notes));
    return draft_.annotations(std::move(notes), is_text(element));
  }

  IdlDraft& draft_;
  const XmlDocument& document_;
  unsigned depth_;
  std::size_t declaration_start_ = 0;
};

}  // namespace

void translate_xml_types(IdlDraft& draft, const XmlDocument& document) {
  XmlTypesReader(draft, document, 0).read();
}

}  // namespace gannet::xtypes
