#include "xtypes/cdr/fixed_key.hpp"

namespace gannet::xtypes::cdr {

std::optional<FixedKey> FixedKey::of(const Shape& shape) {
  const std::vector<std::uint32_t>& keys = shape.members(Form::key);
  if (shape.kind != TypeKind::structure || shape.type->extensibility == Extensibility::mutable_ ||
      keys.empty()) {
    return std::nullopt;
  }
  const auto aligned = [](std::size_t offset, std::size_t to) {
    return (offset + to - 1) / to * to;
  };
  FixedKey fixed;
  fixed.xcdr2_form_ = 3 + static_cast<unsigned>(shape.type->extensibility);
  fixed.delimited_ = shape.type->extensibility != Extensibility::final;
  std::vector<std::array<std::size_t, 2>> places;
  for (const Field& field : std::span(shape.fields).first(std::ranges::max(keys) + 1)) {
    const std::size_t alignment = field.shape->block_alignment;
    if (field.optional || alignment == 0) return std::nullopt;
    places.push_back({aligned(fixed.ends_[0], alignment),
                      aligned(fixed.ends_[1], std::min<std::size_t>(alignment, 4))});
    fixed.ends_ = {places.back()[0] + field.shape->object_size,
                   places.back()[1] + field.shape->object_size};
  }
  for (const std::uint32_t index : keys) {
    const Field& field = shape.fields[index];
    if (field.shape->holder == TypeKind::none || field.has_range()) return std::nullopt;
    const std::size_t size = field.shape->object_size;
    const std::size_t place = aligned(fixed.size_, std::min<std::size_t>(size, 4));
    fixed.padded_ = fixed.padded_ || place != fixed.size_;
    fixed.numbers_.push_back({places[index], place, size});
    fixed.size_ = place + size;
  }
  return fixed;
}

}  // namespace gannet::xtypes::cdr
