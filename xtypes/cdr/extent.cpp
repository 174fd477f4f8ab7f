#include "xtypes/cdr/extent.hpp"

#include <algorithm>

namespace gannet::xtypes::cdr {

std::uint64_t Extents::aligned(std::uint64_t offset, std::uint64_t alignment) const {
  alignment = std::min<std::uint64_t>(alignment, format_.xcdr2 ? 4 : 8);
  return (offset + alignment - 1) / alignment * alignment;
}

std::uint64_t Extents::after(const Shape& shape, std::uint64_t offset) {
  const std::uint64_t phase = offset % 8;
  // A shape that is met again while it is being measured has no bound.
  const auto [entry, added] = sizes_.try_emplace({&shape, phase}, unbounded);
  if (added) entry->second = measure(shape, phase) - phase;
  return std::min(offset + entry->second, unbounded + 8);
}

std::uint64_t Extents::after(const Field& member, Extensibility owner, std::uint64_t offset) {
  const Shape& shape = *member.shape;
  if (owner != Extensibility::mutable_ && !member.optional) return after(shape, offset);
  if (!format_.xcdr2) {
    const std::uint64_t size = after(shape, 0);
    return aligned(offset, 4) + (member.id() > largest_short_id || size > UINT16_MAX ? 12 : 4) +
           size;
  }
  if (owner != Extensibility::mutable_) return after(shape, offset + 1);
  return after(shape, aligned(offset, 4) + (shape.length_code == length_follows ? 8 : 4));
}

std::uint64_t Extents::after_elements(const Shape& collection, std::uint64_t offset) {
  // The phase of the offset soon repeats, and from there on the elements go in equal rounds.
  std::array<std::pair<std::uint64_t, std::uint64_t>, 8> met{};
  for (std::uint64_t left = collection.count; left > 0 && offset < unbounded; --left) {
    auto& [left_then, offset_then] = met[offset % 8];
    if (left_then != 0) {
      const std::uint64_t rounds = (left - 1) / (left_then - left);
      const std::uint64_t gain = rounds * (offset - offset_then);
      left -= rounds * (left_then - left);
      offset += std::min(gain, unbounded);
    }
    left_then = left;
    offset_then = offset;
    if (collection.key.shape) offset = after(*collection.key.shape, offset);
    offset = after(*collection.element.shape, offset);
  }
  return offset;
}

std::uint64_t Extents::measure(const Shape& shape, std::uint64_t offset) {
  using enum TypeKind;
  const std::uint64_t wide_unit = rules_of(format_.dialect).long_wide_characters ? 4 : 2;
  const auto word = [&] { return offset = aligned(offset, 4) + 4; };
  if (shape.holder != none) {
    const std::uint64_t size = shape.kind == char16 ? wide_unit : shape.min_size;
    return aligned(offset, size) + size;
  }
  if (!is_aggregate(shape.kind)) {
    if (shape.count == 0) return offset + unbounded;
    if (shape.kind == string8) return word() + shape.count + 1;
    if (shape.kind == string16) return word() + shape.count * wide_unit;
    if (format_.xcdr2 && shape.delimited()) word();
    if (shape.kind != array) word();
    return after_elements(shape, offset);
  }
  const Extensibility extensibility = shape.extensibility(form_);
  if (format_.xcdr2 && extensibility != Extensibility::final) word();
  if (shape.kind == union_) offset = after(shape.discriminator, extensibility, offset);
  const std::uint64_t start = offset;
  for (const std::uint32_t index : shape.members(form_)) {
    offset = std::max(
        offset, after(shape.fields[index], extensibility, shape.kind == union_ ? start : offset));
  }
  return !format_.xcdr2 && extensibility == Extensibility::mutable_ ? word() : offset;
}

}  // namespace gannet::xtypes::cdr
