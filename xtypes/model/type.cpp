#include "xtypes/model/type.hpp"

#include <algorithm>
#include <array>
#include <unordered_set>

#include "xtypes/model/digest.hpp"

namespace gannet::xtypes {
namespace {

struct PrimitiveFacts {
  std::size_t size;
  const char* name;
};

// Indexed by TypeKind.
constexpr std::array<PrimitiveFacts, 0x12> primitive_facts{{
    {0, "none"},
    {1, "boolean"},
    {1, "octet"},
    {2, "int16"},
    {4, "int32"},
    {8, "int64"},
    {2, "uint16"},
    {4, "uint32"},
    {8, "uint64"},
    {4, "float"},
    {8, "double"},
    {16, "long double"},
    {1, "int8"},
    {1, "uint8"},
    {0, "none"},
    {0, "none"},
    {1, "char"},
    {2, "wchar"},
}};

const Type* inherited_type(const Type& type) noexcept {
  return type.base ? &resolve(*type.base) : nullptr;
}

void collect_reachable(const Type* type, std::unordered_set<const Type*>& seen,
                       std::vector<const Type*>& order) {
  if (!type || !seen.insert(type).second) return;
  const auto visit_annotations = [&](const std::vector<Annotation>& annotations) {
    for (const Annotation& annotation : annotations)
      collect_reachable(annotation.type, seen, order);
  };
  for (const Type* part :
       {type->base, type->discriminator.type, type->key.type, type->element.type}) {
    collect_reachable(part, seen, order);
  }
  for (const Member& member : type->members) {
    collect_reachable(member.type, seen, order);
    visit_annotations(member.annotations);
  }
  for (const Literal& literal : type->literals) visit_annotations(literal.annotations);
  visit_annotations(type->discriminator.annotations);
  visit_annotations(type->annotations);
  order.push_back(type);
}

}  // namespace

const Type& primitive_type(TypeKind kind) {
  // Never destroyed: static objects elsewhere may hold types until the very end.
  static const auto* const types = [] {
    auto* all = new std::array<Type, primitive_facts.size()>;
    for (std::size_t i = 0; i < all->size(); ++i) (*all)[i].kind = static_cast<TypeKind>(i);
    return all;
  }();
  if (!is_primitive(kind)) {
    throw TypeError("type kind " + std::to_string(static_cast<int>(kind)) + " is not a primitive");
  }
  return (*types)[static_cast<std::size_t>(kind)];
}

std::size_t primitive_size(TypeKind kind) noexcept {
  const auto index = static_cast<std::size_t>(kind);
  return index < primitive_facts.size() ? primitive_facts[index].size : 0;
}

bool is_signed_integer(TypeKind kind) noexcept {
  using enum TypeKind;
  return kind == int8 || kind == int16 || kind == int32 || kind == int64;
}

bool is_unsigned_integer(TypeKind kind) noexcept {
  using enum TypeKind;
  return kind == byte || kind == uint8 || kind == uint16 || kind == uint32 || kind == uint64;
}

bool is_floating_point(TypeKind kind) noexcept {
  using enum TypeKind;
  return kind == float32 || kind == float64 || kind == float128;
}

const Type& resolve(const Type& type) noexcept {
  const Type* result = &type;
  while (result->kind == TypeKind::alias) result = result->base;
  return *result;
}

TypeKind holder_kind(const Type& type) noexcept {
  using enum TypeKind;
  const Type& actual = resolve(type);
  const unsigned bits = actual.bit_bound;
  if (actual.kind == enumeration) return bits <= 8 ? int8 : bits <= 16 ? int16 : int32;
  if (actual.kind == bitmask || actual.kind == bitset) {
    return bits <= 8 ? uint8 : bits <= 16 ? uint16 : bits <= 32 ? uint32 : uint64;
  }
  return is_primitive(actual.kind) ? actual.kind : none;
}

std::uint64_t element_count(const Type& array) noexcept {
  std::uint64_t count = 1;
  for (const std::uint32_t dimension : array.dimensions) {
    if (__builtin_mul_overflow(count, dimension, &count)) return UINT64_MAX;
  }
  return count;
}

std::vector<const Member*> all_members(const Type& type) {
  const Type& actual = resolve(type);
  std::vector<const Member*> members;
  if (actual.base) members = all_members(*actual.base);
  for (const Member& member : actual.members) members.push_back(&member);
  return members;
}

const Member* find_member(const Type& type, std::string_view name) noexcept {
  for (const Type* owner = &resolve(type); owner; owner = inherited_type(*owner)) {
    for (const Member& member : owner->members) {
      if (member.name == name) return &member;
    }
  }
  return nullptr;
}

const Member* select_case(const Type& union_type, std::int64_t discriminator) noexcept {
  const Member* fallback = nullptr;
  for (const Member& member : resolve(union_type).members) {
    if (std::ranges::find(member.labels, discriminator) != member.labels.end()) return &member;
    if (member.default_case) fallback = &member;
  }
  return fallback;
}

std::optional<std::int64_t> unused_label(const Type& union_type) {
  std::unordered_set<std::int64_t> used;
  for (const Member& member : resolve(union_type).members) {
    used.insert(member.labels.begin(), member.labels.end());
  }
  const Type& discriminator = resolve(*resolve(union_type).discriminator.type);
  if (discriminator.kind == TypeKind::enumeration) {
    for (const Literal& literal : discriminator.literals) {
      if (!used.contains(literal.value)) return literal.value;
    }
    return std::nullopt;
  }
  const TypeKind holder = holder_kind(discriminator);
  const std::int64_t count = holder == TypeKind::boolean
                                 ? 2
                                 : std::int64_t{1}
                                       << 8 * std::min<std::size_t>(primitive_size(holder), 4);
  for (std::int64_t i = 0; i < count; ++i) {
    const std::int64_t label = is_signed_integer(holder) && i >= count / 2 ? i - count : i;
    if (!used.contains(label)) return label;
  }
  return std::nullopt;
}

std::int64_t default_label(const Type& union_type) {
  const Type& type = resolve(union_type);
  if (const auto stated = effective_values(type.discriminator).default_value)
    return label_of(*stated).value_or(0);
  const bool is_unsigned = holder_kind(*type.discriminator.type) == TypeKind::uint64;
  std::optional<std::int64_t> lowest;
  for (const Member& member : type.members) {
    if (member.default_case) {
      if (const auto unused = unused_label(type)) return *unused;
    }
    for (const std::int64_t label : member.labels) {
      const bool wraps = is_unsigned && lowest && (label < 0) != (*lowest < 0);
      if (!lowest || (label < *lowest) != wraps) lowest = label;
    }
  }
  return lowest.value_or(0);
}

std::optional<std::int64_t> label_of(const Value& value) noexcept {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? 1 : 0;
  if (const auto* number = std::get_if<std::int64_t>(&value)) return *number;
  if (const auto* number = std::get_if<std::uint64_t>(&value))
    return static_cast<std::int64_t>(*number);
  return std::nullopt;
}

const Literal& default_literal(const Type& enumeration) {
  const std::vector<Literal>& literals = resolve(enumeration).literals;
  const auto marked = std::ranges::find_if(literals, &Literal::default_literal);
  return marked != literals.end() ? *marked : literals.at(0);
}

ValueAnnotations effective_values(const Member& member) {
  ValueAnnotations values = member.values;
  for (const Type* type = member.type; type->kind == TypeKind::alias; type = type->base) {
    if (!values.default_value) values.default_value = type->values.default_value;
    if (!values.min) values.min = type->values.min;
    if (!values.max) values.max = type->values.max;
    if (values.unit.empty()) values.unit = type->values.unit;
  }
  return values;
}

bool has_key(const Type& type) noexcept {
  for (const Type* owner = &resolve(type); owner; owner = inherited_type(*owner)) {
    if (owner->discriminator.key || std::ranges::any_of(owner->members, &Member::key)) return true;
  }
  return false;
}

std::vector<const Member*> key_members(const Type& structure) {
  std::vector<const Member*> members = all_members(structure);
  const bool marked = has_key(structure);
  std::erase_if(members, [&](const Member* member) {
    return marked ? !member->key : member->non_serialized;
  });
  std::ranges::sort(members, {}, &Member::id);
  return members;
}

std::uint32_t hashed_member_id(std::string_view name) noexcept {
  const auto digest = md5(std::as_bytes(std::span(name)));
  std::uint32_t id = 0;
  for (int i = 3; i >= 0; --i) id = id << 8 | std::to_integer<std::uint32_t>(digest[i]);
  return id & max_member_id;
}

std::string type_name(const Type& type) {
  if (!type.name.empty()) return type.name;
  const std::string bound = std::to_string(type.bound);
  const std::string end = type.bound == 0 ? ">" : ", " + bound + ">";
  switch (type.kind) {
    case TypeKind::string8:
      return type.bound == 0 ? "string" : "string<" + bound + ">";
    case TypeKind::string16:
      return type.bound == 0 ? "wstring" : "wstring<" + bound + ">";
    case TypeKind::sequence:
      return "sequence<" + type_name(*type.element.type) + end;
    case TypeKind::map:
      return "map<" + type_name(*type.key.type) + ", " + type_name(*type.element.type) + end;
    case TypeKind::array: {
      std::string name = type_name(*type.element.type);
      for (const std::uint32_t dimension : type.dimensions) {
        name.append("[").append(std::to_string(dimension)).append("]");
      }
      return name;
    }
    default:
      return is_primitive(type.kind) ? primitive_facts[static_cast<std::size_t>(type.kind)].name
                                     : "(unnamed)";
  }
}

std::string_view unqualified(std::string_view name) noexcept {
  const std::size_t separator = name.rfind("::");
  return separator == std::string_view::npos ? name : name.substr(separator + 2);
}

std::string_view scope_of(std::string_view name) noexcept {
  const std::size_t separator = name.rfind("::");
  return name.substr(0, separator == std::string_view::npos ? 0 : separator);
}

bool is_ros2_type(const Type& type) noexcept {
  return unqualified(scope_of(type.name)) == "dds_" && type.name.ends_with('_');
}

std::vector<const Type*> reachable_types(const Type& type) {
  std::unordered_set<const Type*> seen;
  std::vector<const Type*> order;
  collect_reachable(&type, seen, order);
  return order;
}

}  // namespace gannet::xtypes
