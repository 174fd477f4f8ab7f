#include "xtypes/dynamic/shape.hpp"

#include <algorithm>
#include <unordered_set>

#include "xtypes/dynamic/node.hpp"

namespace gannet::xtypes {
namespace {

// The fields that hold a value in the shape's default.
std::vector<const Field*> default_fields(const Shape& shape) {
  if (shape.kind == TypeKind::array) return {&shape.element};
  std::vector<const Field*> fields;
  if (!is_aggregate(shape.kind)) return fields;
  const Field* selected =
      shape.kind == TypeKind::union_ ? shape.selected_case(shape.default_discriminator) : nullptr;
  for (const Field& field : shape.fields) {
    const bool held =
        shape.kind == TypeKind::structure || &field == selected || shape.index_of(field) == 0;
    if (held && field.present_by_default()) fields.push_back(&field);
  }
  return fields;
}

bool default_contains(const Shape& start, const Shape& wanted) {
  std::unordered_set<const Shape*> seen;
  for (std::vector<const Shape*> unvisited{&start}; !unvisited.empty();) {
    const Shape* shape = unvisited.back();
    unvisited.pop_back();
    if (shape == &wanted) return true;
    if (!seen.insert(shape).second) continue;
    for (const Field* field : default_fields(*shape)) unvisited.push_back(field->shape);
  }
  return false;
}

bool held_externally(const Field& field) {
  bool external = field.member && field.member->external;
  for (const Shape* shape = field.shape; shape->kind == TypeKind::array;
       shape = shape->element.shape) {
    external = external || shape->type->element.external;
  }
  return external;
}

}  // namespace

long double number_in(const Value& value) noexcept {
  if (const auto* truth = std::get_if<bool>(&value)) return *truth ? 1 : 0;
  if (const auto* number = std::get_if<std::int64_t>(&value)) return *number;
  if (const auto* number = std::get_if<std::uint64_t>(&value)) return *number;
  const auto* real = std::get_if<double>(&value);
  return real ? *real : 0;
}

const Field* Shape::field_by_id(std::uint32_t id, std::size_t hint) const noexcept {
  if (hint < fields.size() && fields[hint].id == id) return &fields[hint];
  const auto found = std::ranges::find(fields, id, &Field::id);
  return found == fields.end() ? nullptr : &*found;
}

const Field* Shape::field_by_name(std::string_view name) const noexcept {
  const auto found = std::ranges::find(fields, name, &Field::name);
  return found == fields.end() ? nullptr : &*found;
}

const Field* Shape::selected_case(std::int64_t discriminator) const noexcept {
  const Member* member = select_case(*type, discriminator);
  return member ? &fields[1 + static_cast<std::size_t>(member - type->members.data())] : nullptr;
}

ShapeSet::ShapeSet(std::shared_ptr<const Type> type) : type_(std::move(type)) {
  shape_of(*type_);
  // Filling a shape appends those that it refers to.
  for (std::size_t filled = 0; filled < shapes_.size();) add_fields(shapes_[filled++]);
  for (Shape& shape : shapes_) {
    for (Field& field : shape.fields) {
      field.endless = held_externally(field) && default_contains(*field.shape, shape);
    }
  }
  for (Shape& shape : shapes_) measure(shape);
}

Shape& ShapeSet::shape_of(const Type& type) {
  const Type& actual = resolve(type);
  Shape*& shape = by_type_[&actual];
  if (!shape) {
    const TypeKind holder = holder_kind(actual);
    shape = &shapes_.emplace_back(Shape{&actual, actual.kind, holder, primitive_size(holder)});
    shape->self = {shape, &actual};
    shape->ros2 = is_ros2_type(actual);
  }
  return *shape;
}

Field ShapeSet::field_of(const Member& member) {
  ValueAnnotations values = effective_values(member);
  Field field{.shape = &shape_of(*member.type),
              .declared = member.type,
              .member = &member,
              .name = member.name,
              .id = member.id,
              .try_construct = member.try_construct,
              .key = member.key,
              .optional = member.optional,
              .must_understand = member.must_understand || member.key,
              .serialized = !member.non_serialized,
              .position = static_cast<std::uint8_t>(member.position),
              .bit_count = member.bit_count,
              .default_value = std::move(values.default_value)};
  // The limits of a float are floats, or a @max of 0.1 would refuse 0.1.
  const auto limit = [&](const Value& value) -> long double {
    const long double number = number_in(value);
    return field.shape->kind == TypeKind::float32 ? static_cast<float>(number) : number;
  };
  if (values.min) field.min = limit(*values.min);
  if (values.max) field.max = limit(*values.max);
  return field;
}

Field ShapeSet::field_of(const Element& element) {
  // What an alias says of its values holds for members only.
  return {.shape = &shape_of(*element.type),
          .declared = element.type,
          .try_construct = element.try_construct};
}

void ShapeSet::add_fields(Shape& shape) {
  const Type& type = *shape.type;
  if (shape.is_string()) {
    const TypeKind character = type.kind == TypeKind::string8 ? TypeKind::char8 : TypeKind::char16;
    shape.element = field_of(Element{&primitive_type(character)});
  } else if (shape.is_list() || type.kind == TypeKind::map) {
    shape.element = field_of(type.element);
    if (type.kind == TypeKind::map) shape.key = field_of(type.key);
    if (type.kind == TypeKind::array) shape.array_length = element_count(type);
  } else if (type.kind == TypeKind::bitmask) {
    shape.element = field_of(Element{&primitive_type(TypeKind::boolean)});
    shape.element.bit_count = 1;
    for (const Literal& literal : type.literals) {
      Field& flag = shape.fields.emplace_back(shape.element);
      flag.name = literal.name;
      flag.id = flag.position = static_cast<std::uint8_t>(literal.value);
    }
  } else if (type.kind == TypeKind::union_) {
    add_cases(shape);
  } else if (type.kind == TypeKind::structure || type.kind == TypeKind::bitset) {
    for (const Member* member : all_members(type)) {
      if (member->name.empty()) continue;
      shape.fields.push_back(field_of(*member));
      if (type.kind != TypeKind::bitset) continue;
      shape.named_bits |= UINT64_MAX >> (64 - member->bit_count) << member->position;
    }
    if (type.kind == TypeKind::bitset) return;
    std::unordered_map<const Member*, std::size_t> indices;
    for (const Field& field : shape.fields) indices[field.member] = shape.index_of(field);
    for (const Member* member : key_members(type)) shape.key_order.push_back(indices[member]);
  }
}

void ShapeSet::add_cases(Shape& shape) {
  const Type& type = *shape.type;
  Field discriminator = field_of(type.discriminator);
  discriminator.name = find_member(type, "discriminator") ? "_d" : "discriminator";
  discriminator.id = 0;
  discriminator.must_understand = true;
  shape.fields.push_back(discriminator);

  for (const Member& member : type.members) {
    shape.fields.push_back(field_of(member));
    if (member.default_case) shape.default_case_label = unused_label(type).value_or(0);
  }
  shape.default_discriminator = default_label(type);
}

void ShapeSet::measure(Shape& shape) {
  if (shape.footprint != 0) return;
  shape.footprint = sizeof(Node);
  for (const Field* field : default_fields(shape)) {
    measure(*by_type_.at(field->shape->type));
    const std::uint64_t each = shape.is_packed() ? field->shape->width : field->shape->footprint;
    shape.footprint += each * std::max<std::uint64_t>(shape.array_length, 1);
  }
  if (shape.kind == TypeKind::structure) shape.footprint += shape.fields.size() * sizeof(Node);
  if (shape.footprint > max_default_footprint) {
    throw TypeError(type_name(*shape.type) + ": a dynamic sample would exceed the limit of 4 GiB");
  }
  const auto weightless = [](const Field& field) {
    return !field.serialized || (field.present_by_default() && field.shape->weightless);
  };
  shape.weightless = shape.kind == TypeKind::array
                         ? weightless(shape.element)
                         : shape.kind == TypeKind::structure &&
                               shape.type->extensibility != Extensibility::mutable_ &&
                               std::ranges::all_of(shape.fields, weightless);
}

}  // namespace gannet::xtypes
