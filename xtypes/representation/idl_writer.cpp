#include <algorithm>

#include "xtypes/representation/idl_draft.hpp"

namespace gannet::xtypes {
namespace {

class IdlWriter {
 public:
  // IDL spells an array only in a declarator.
  explicit IdlWriter(std::span<const Declaration> declarations)
      : outline_(declarations,
                 [](const Type&, const Type& element) { return element.kind == TypeKind::array; }) {
  }

  std::string write() && {
    for (const Outline::Entry& entry : outline_.entries) {
      move_to(modules_of(entry.name()));
      declaration(entry);
    }
    while (depth_ != 0) close();
    return std::move(text_);
  }

 private:
  void line(const std::string& text) { text_.append(2 * depth_, ' ').append(text).append("\n"); }
  void open(const std::string& text) {
    line(text + " {");
    ++depth_;
  }
  void close() {
    --depth_;
    line("};");
  }

  void move_to(const std::vector<std::string_view>& modules) {
    const auto shared = std::ranges::mismatch(modules_, modules).in1 - modules_.begin();
    for (; std::ssize(modules_) > shared; modules_.pop_back()) close();
    if (!text_.empty()) text_ += '\n';
    while (modules_.size() < modules.size()) {
      open("module " + idl_identifier(modules_.emplace_back(modules[modules_.size()])));
    }
  }

  // Some compilers take `@key ::a::B` for one name, unless parentheses end the annotation.
  static std::string annotated(Notes notes, const std::string& text) {
    if (!notes.empty() && notes.back().parameters.empty() && text.starts_with("::")) {
      const auto flag =
          std::ranges::find(note_attributes(), notes.back().name, &NoteAttribute::note);
      if (flag != note_attributes().end()) notes.back().parameters.emplace_back("value", "TRUE");
    }
    return idl_notes(notes) + text;
  }

  std::string spelling(const Type& type) const {
    if (!type.name.empty()) return idl_reference(type.name);
    if (!type.element.type) return type_name(type);
    std::string text = type.kind == TypeKind::map ? "map<" : "sequence<";
    if (type.key.type) text += idl_notes(notes_of(type.key)) + spelling(*type.key.type) + ", ";
    text += annotated(notes_of(type.element), spelling(outline_.element_of(type)));
    if (type.bound != 0) text += ", " + std::to_string(type.bound);
    return text + (text.ends_with('>') ? " >" : ">");
  }

  std::string declarator(const Type& type, std::string_view name) const {
    const bool array = type.kind == TypeKind::array;
    std::string text =
        spelling(array ? outline_.element_of(type) : type) + ' ' + idl_identifier(name);
    for (const std::uint32_t dimension : type.dimensions) {
      text += '[' + std::to_string(dimension) + ']';
    }
    return text;
  }

  void declaration(const Outline::Entry& entry) {
    const std::string_view name = unqualified(entry.name());
    if (entry.constant) {
      const Constant& constant = *entry.constant;
      return line("const " + declarator(*constant.type, name) + " = " +
                  idl_value(constant.value, *constant.type) + ';');
    }
    const Type& type = *entry.type;
    const std::string notes = idl_notes(notes_of(type));
    if (type.kind == TypeKind::alias) {
      return line(notes + "typedef " + declarator(*type.base, name) + ';');
    }
    std::string head = type.kind == TypeKind::structure     ? "struct "
                       : type.kind == TypeKind::union_      ? "union "
                       : type.kind == TypeKind::enumeration ? "enum "
                       : type.kind == TypeKind::bitmask     ? "bitmask "
                       : type.kind == TypeKind::bitset      ? "bitset "
                                                            : "@annotation ";
    head += idl_identifier(name);
    if (entry.forward) return line(head + ';');
    if (type.base) head += " : " + spelling(*type.base);
    if (type.kind == TypeKind::union_) {
      head += " switch (" +
              annotated(notes_of(type, type.discriminator), spelling(*type.discriminator.type)) +
              ')';
    }
    if (!notes.empty()) line(notes.substr(0, notes.size() - 1));
    open(head);
    for (const Outline::Entry& inner : entry.inner) declaration(inner);
    for (const Literal& literal : type.literals) {
      line(idl_notes(notes_of(type, literal)) + idl_identifier(literal.name) +
           (&literal == &type.literals.back() ? "" : ","));
    }
    for (const Member& each : type.members) line(member(type, each) + ';');
    close();
  }

  std::string member(const Type& owner, const Member& member) const {
    if (owner.kind == TypeKind::annotation) {
      const std::optional<Value>& value = member.values.default_value;
      return declarator(*member.type, member.name) +
             (value ? " default " + idl_value(*value, *member.type) : "");
    }
    std::string text;
    for (const std::int64_t label : member.labels) text += "case " + idl_label(label, owner) + ": ";
    if (member.default_case) text += "default: ";
    const Notes notes = notes_of(owner, member);
    if (owner.kind != TypeKind::bitset) {
      return text + annotated(notes, declarator(*member.type, member.name));
    }
    text += idl_notes(notes) + "bitfield<" + std::to_string(member.bit_count);
    if (member.name.empty()) return text + '>';
    return text + ", " + spelling(*member.type) + "> " + idl_identifier(member.name);
  }

  Outline outline_;
  std::string text_;
  std::vector<std::string_view> modules_;
  std::size_t depth_ = 0;
};

}  // namespace

std::string write_idl(std::span<const Declaration> declarations) {
  return IdlWriter(declarations).write();
}

}  // namespace gannet::xtypes
