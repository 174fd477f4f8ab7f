#include "xtypes/dynamic/dynamic_type.hpp"

#include <algorithm>
#include <set>
#include <tuple>

#include "xtypes/dynamic/shape.hpp"
#include "xtypes/model/validate.hpp"

namespace gannet::xtypes {
namespace {

const Type* keep_in(TypeLibrary& library, const DynamicType& type) {
  if (!type) throw TypeError("a DynamicType is empty");
  return &library.keep(type.share());
}

// Completes a type that has a base, an element or a key.
DynamicType compose(Type type, const DynamicType& part, const DynamicType* key = nullptr) {
  const auto library = std::make_shared<TypeLibrary>();
  (type.kind == TypeKind::alias ? type.base : type.element.type) = keep_in(*library, part);
  if (key) type.key.type = keep_in(*library, *key);
  return library->share(library->add(std::move(type)));
}

class TypeComparison {
 public:
  std::string place;

  bool same(const Type* one, const Type* other) {
    if (one == other) return true;
    if (!one || !other) return false;
    if (!assumed_.emplace(one, other).second) return true;
    const auto facts = [](const Type& type) {
      const bool evolves = is_aggregate(type.kind) || type.kind == TypeKind::enumeration;
      return std::tuple_cat(
          std::tie(type.kind, type.name, type.bit_bound, type.bound, type.dimensions,
                   type.ignore_literal_names, type.topic_name, type.representations),
          std::tuple(evolves ? type.extensibility : Extensibility::final,
                     is_aggregate(type.kind) && type.nested,
                     is_aggregate(type.kind) && type.autoid_hash));
    };
    if (facts(*one) == facts(*other) && same(one->base, other->base) &&
        same(one->element, other->element) && same(one->key, other->key) &&
        same(one->values, other->values) && same(one->literals, other->literals) &&
        same(one->verbatim, other->verbatim) && same(one->annotations, other->annotations) &&
        same(one->discriminator, other->discriminator) && same_members(*one, *other)) {
      return true;
    }
    if (place.empty()) place = one->name;
    return false;
  }

 private:
  template <class Item>
  bool same(const std::vector<Item>& one, const std::vector<Item>& other) {
    return std::ranges::equal(one, other,
                              [&](auto& left, auto& right) { return same(left, right); });
  }
  static bool same(const ValueAnnotations& one, const ValueAnnotations& other) {
    return one.default_value == other.default_value && one.min == other.min &&
           one.max == other.max && one.unit == other.unit;
  }
  static bool same(const Verbatim& one, const Verbatim& other) {
    return one.language == other.language && one.placement == other.placement &&
           one.text == other.text;
  }
  bool same(const Annotation& one, const Annotation& other) {
    return same(one.type, other.type) &&
           std::ranges::is_permutation(one.parameters, other.parameters);
  }
  bool same(const Element& one, const Element& other) {
    return one.try_construct == other.try_construct && one.external == other.external &&
           same(one.type, other.type);
  }
  bool same(const Literal& one, const Literal& other) {
    return one.name == other.name && one.value == other.value &&
           one.default_literal == other.default_literal && same(one.annotations, other.annotations);
  }
  bool same(const Member& one, const Member& other) {
    const auto facts = [](const Member& member) {
      return std::tie(member.hash_id, member.key, member.optional, member.must_understand,
                      member.external, member.non_serialized, member.try_construct, member.labels,
                      member.default_case, member.position, member.bit_count);
    };
    return facts(one) == facts(other) && same(one.values, other.values) &&
           same(one.annotations, other.annotations) && same(one.type, other.type);
  }

  bool same_members(const Type& one, const Type& other) {
    const auto [left, right] =
        std::ranges::mismatch(one.members, other.members, [&](auto& ours, auto& theirs) {
          if (ours.name.empty() && theirs.name.empty()) return ours.bit_count == theirs.bit_count;
          return ours.name == theirs.name && (ours.id == theirs.id || !is_aggregate(one.kind)) &&
                 same(ours, theirs);
        });
    if (left != one.members.end() && place.empty()) place = one.name + '.' + left->name;
    return left == one.members.end() && right == other.members.end();
  }

  std::set<std::pair<const Type*, const Type*>> assumed_;
};

}  // namespace

std::optional<std::string> find_difference(const Type& one, const Type& other) {
  TypeComparison comparison;
  if (comparison.same(&one, &other)) return std::nullopt;
  return comparison.place.empty() ? type_name(one) : comparison.place;
}

DynamicType::DynamicType(std::shared_ptr<const Type> type) {
  if (!type) throw TypeError("a DynamicType cannot be made from a null type");
  validate(*type);
  const Type* description = type.get();
  const auto shapes = std::make_shared<const ShapeSet>(std::move(type));
  type_ = {shapes, description};
  shape_ = &shapes->root();
}

DynamicType DynamicType::primitive(TypeKind kind) {
  return std::shared_ptr<const Type>(std::shared_ptr<void>(), &primitive_type(kind));
}

DynamicType DynamicType::string(std::uint32_t bound) {
  return std::make_shared<const Type>(Type{.kind = TypeKind::string8, .bound = bound});
}

DynamicType DynamicType::wstring(std::uint32_t bound) {
  return std::make_shared<const Type>(Type{.kind = TypeKind::string16, .bound = bound});
}

DynamicType DynamicType::sequence(const DynamicType& element, std::uint32_t bound) {
  return compose({.kind = TypeKind::sequence, .bound = bound}, element);
}

DynamicType DynamicType::array(const DynamicType& element, std::vector<std::uint32_t> dimensions) {
  return compose({.kind = TypeKind::array, .dimensions = std::move(dimensions)}, element);
}

DynamicType DynamicType::map(const DynamicType& key, const DynamicType& element,
                             std::uint32_t bound) {
  return compose({.kind = TypeKind::map, .bound = bound}, element, &key);
}

DynamicType DynamicType::alias(std::string name, const DynamicType& base) {
  return compose({.kind = TypeKind::alias, .name = std::move(name)}, base);
}

const Shape& DynamicType::shape() const {
  if (!type_) throw TypeError("a DynamicType is empty");
  return *shape_;
}

DynamicType DynamicType::part(const Field& field) const {
  DynamicType result;
  result.type_ = {type_, field.declared};
  result.shape_ = field.shape;
  return result;
}

std::string DynamicType::name() const { return type_ ? type_name(*type_) : ""; }

TypeKind DynamicType::kind() const { return type_ ? shape_->kind : TypeKind::none; }

std::size_t DynamicType::member_count() const { return all_members(*shape().type).size(); }

const Member& DynamicType::member_at(std::size_t index) const {
  const std::vector<const Member*> members = all_members(*shape().type);
  if (index < members.size()) return *members[index];
  throw TypeError(name() + " has no member at the index " + std::to_string(index));
}

const Member& DynamicType::member(std::string_view name) const {
  if (const Member* found = find_member(*shape().type, name)) return *found;
  throw TypeError(this->name() + " has no member '" + std::string(name) + "'");
}

const Member& DynamicType::member_by_id(std::uint32_t id) const {
  if (const Field* found = shape().field_by_id(id); found && found->member) return *found->member;
  throw TypeError(name() + " has no member with the id " + std::to_string(id));
}

DynamicType DynamicType::member_type(std::string_view name) const {
  if (const Field* found = shape().field_by_name(name)) return part(*found);
  throw TypeError(this->name() + " has no member '" + std::string(name) + "'");
}

DynamicType DynamicType::element_type() const {
  if (!shape().element.shape) throw TypeError(name() + " has no elements");
  return part(shape_->element);
}

bool DynamicType::operator==(const DynamicType& other) const {
  return TypeComparison().same(type_.get(), other.type_.get());
}

}  // namespace gannet::xtypes
