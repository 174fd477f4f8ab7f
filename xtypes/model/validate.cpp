#include "xtypes/model/validate.hpp"

#include <algorithm>
#include <unordered_map>
#include <unordered_set>

#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

// Aliases and bases are no level of a sample, but they too take stack to follow.
constexpr unsigned max_reference_chain = 4 * max_nesting;

bool is_collection_kind(TypeKind kind) {
  return kind == TypeKind::sequence || kind == TypeKind::array || kind == TypeKind::map;
}

bool is_discrete(const Type& type) {
  const TypeKind holder = holder_kind(type);
  return holder != TypeKind::none && !is_floating_point(holder) &&
         resolve(type).kind != TypeKind::bitset;
}

Value label_value(std::int64_t label, const Type& discriminator) {
  const TypeKind holder = holder_kind(discriminator);
  if (holder == TypeKind::boolean && (label == 0 || label == 1)) return label == 1;
  if (is_signed_integer(holder)) return label;
  return static_cast<std::uint64_t>(label);
}

// Three passes, each relying on those before: the graph can be followed; it has no endless
// by-value cycle; each type keeps the rules of its kind.
class Validator {
 public:
  void run(std::span<const Type* const> types) {
    for (const Type* type : types) follow(type, {}, 0);
    for (const auto& [type, place] : found_) check_ends(*type, place);
    for (const auto& [type, place] : found_) size_by_value(*type, place, 0);
    for (const auto& [type, place] : found_) check_rules(*type, place);
  }

 private:
  struct Place {
    const Type* type = nullptr;
    const Member* member = nullptr;
  };
  struct Height {
    unsigned levels = 0;
    unsigned references = 0;
  };

  static void require(bool holds, Place place, std::string_view rule,
                      std::string_view detail = {}) {
    if (holds) return;
    std::string text = place.type ? "'" + place.type->name + "'" : "type";
    if (place.member && !place.member->name.empty())
      text += ", member '" + place.member->name + "'";
    throw InvalidType(text.append(": ").append(rule).append(detail), place.type, place.member);
  }

  Height follow(const Type* type, Place place, unsigned depth) {
    constexpr std::string_view too_deep = "types nest deeper than the limit of 64 levels";
    require(type != nullptr, place, "a type is missing");
    if (!type->name.empty()) place = {type};
    // A type that is still being followed counts as flat, which cuts each cycle.
    if (const auto [known, added] = heights_.try_emplace(type); !added) return known->second;
    require(depth < max_reference_chain, place, too_deep);
    Height height;
    const auto part = [&](const Type* next, Place from, unsigned levels) {
      const Height below = follow(next, from, depth + 1);
      height.levels = std::max(height.levels, below.levels + levels);
      height.references = std::max(height.references, below.references + 1);
    };
    const auto annotations = [&](const std::vector<Annotation>& uses) {
      for (const Annotation& use : uses) follow(use.type, place, depth + 1);
    };
    if (type->base || type->kind == TypeKind::alias) part(type->base, place, 0);
    if (type->discriminator.type || type->kind == TypeKind::union_)
      part(type->discriminator.type, place, 1);
    if (type->key.type || type->kind == TypeKind::map) part(type->key.type, place, 1);
    if (type->element.type || is_collection_kind(type->kind)) part(type->element.type, place, 1);
    for (const Member& member : type->members) {
      part(member.type, {type, &member}, is_aggregate(type->kind) ? 1 : 0);
      annotations(member.annotations);
    }
    for (const Literal& literal : type->literals) annotations(literal.annotations);
    annotations(type->discriminator.annotations);
    annotations(type->annotations);
    require(height.levels <= max_nesting && height.references < max_reference_chain, place,
            too_deep);
    found_.emplace_back(type, place);
    return heights_[type] = height;
  }

  // Only a member may close a cycle.
  static void check_ends(const Type& start, Place place) {
    unsigned steps = 0;
    for (const Type* type = &start; type;
         type = is_collection_kind(type->kind) ? type->element.type : type->base) {
      require(++steps <= max_reference_chain, place, "it is defined in terms of itself");
    }
  }

  std::uint64_t size_by_value(const Type& type, Place place, unsigned depth) {
    constexpr std::uint64_t in_progress = UINT64_MAX;
    if (const auto [known, added] = sizes_.try_emplace(&type, in_progress); !added) {
      require(known->second != in_progress, place,
              "the type contains itself; make a member @external or @optional, or a sequence");
      return known->second;
    }
    if (!type.name.empty()) place = {&type};
    require(depth < max_reference_chain, place, "types nest deeper than the limit of 64 levels");
    std::uint64_t size = primitive_size(holder_kind(type));
    if (type.kind == TypeKind::alias || (type.kind == TypeKind::structure && type.base)) {
      size = size_by_value(*type.base, place, depth + 1);
    } else if (type.kind == TypeKind::array) {
      const std::uint64_t each =
          type.element.external ? 4 : size_by_value(*type.element.type, place, depth + 1);
      size = std::min(element_count(type), max_type_size + 1) * std::max<std::uint64_t>(each, 1);
    } else if (size == 0 && !is_aggregate(type.kind)) {
      size = 4;
    }
    for (const Member& member : type.members) {
      if (!is_aggregate(type.kind) || member.external || member.optional) continue;
      const std::uint64_t each = size_by_value(*member.type, {&type, &member}, depth + 1);
      size = type.kind == TypeKind::union_ ? std::max(size, each) : size + each;
    }
    require(size <= max_type_size, place, "the type is larger than the limit of 1 GiB");
    return sizes_[&type] = size;
  }

  static void check_rules(const Type& type, Place place) {
    using enum TypeKind;
    const bool anonymous = is_primitive(type.kind) || is_collection_kind(type.kind) ||
                           type.kind == string8 || type.kind == string16;
    require(anonymous || !type.name.empty(), place, "a constructed type needs a name");
    require(!type.base || type.kind == alias || type.kind == structure || type.kind == bitset,
            place, "only structures and bitsets inherit");
    require(!type.base || type.kind == alias || resolve(*type.base).kind == type.kind, place,
            "the base is another kind of type");
    switch (type.kind) {
      case alias:
        return check_values(type.values, type, place);
      case enumeration:
      case bitmask:
        return check_literals(type);
      case structure:
        return check_structure(type);
      case union_:
        return check_union(type);
      case bitset:
        return check_bitset(type);
      case annotation:
        return check_members(type);
      case array:
        return require(!type.dimensions.empty() && element_count(type) > 0, place,
                       "an array's dimensions must be positive");
      case map: {
        const TypeKind key = resolve(*type.key.type).kind;
        return require((is_discrete(*type.key.type) || key == string8 || key == string16) &&
                           !type.key.external,
                       place, "a map's key must be an integer, a character, an enum or a string");
      }
      default:
        require(anonymous, place, "unknown kind of type");
    }
  }

  static void check_values(const ValueAnnotations& values, const Type& type, Place place) {
    const TypeKind kind = resolve(type).kind;
    const bool numeric =
        is_signed_integer(kind) || is_unsigned_integer(kind) || is_floating_point(kind);
    require(numeric || (!values.min && !values.max), place,
            "only numbers have a @min, a @max or a @range");
    for (const auto* value : {&values.default_value, &values.min, &values.max}) {
      require(!*value || is_value_of(**value, type), place,
              "an annotation's value does not fit the type");
    }
    require(!values.min || !values.max || *values.min <= *values.max, place, "@min is above @max");
    if (!values.default_value) return;
    require((!values.min || *values.min <= *values.default_value) &&
                (!values.max || *values.default_value <= *values.max),
            place, "@default is outside the range");
  }

  static void check_literals(const Type& type) {
    const Place place{&type};
    const bool is_enum = type.kind == TypeKind::enumeration;
    require(type.bit_bound >= 1 && type.bit_bound <= (is_enum ? 32 : 64), place,
            "@bit_bound must be from 1 to ", is_enum ? "32" : "64");
    require(!is_enum || !type.literals.empty(), place, "an enum needs a literal");
    require(std::ranges::count_if(type.literals, &Literal::default_literal) <= 1, place,
            "more than one literal is the @default_literal");
    std::unordered_set<std::string_view> names;
    std::unordered_set<std::int32_t> values;
    for (const Literal& literal : type.literals) {
      require(names.insert(literal.name).second, place, "two literals are named ", literal.name);
      require(values.insert(literal.value).second, place, "an earlier literal has the value of ",
              literal.name);
      const bool fits =
          is_enum ? is_value_of(std::int64_t{literal.value}, primitive_type(holder_kind(type)))
                  : literal.value >= 0 && literal.value < type.bit_bound;
      require(fits, place, "@bit_bound leaves no room for ", literal.name);
    }
  }

  static void check_members(const Type& type) {
    std::unordered_set<std::string_view> names;
    std::unordered_set<std::uint32_t> ids;
    for (const Member* member : all_members(type)) {
      const Place place{&type, member};
      const bool padding = member->name.empty();
      require(!padding || type.kind == TypeKind::bitset, place, "a member needs a name");
      require(padding || names.insert(member->name).second, place, "another member has this name");
      require(resolve(*member->type).kind != TypeKind::annotation, place,
              "an annotation is not a type");
      check_values(effective_values(*member), *member->type, place);
      if (!is_aggregate(type.kind)) continue;
      require(member->id <= max_member_id, place, "a member id must be at most 268435455");
      require(ids.insert(member->id).second, place, "another member has the id ",
              std::to_string(member->id));
    }
  }

  static void check_structure(const Type& type) {
    check_members(type);
    require(!type.base || resolve(*type.base).extensibility == type.extensibility, {&type},
            "a structure must have the extensibility of its base");
    for (const Member& member : type.members) {
      require(!member.key || !member.optional, {&type, &member}, "a key cannot be @optional");
      require(!member.key || !member.non_serialized, {&type, &member},
              "a key cannot be @non_serialized");
    }
  }

  static void check_union(const Type& type) {
    const Type& discriminator = *type.discriminator.type;
    require(is_discrete(discriminator), {&type},
            "a discriminator must be an integer, a character, a boolean, an enum or a bitmask");
    require(!type.members.empty(), {&type}, "a union needs a case");
    check_values(type.discriminator.values, discriminator, {&type});
    check_members(type);
    std::unordered_set<std::int64_t> labels;
    bool has_default = false;
    for (const Member& member : type.members) {
      const Place place{&type, &member};
      require(!member.key && !member.optional && !member.non_serialized, place,
              "a union's case cannot be @key, @optional or @non_serialized");
      require(member.id != 0 || type.extensibility != Extensibility::mutable_, place,
              "the id 0 is the discriminator's");
      require(member.default_case || !member.labels.empty(), place, "a case needs a label");
      require(!member.default_case || !std::exchange(has_default, true), place,
              "a second default case");
      require(!member.labels.empty() || unused_label(type), place,
              "no value is left for the default case");
      for (const std::int64_t label : member.labels) {
        const std::string text = std::to_string(label);
        require(labels.insert(label).second, place, "another case has the label ", text);
        require(is_value_of(label_value(label, discriminator), discriminator), place,
                "the discriminator cannot hold the label ", text);
      }
    }
  }

  static void check_bitset(const Type& type) {
    check_members(type);
    require(type.bit_bound <= 64, {&type}, "a bitset holds at most 64 bits");
    unsigned next = 0;
    for (const Member* field : all_members(type)) {
      const Place place{&type, field};
      const TypeKind kind = resolve(*field->type).kind;
      require(kind == TypeKind::boolean || is_signed_integer(kind) || is_unsigned_integer(kind),
              place, "a bitfield must be a boolean or an integer");
      const std::size_t room = kind == TypeKind::boolean ? 1 : 8 * primitive_size(kind);
      require(field->bit_count >= 1 && field->bit_count <= room, place,
              "the width does not fit the bitfield's type");
      require(field->position >= next, place, "bitfields overlap");
      next = field->position + field->bit_count;
      require(next <= type.bit_bound, place, "the bitfield lies outside the bitset");
    }
  }

  std::unordered_map<const Type*, Height> heights_;
  std::unordered_map<const Type*, std::uint64_t> sizes_;
  std::vector<std::pair<const Type*, Place>> found_;
};

}  // namespace

void validate(std::span<const Type* const> types) { Validator().run(types); }

void validate(const Type& type) {
  const Type* const only = &type;
  validate({&only, 1});
}

bool is_value_of(const Value& value, const Type& type) {
  const Type& actual = resolve(type);
  const TypeKind holder = holder_kind(actual);
  const std::size_t bits = 8 * primitive_size(holder);
  if (const auto* text = std::get_if<std::string>(&value)) {
    if (actual.kind != TypeKind::string8 && actual.kind != TypeKind::string16) return false;
    const std::size_t length =
        actual.kind == TypeKind::string8 ? text->size() : to_utf16(*text).size();
    return actual.bound == 0 || length <= actual.bound;
  }
  if (const auto* real = std::get_if<double>(&value)) {
    constexpr double largest_float = 0x1.ffffffp127;  // from here on, rounding gives infinity
    return is_floating_point(holder) &&
           (holder != TypeKind::float32 || (*real < largest_float && *real > -largest_float));
  }
  if (const auto* number = std::get_if<std::int64_t>(&value)) {
    if (actual.kind == TypeKind::enumeration) {
      return std::ranges::find(actual.literals, *number, &Literal::value) != actual.literals.end();
    }
    return is_signed_integer(holder) && (*number >> (bits - 1) == 0 || *number >> (bits - 1) == -1);
  }
  if (const auto* number = std::get_if<std::uint64_t>(&value)) {
    const bool is_unsigned =
        is_unsigned_integer(holder) || holder == TypeKind::char8 || holder == TypeKind::char16;
    return is_unsigned && *number >> (bits - 1) <= 1;
  }
  return holder == TypeKind::boolean;
}

}  // namespace gannet::xtypes
