#include <algorithm>

#include "xtypes/dynamic/dynamic_type.hpp"
#include "xtypes/model/validate.hpp"

namespace gannet::xtypes {
namespace {

void require_kind(bool holds, const Type& type, const char* addition) {
  if (!holds) throw TypeError("'" + type.name + "': this kind of type takes no " + addition);
}

}  // namespace

DynamicTypeBuilder::DynamicTypeBuilder(TypeKind kind, std::string name)
    : type_{.kind = kind, .name = std::move(name)} {}

DynamicTypeBuilder::DynamicTypeBuilder(const DynamicType& type) {
  type_ = *keep(type);
  // The new version must refer to itself, and not to the old one.
  for (const Member& member : type_.members) {
    if (member.type == &*type) {
      self_references_.push_back({member.name});
    } else if (member.type->kind == TypeKind::sequence && member.type->element.type == &*type) {
      self_references_.push_back({member.name, member.type->bound});
    }
  }
}

DynamicTypeBuilder DynamicTypeBuilder::structure(std::string name, Extensibility extensibility,
                                                 const DynamicType& base) {
  DynamicTypeBuilder builder(TypeKind::structure, std::move(name));
  builder.type_.extensibility = extensibility;
  if (base) builder.type_.base = builder.keep(base);
  return builder;
}

DynamicTypeBuilder DynamicTypeBuilder::union_(std::string name, const DynamicType& discriminator,
                                              Extensibility extensibility) {
  DynamicTypeBuilder builder(TypeKind::union_, std::move(name));
  builder.type_.extensibility = extensibility;
  builder.type_.discriminator = {.name = "discriminator", .type = builder.keep(discriminator)};
  return builder;
}

DynamicTypeBuilder DynamicTypeBuilder::enumeration(std::string name, std::uint16_t bit_bound) {
  DynamicTypeBuilder builder(TypeKind::enumeration, std::move(name));
  builder.type_.bit_bound = bit_bound;
  return builder;
}

DynamicTypeBuilder DynamicTypeBuilder::bitmask(std::string name, std::uint16_t bit_bound) {
  DynamicTypeBuilder builder = enumeration(std::move(name), bit_bound);
  builder.type_.kind = TypeKind::bitmask;
  return builder;
}

DynamicTypeBuilder DynamicTypeBuilder::bitset(std::string name) {
  return {TypeKind::bitset, std::move(name)};
}

DynamicTypeBuilder DynamicTypeBuilder::annotation(std::string name) {
  return {TypeKind::annotation, std::move(name)};
}

const Type* DynamicTypeBuilder::keep(const DynamicType& type) {
  if (!type) throw TypeError("'" + type_.name + "': a DynamicType is empty");
  return kept_.emplace_back(type.share()).get();
}

Member& DynamicTypeBuilder::append(std::string name, const Type* type) {
  const Member* last = type_.members.empty() ? nullptr : &type_.members.back();
  if (const auto inherited =
          !last && type_.base ? all_members(*type_.base) : std::vector<const Member*>();
      !inherited.empty()) {
    last = inherited.back();
  }
  std::uint32_t id = last ? last->id + 1 : type_.kind == TypeKind::union_ ? 1 : 0;
  if (type_.autoid_hash) id = hashed_member_id(name);
  return type_.members.emplace_back(Member{.name = std::move(name), .type = type, .id = id});
}

Member& DynamicTypeBuilder::add_member(std::string name, const DynamicType& type) {
  require_kind(type_.kind == TypeKind::structure || type_.kind == TypeKind::annotation, type_,
               "member");
  return append(std::move(name), keep(type));
}

Member& DynamicTypeBuilder::add_case(std::string name, const DynamicType& type,
                                     std::vector<std::int64_t> labels) {
  require_kind(type_.kind == TypeKind::union_, type_, "case");
  Member& member = append(std::move(name), keep(type));
  member.default_case = labels.empty();
  member.labels = std::move(labels);
  return member;
}

Member& DynamicTypeBuilder::add_field(std::string name, std::uint8_t bit_count) {
  require_kind(type_.kind == TypeKind::bitset, type_, "bit field");
  const TypeKind holder = bit_count == 1
                              ? TypeKind::boolean
                              : holder_kind({.kind = TypeKind::bitset, .bit_bound = bit_count});
  Member& field = append(std::move(name), &primitive_type(holder));
  field.id = field.position = type_.bit_bound;
  field.bit_count = bit_count;
  type_.bit_bound = static_cast<std::uint16_t>(type_.bit_bound + bit_count);
  return field;
}

Literal& DynamicTypeBuilder::add_literal(std::string name, std::optional<std::int32_t> value) {
  require_kind(type_.kind == TypeKind::enumeration || type_.kind == TypeKind::bitmask, type_,
               "literal");
  if (!value && !type_.literals.empty()) {
    require_kind(type_.literals.back().value != INT32_MAX, type_, "larger literal");
    value = type_.literals.back().value + 1;
  }
  return type_.literals.emplace_back(Literal{std::move(name), value.value_or(0)});
}

Member& DynamicTypeBuilder::add_sequence_of_self(std::string name, std::uint32_t bound) {
  require_kind(is_aggregate(type_.kind), type_, "member");
  self_references_.push_back({name, bound});
  return append(std::move(name), nullptr);
}

Member& DynamicTypeBuilder::add_optional_self(std::string name) {
  require_kind(type_.kind == TypeKind::structure, type_, "optional member");
  self_references_.push_back({name});
  Member& member = append(std::move(name), nullptr);
  member.optional = member.external = true;
  return member;
}

Annotation DynamicTypeBuilder::apply(const DynamicType& annotation,
                                     std::vector<std::pair<std::string, Value>> parameters) {
  if (annotation.kind() != TypeKind::annotation) {
    throw TypeError("'" + annotation.name() + "' is not an annotation");
  }
  for (const auto& [name, value] : parameters) {
    if (!is_value_of(value, *annotation.member(name).type)) {
      throw TypeError("'" + annotation.name() + "': the value does not fit '" + name + "'");
    }
  }
  return {keep(annotation), std::move(parameters)};
}

DynamicType DynamicTypeBuilder::build() const {
  const auto library = std::make_shared<TypeLibrary>();
  for (const auto& kept : kept_) library->keep(kept);
  Type& type = library->add(type_);
  for (Member& member : type.members) {
    if (member.hash_id) {
      member.id = hashed_member_id(member.hash_id->empty() ? member.name : *member.hash_id);
    }
    const auto self = std::ranges::find(self_references_, member.name, &SelfReference::member);
    if (self == self_references_.end()) continue;
    member.type = self->sequence_bound ? &library->sequence(type, *self->sequence_bound) : &type;
  }
  return library->share(type);
}

}  // namespace gannet::xtypes
