#include "xtypes/cdr/shape.hpp"

#include <algorithm>
#include <unordered_set>

#include "xtypes/cdr/codecs.hpp"
#include "xtypes/cdr/defaults.hpp"

namespace gannet::xtypes::cdr {
namespace {

std::uint32_t round_up(std::uint32_t offset, std::uint32_t alignment) {
  return (offset + alignment - 1) / alignment * alignment;
}

void describe_scalar(Shape& shape) {
  using enum TypeKind;
  const auto size = static_cast<std::uint32_t>(primitive_size(shape.holder));
  shape.min_size = size;
  shape.length_code = length_code_of_scalar(size);
  shape.fixed_size = true;
  if (shape.kind == bitset) return;
  shape.category = is_primitive(shape.kind) ? Category::primitive : Category::enumerated;
  if (shape.kind == char16 || shape.kind == float128) return;
  shape.object_size = shape.object_alignment = size;
  shape.needs_check = shape.kind == boolean || shape.kind == enumeration;
  shape.block_alignment = shape.needs_check ? 0 : size;
}

// Places the members as a C++ compiler does, if the structure is flat.
void lay_out_object(Shape& shape) {
  const std::vector<const Member*> members = all_members(*shape.type);
  if (members.empty() || members.size() != shape.fields.size() ||
      shape.type->extensibility == Extensibility::mutable_)
    return;
  std::unordered_set<const Member*> last_of_base;
  for (const Type* base = shape.type->base; base; base = resolve(*base).base) {
    if (!resolve(*base).members.empty()) last_of_base.insert(&resolve(*base).members.back());
  }
  std::uint32_t end = 0;
  bool all_blocks = shape.type->extensibility == Extensibility::final;
  for (Field& field : shape.fields) {
    const Shape& part = *field.shape;
    if (part.object_size == 0 || field.optional || field.external) return;
    field.offset = round_up(end, part.object_alignment);
    shape.has_padding |= part.has_padding || field.offset != end;
    shape.needs_check |= part.needs_check || field.has_range();
    shape.object_alignment = std::max(shape.object_alignment, part.object_alignment);
    all_blocks &= part.block_alignment != 0;
    end = field.offset + part.object_size;
    // Compilers differ on whether members go into the padding at the end of a base.
    if (last_of_base.contains(field.member) && end % shape.object_alignment != 0) return;
  }
  shape.object_size = round_up(end, shape.object_alignment);
  shape.has_padding |= shape.object_size != end;
  if (all_blocks && !shape.has_padding && !shape.needs_check &&
      shape.fields[0].shape->block_alignment == shape.object_alignment) {
    shape.block_alignment = shape.object_alignment;
    shape.min_size = shape.object_size;
  }
}

Stride stride_of(const Field& field) {
  const Shape& shape = *field.shape;
  const std::uint32_t bound = shape.count == 0 ? UINT32_MAX : shape.count;
  if (field.has_range()) return {};
  const bool zero = shape.category == Category::primitive && !field.values.default_value;
  if (shape.block_alignment != 0) {
    return {Stride::block, static_cast<std::uint8_t>(shape.block_alignment), shape.object_size,
            zero};
  }
  if (shape.kind == TypeKind::boolean) return {Stride::flag, 1, 1, zero};
  if (shape.kind == TypeKind::string8) return {Stride::text, 1, bound};
  // A sequence that leads back to this structure has no element yet.
  if (shape.kind == TypeKind::sequence && shape.element.shape != nullptr && !shape.delimited() &&
      shape.element.shape->block_alignment != 0) {
    return {Stride::numbers, static_cast<std::uint8_t>(shape.element.shape->block_alignment),
            bound};
  }
  const bool simple = !shape.strides.empty() &&
                      std::ranges::count(shape.strides, Stride::other, &Stride::kind) == 0;
  return {.kind = simple ? Stride::structure : Stride::other, .shape = &shape};
}

bool reaches(const Shape& from, const Shape& target, std::unordered_set<const Shape*>& seen) {
  const auto through = [&](const Field& field) {
    return field.shape && (field.shape == &target || (seen.insert(field.shape).second &&
                                                      reaches(*field.shape, target, seen)));
  };
  return through(from.element) || std::ranges::any_of(from.fields, through);
}

}  // namespace

bool Shape::delimited(Dialect dialect) const {
  return is_delimited(element.shape->category,
                      key.shape ? key.shape->category : Category::primitive, dialect);
}

const Field* Shape::select(std::int64_t label, Form form) const {
  const Member* member = members(form).empty() ? nullptr : select_case(*type, label);
  return member ? &fields[member - type->members.data()] : nullptr;
}

const Shape& Shapes::of(const Type& type) {
  const Shape& result = build(type);
  for (; finished_ < shapes_.size(); ++finished_) {
    Shape& shape = shapes_[finished_];
    std::unordered_set<const Shape*> seen;
    shape.recursive = is_aggregate(shape.kind) && !shape.fixed_size && reaches(shape, shape, seen);
  }
  return result;
}

// Across a cycle a shape is seen unfinished: of no minimum size, not fixed and not flat. That is
// true enough of anything in a cycle.
const Shape& Shapes::build(const Type& type) {
  const Type& actual = resolve(type);
  Shape*& known = by_type_[&actual];
  if (known) return *known;
  Shape& shape = *(known = &shapes_.emplace_back());
  shape.type = &actual;
  shape.kind = actual.kind;
  shape.holder = holder_kind(actual);
  shape.count = actual.bound;
  if (shape.holder != TypeKind::none) {
    describe_scalar(shape);
  } else if (is_aggregate(shape.kind)) {
    describe_aggregate(shape);
  } else {
    shape.min_size = 4;
    shape.length_code = length_is_first_word;
    if (actual.element.type) describe_collection(shape);
  }
  return shape;
}

Field Shapes::field(const Element& element) {
  return {.shape = &build(*element.type),
          .external = element.external,
          .try_construct = element.try_construct,
          .default_bytes = make_default_bytes()};
}

Field Shapes::field(const Member& member) {
  Field result = field(Element{member.type, member.try_construct, member.external});
  result.member = &member;
  result.tag =
      member.id | (member.must_understand ? must_understand_flag : 0) | (member.key ? key_flag : 0);
  result.optional = member.optional;
  result.values = effective_values(member);
  // A float that was given the value of its limit must be within it.
  for (std::optional<Value>* value :
       {&result.values.min, &result.values.max, &result.values.default_value}) {
    if (*value && result.shape->kind == TypeKind::float32)
      *value = double{static_cast<float>(std::get<double>(**value))};
  }
  return result;
}

void Shapes::describe_collection(Shape& shape) {
  const Type* innermost = shape.type;
  if (shape.kind == TypeKind::array) {
    shape.min_size = 0;
    shape.count = 1;
    for (const Type* array = shape.type; array->kind == TypeKind::array;
         array = &resolve(*array->element.type)) {
      shape.dimensions.insert(shape.dimensions.end(), array->dimensions.begin(),
                              array->dimensions.end());
      shape.count *= static_cast<std::uint32_t>(element_count(*array));
      innermost = array;
    }
  }
  shape.element = field(innermost->element);
  if (shape.kind == TypeKind::map) shape.key = field(shape.type->key);
  const Shape& each = *shape.element.shape;
  if (!shape.delimited()) {
    shape.length_code = shape.kind == TypeKind::sequence ? length_code_of_primitives(each.min_size)
                                                         : length_follows;
  }
  if (shape.kind != TypeKind::array) return;
  shape.min_size = each.category == Category::composite ? std::min(each.min_size, 1U)
                                                        : each.min_size * shape.count;
  shape.fixed_size = each.fixed_size;
  if (shape.element.external) return;
  shape.object_size = each.object_size * shape.count;
  shape.object_alignment = each.object_alignment;
  shape.has_padding = each.has_padding;
  shape.needs_check = each.needs_check;
  shape.block_alignment = shape.delimited() ? 0 : each.block_alignment;
}

void Shapes::describe_aggregate(Shape& shape) {
  const Type& type = *shape.type;
  for (const Member* member : all_members(type)) {
    if (!member->non_serialized) shape.fields.push_back(field(*member));
  }
  shape.has_dheader = type.extensibility != Extensibility::final;
  const bool keyed = has_key(type);
  auto& [in_sample, in_key_payload, in_key] = shape.order;
  for (std::uint32_t i = 0; i < shape.fields.size(); ++i) {
    in_sample.push_back(i);
    if (!keyed || shape.fields[i].member->key) in_key_payload.push_back(i);
  }
  in_key = in_key_payload;
  std::ranges::sort(in_key, {}, [&](std::uint32_t index) { return shape.fields[index].id(); });

  std::uint64_t min_size = 0;
  if (shape.kind == TypeKind::union_) {
    shape.discriminator = field(type.discriminator);
    shape.discriminator.tag = must_understand_flag;
    shape.default_label = default_label(type);
    shape.unused_label = unused_label(type).value_or(0);
    min_size = shape.discriminator.shape->min_size;
  } else {
    for (const Field& member : shape.fields) {
      min_size += member.optional ? 1 : member.shape->min_size;
      // An older version may have only the first member, and in XCDR1 no header.
      if (type.extensibility == Extensibility::appendable) break;
    }
  }
  const std::uint64_t most = type.extensibility == Extensibility::final ? max_type_size : 4;
  shape.min_size = static_cast<std::uint32_t>(
      type.extensibility == Extensibility::mutable_ ? 4 : std::min(min_size, most));
  if (shape.kind == TypeKind::union_) return;
  shape.fixed_size = std::ranges::all_of(shape.fields, [](const Field& member) {
    return member.shape->fixed_size && !member.optional;
  });
  lay_out_object(shape);
  if (type.extensibility == Extensibility::mutable_ ||
      std::ranges::any_of(shape.fields, &Field::optional))
    return;
  for (const Field& member : shape.fields) shape.strides.push_back(stride_of(member));
}

}  // namespace gannet::xtypes::cdr
