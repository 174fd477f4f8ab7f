#include "xtypes/representation/outline.hpp"

#include <algorithm>
#include <array>

#include "xtypes/dynamic/scalar_text.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::xtypes {
namespace {

constexpr std::string_view idl_keywords =
    " abstract alias any attribute bitfield bitmask bitset boolean case char component connector"
    " const consumes context custom default double emits enum eventtype exception factory false"
    " finder fixed float getraises home import in inout int16 int32 int64 int8 interface local long"
    " manages map mirrorport module multiple native object octet oneway out port porttype"
    " primarykey private provides public publishes raises readonly sequence setraises short string"
    " struct supports switch true truncatable typedef typeid typename typeprefix uint16 uint32"
    " uint64 uint8 union unsigned uses valuebase valuetype void wchar wstring ";

std::string escaped_character(char32_t character, char quote) {
  if (character == '\n') return "\\n";
  if (character == '\\' || character == static_cast<char32_t>(quote)) {
    return {'\\', static_cast<char>(character)};
  }
  if (character >= ' ' && character < 0x7f) return {static_cast<char>(character)};
  const bool wide = character > 0xff;
  std::string text = wide ? "\\u" : "\\";
  // Three octal digits end by themselves, where a hexadecimal escape might run on.
  for (int shift = wide ? 12 : 6; shift >= 0; shift -= wide ? 4 : 3) {
    text += "0123456789abcdef"[character >> shift & (wide ? 15 : 7)];
  }
  return text;
}

void add_note(Notes& notes, bool condition, std::string name, std::string value = {}) {
  if (!condition) return;
  Note& note = notes.emplace_back(Note{std::move(name)});
  if (!value.empty()) note.parameters.emplace_back("value", std::move(value));
}

void add_holder_notes(Notes& notes, bool external, TryConstruct behaviour) {
  add_note(notes, external, "external");
  add_note(notes, behaviour != TryConstruct::discard, "try_construct",
           behaviour == TryConstruct::trim ? "TRIM" : "USE_DEFAULT");
}

void add_value_notes(Notes& notes, const ValueAnnotations& values, const Type& type) {
  if (values.default_value)
    add_note(notes, true, "default", idl_value(*values.default_value, type));
  const auto limit = [&](const Value& value) {
    const auto* const integer = std::get_if<std::int64_t>(&value);
    return integer != nullptr ? std::to_string(*integer) : idl_value(value, type);
  };
  if (values.min) add_note(notes, true, "min", limit(values.written_min()));
  if (values.max) add_note(notes, true, "max", limit(values.written_max()));
  add_note(notes, !values.unit.empty(), "unit", idl_string(values.unit));
}

void add_custom_notes(Notes& notes, const std::vector<Annotation>& annotations) {
  for (const Annotation& use : annotations) {
    Note& note = notes.emplace_back(Note{idl_reference(use.type->name)});
    for (const auto& [name, value] : use.parameters) {
      if (const Member* declared = find_member(*use.type, name)) {
        note.parameters.emplace_back(name, idl_value(value, *declared->type));
      }
    }
  }
}

// The id that a member gets if it is given none.
std::uint32_t implied_id(const Type& owner, const Member& member) {
  if (owner.autoid_hash) return hashed_member_id(member.name);
  if (&member != owner.members.data()) return (&member)[-1].id + 1;
  const auto inherited = owner.base ? all_members(*owner.base) : std::vector<const Member*>();
  if (!inherited.empty()) return inherited.back()->id + 1;
  return owner.kind == TypeKind::union_ ? 1 : 0;
}

}  // namespace

Outline::Outline(std::span<const Declaration> declarations, NeedsAlias needs_alias)
    : needs_alias_(std::move(needs_alias)) {
  std::vector<Declaration> all;
  std::set<const Type*> known;
  for (const Declaration& declaration : declarations) {
    const Type& start = declaration.type ? *declaration.type : *declaration.constant->type;
    for (const Type* type :
         known.contains(&start) ? std::vector<const Type*>() : reachable_types(start)) {
      if (!known.insert(type).second || type->name.empty()) continue;
      all.push_back({type});
      if (is_aggregate(type->kind) || type->kind == TypeKind::annotation)
        owners_[type->name] = type;
    }
    if (declaration.constant) all.push_back(declaration);
  }
  for (const Declaration& each : all) {
    inner_.emplace(owner_of(each.type ? each.type->name : each.constant->name), each);
  }
  for (const Declaration& each : declarations) each.type ? add(*each.type) : add(*each.constant);
  for (const Declaration& each : all) each.type ? add(*each.type) : add(*each.constant);
}

const Type& Outline::element_of(const Type& collection) const {
  const auto alias = aliases_.find(&collection);
  return alias != aliases_.end() ? alias->second : *collection.element.type;
}

const Type* Outline::owner_of(const std::string& name) const {
  const auto owner = owners_.find(scope_of(name));
  return owner != owners_.end() ? owner->second : nullptr;
}

std::vector<Outline::Entry>& Outline::entries_for(const std::string& name) {
  const auto open = open_.find(owner_of(name));
  return open != open_.end() ? open->second : entries;
}

void Outline::add(const Constant& constant) {
  if (const Type* owner = owner_of(constant.name)) add(*owner);
  if (!added_.insert(&constant).second) return;
  if (!constant.type->name.empty()) add(*constant.type);
  entries_for(constant.name).push_back({.constant = &constant});
}

void Outline::add(const Type& type) {
  if (type.name.empty()) return;
  if (const Type* owner = owner_of(type.name)) add(*owner);
  if (!added_.insert(&type).second) return;
  open_[&type];
  for (auto [inner, end] = inner_.equal_range(&type); inner != end; ++inner) {
    inner->second.type ? add(*inner->second.type) : add(*inner->second.constant);
  }
  const auto add_annotations = [&](const std::vector<Annotation>& uses) {
    for (const Annotation& use : uses) add(*use.type);
  };
  add_annotations(type.annotations);
  add_annotations(type.discriminator.annotations);
  for (const Literal& literal : type.literals) add_annotations(literal.annotations);
  if (type.base) require(*type.base, type, type.kind != TypeKind::alias);
  if (type.discriminator.type) require(*type.discriminator.type, type, true);
  for (const Member& member : type.members) {
    add_annotations(member.annotations);
    require(*member.type, type, !member.external && !member.optional);
  }
  Entry entry{.type = &type, .inner = std::move(open_.extract(&type).mapped())};
  announced_.insert(&type);
  entries_for(type.name).push_back(std::move(entry));
}

void Outline::require(const Type& used, const Type& user, bool by_value) {
  if (is_aggregate(used.kind) && !by_value && !owner_of(used.name)) {
    if (announced_.insert(&used).second) entries.push_back({.type = &used, .forward = true});
    return;
  }
  if (!used.name.empty()) {
    if (by_value && used.kind == TypeKind::alias) require(*used.base, used, true);
    return add(used);
  }
  if (used.key.type) require(*used.key.type, user, true);
  if (!used.element.type) return;
  require(*used.element.type, user,
          by_value && used.kind == TypeKind::array && !used.element.external);
  if (!needs_alias_ || !used.element.type->name.empty() || aliases_.contains(&used) ||
      !needs_alias_(used, *used.element.type)) {
    return;
  }
  // Beside the outermost user: a structure cannot hold a typedef.
  const Type* outermost = &user;
  while (const Type* owner = owner_of(outermost->name)) outermost = owner;
  const std::string name = outermost->name + "_element" + std::to_string(aliases_.size());
  aliases_[&used] = {.kind = TypeKind::alias, .name = name, .base = used.element.type};
  entries.push_back({&aliases_[&used]});
}

Notes notes_of(const Type& type) {
  Notes notes;
  const bool aggregate = is_aggregate(type.kind);
  constexpr std::array extensibilities{"final", "appendable", "mutable"};
  add_note(notes, aggregate || type.kind == TypeKind::enumeration || type.kind == TypeKind::bitmask,
           extensibilities[static_cast<std::size_t>(type.extensibility)]);
  add_note(notes, aggregate && type.nested, "nested");
  add_note(notes, aggregate && type.autoid_hash, "autoid", "HASH");
  add_note(notes, type.kind != TypeKind::bitset && type.bit_bound != 0 && type.bit_bound != 32,
           "bit_bound", std::to_string(type.bit_bound));
  add_note(notes, type.ignore_literal_names, "ignore_literal_names");
  add_note(notes, type.topic_name.has_value(), "topic");
  if (type.topic_name && !type.topic_name->empty()) {
    notes.back().parameters.emplace_back("name", idl_string(*type.topic_name));
  }
  std::string allowed;
  if ((type.representations & allows_xcdr1) != 0) allowed += " | XCDR1";
  if ((type.representations & allows_xml) != 0) allowed += " | XML";
  if ((type.representations & allows_xcdr2) != 0) allowed += " | XCDR2";
  if (!allowed.empty()) add_note(notes, true, "data_representation", allowed.substr(3));
  if (type.kind == TypeKind::alias) add_value_notes(notes, type.values, type);
  for (const Verbatim& verbatim : type.verbatim) {
    notes.push_back({"verbatim",
                     {{"language", idl_string(verbatim.language)},
                      {"placement", verbatim.placement},
                      {"text", idl_string(verbatim.text)}}});
  }
  add_custom_notes(notes, type.annotations);
  return notes;
}

Notes notes_of(const Type& owner, const Member& member) {
  Notes notes;
  add_note(notes, member.key, "key");
  if (member.hash_id) {
    add_note(notes, true, "hashid", member.hash_id->empty() ? "" : idl_string(*member.hash_id));
  } else if (is_aggregate(owner.kind) && &member != &owner.discriminator) {
    add_note(notes, member.id != implied_id(owner, member), "id", std::to_string(member.id));
  }
  add_note(notes, member.optional, "optional");
  add_note(notes, member.must_understand, "must_understand");
  add_note(notes, member.non_serialized, "non_serialized");
  add_holder_notes(notes, member.external, member.try_construct);
  add_value_notes(notes, member.values, *member.type);
  add_custom_notes(notes, member.annotations);
  return notes;
}

Notes notes_of(const Type& owner, const Literal& literal) {
  Notes notes;
  const std::int64_t implied =
      &literal == owner.literals.data() ? 0 : std::int64_t{(&literal)[-1].value} + 1;
  add_note(notes, literal.value != implied, owner.kind == TypeKind::bitmask ? "position" : "value",
           std::to_string(literal.value));
  add_note(notes, literal.default_literal, "default_literal");
  add_custom_notes(notes, literal.annotations);
  return notes;
}

Notes notes_of(const Element& element) {
  Notes notes;
  add_holder_notes(notes, element.external, element.try_construct);
  return notes;
}

std::string idl_notes(const Notes& notes) {
  std::string text;
  for (const Note& note : notes) {
    text += '@' + note.name;
    const bool bare = note.parameters.size() == 1 && note.parameters[0].first == "value";
    const char* separator = "(";
    for (const auto& [name, value] : note.parameters) {
      text += std::exchange(separator, ", ") + (bare ? "" : idl_identifier(name) + '=') + value;
    }
    text += note.parameters.empty() ? " " : ") ";
  }
  return text;
}

std::string idl_identifier(std::string_view name) {
  // A name from a minimal TypeObject.
  if (name.starts_with('#')) return "hash_" + std::string(name.substr(1));
  std::string word = ' ' + std::string(name) + ' ';
  for (char& letter : word) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter | 0x20);
  }
  const bool reserved = name.starts_with('_') || idl_keywords.find(word) != std::string_view::npos;
  return (reserved ? "_" : "") + std::string(name);
}

std::string idl_reference(std::string_view name) {
  std::string text;
  for (const std::string_view module : modules_of(name)) text += "::" + idl_identifier(module);
  return text + "::" + idl_identifier(unqualified(name));
}

std::string referenced_name(std::string_view reference) {
  std::string name(reference);
  for (std::size_t at = 0; (at = name.find("::_", at)) != std::string::npos; at += 2)
    name.erase(at + 2, 1);
  return name.starts_with("::") ? name.substr(2) : name;
}

std::string idl_string(std::string_view text) {
  std::string literal = "\"";
  for (const char byte : text) {
    const auto code = static_cast<unsigned char>(byte);
    literal += code >= 0x80 ? std::string(1, byte) : escaped_character(code, '"');
  }
  return literal + '"';
}

std::string idl_value(const Value& value, const Type& type) {
  const Type& actual = resolve(type);
  const bool wide = actual.kind == TypeKind::string16 || actual.kind == TypeKind::char16;
  if (const auto* text = std::get_if<std::string>(&value)) {
    return (wide ? "L" : "") + idl_string(*text);
  }
  const long double number = number_in(value);
  if (actual.kind == TypeKind::boolean) return number != 0 ? "TRUE" : "FALSE";
  if (wide || actual.kind == TypeKind::char8) {
    return (wide ? "L'" : "'") + escaped_character(static_cast<char32_t>(number), '\'') + '\'';
  }
  for (const Literal& literal : actual.literals) {
    if (actual.kind != TypeKind::enumeration || literal.value != number) continue;
    const std::string scope(scope_of(actual.name));
    return idl_reference(scope.empty() ? literal.name : scope + "::" + literal.name);
  }
  if (!is_floating_point(actual.kind)) return number_text(number, TypeKind::int64);
  const std::string text = number_text(number, TypeKind::float64);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string idl_label(std::int64_t label, const Type& union_type) {
  const Type& discriminator = *union_type.discriminator.type;
  const bool is_signed = is_signed_integer(holder_kind(discriminator));
  return idl_value(is_signed ? Value(label) : Value(static_cast<std::uint64_t>(label)),
                   discriminator);
}

std::vector<std::string_view> modules_of(std::string_view name) {
  std::vector<std::string_view> modules;
  for (std::size_t end = 0; (end = name.find("::")) != std::string_view::npos;) {
    modules.push_back(name.substr(0, end));
    name.remove_prefix(end + 2);
  }
  return modules;
}

}  // namespace gannet::xtypes
