#include "xtypes/cdr/plain.hpp"

#include <algorithm>

#include "xtypes/cdr/walker.hpp"

namespace gannet::xtypes::cdr {
namespace {

// Whether each number at `offset` in memory lands there on the wire too, which ends at `wire_end`.
bool lies_as_serialized(const Shape& shape, bool xcdr2, std::uint32_t offset,
                        std::uint32_t& wire_end, bool outermost) {
  if (shape.holder != TypeKind::none) {
    const std::uint32_t alignment = std::min(shape.object_size, xcdr2 ? 4U : 8U);
    const bool same = (wire_end + alignment - 1) / alignment * alignment == offset;
    wire_end = offset + shape.object_size;
    return same;
  }
  if (shape.kind == TypeKind::array) {
    if (xcdr2 && shape.delimited()) return false;
    // If the second element follows the first as it should, so do the rest.
    const Shape& element = *shape.element.shape;
    const std::uint32_t tried = std::min(shape.count, 2U);
    for (std::uint32_t i = 0; i < tried; ++i) {
      if (!lies_as_serialized(element, xcdr2, offset + i * element.object_size, wire_end, false))
        return false;
    }
    wire_end += (shape.count - tried) * element.object_size;
    return true;
  }
  if (xcdr2 && !outermost && shape.type->extensibility != Extensibility::final) return false;
  return std::ranges::all_of(shape.fields, [&](const Field& field) {
    return lies_as_serialized(*field.shape, xcdr2, offset + field.offset, wire_end, false);
  });
}

bool is_valid_field(const Field& field, const std::byte* object) noexcept {
  const Shape& shape = *field.shape;
  if (shape.holder == TypeKind::none) return is_valid_object(shape, object);
  Reader in({object, shape.object_size}, {});
  std::uint64_t bits = 0;
  return read_scalar(in, shape, bits) && allows_scalar(field, bits);
}

}  // namespace

std::optional<PlainLayout> find_plain_layout(const Shape& shape, bool xcdr2) {
  std::uint32_t size = 0;
  if (shape.object_size == 0 || !lies_as_serialized(shape, xcdr2, 0, size, true))
    return std::nullopt;
  const std::uint32_t prefix = xcdr2 && shape.type->extensibility != Extensibility::final ? 4 : 0;
  return PlainLayout{.prefix_size = prefix,
                     .body_size = prefix + size,
                     .object_size = shape.object_size,
                     .needs_check = shape.needs_check};
}

bool is_valid_object(const Shape& shape, const std::byte* object) noexcept {
  if (shape.kind == TypeKind::array) {
    const Shape& element = *shape.element.shape;
    if (element.kind == TypeKind::boolean) {
      return std::all_of(object, object + shape.count,
                         [](std::byte flag) { return flag <= std::byte{1}; });
    }
    for (std::uint32_t i = 0; i < shape.count; ++i, object += element.object_size) {
      if (!is_valid_field(shape.element, object)) return false;
    }
  }
  return std::ranges::all_of(shape.fields, [&](const Field& field) {
    return (!field.shape->needs_check && !field.has_range()) ||
           is_valid_field(field, object + field.offset);
  });
}

void clear_padding(const Shape& shape, std::byte* object, std::byte* end) noexcept {
  if (shape.kind == TypeKind::array) {
    const Shape& element = *shape.element.shape;
    for (std::size_t i = 0; i < shape.count; ++i)
      clear_padding(element, object + i * element.object_size, end);
    return;
  }
  const auto present =
      static_cast<std::uint32_t>(std::min<std::ptrdiff_t>(end - object, shape.object_size));
  std::uint32_t filled = 0;
  for (const Field& field : shape.fields) {
    for (; filled < field.offset; ++filled) object[filled] = std::byte{0};
    if (field.shape->has_padding) clear_padding(*field.shape, object + filled, end);
    filled += field.shape->object_size;
  }
  for (; filled < present; ++filled) object[filled] = std::byte{0};
}

}  // namespace gannet::xtypes::cdr
