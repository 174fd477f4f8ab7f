#include "xtypes/dynamic/wire_layout.hpp"

#include <array>

#include "xtypes/dynamic/long_double.hpp"
#include "xtypes/dynamic/node.hpp"

namespace gannet::xtypes {
namespace {

void skip_aggregate(StreamReader& in, const Shape& shape, unsigned depth) noexcept {
  if (++depth > max_nesting) return in.fail(nested_too_deeply);
  if (is_mutable(shape)) {
    for (MemberHeader header; in.next_member(header);) in.leave(in.enter(header));
  } else if (shape.kind == TypeKind::union_) {
    std::array<char, 8> bytes{};
    const Shape& discriminator = *shape.fields[0].shape;
    read_discriminator(in, shape, bytes.data());
    const Field* selected = shape.selected_case(load_integer(discriminator, bytes.data()));
    if (selected) skip_value(in, *selected->shape, depth);
  } else {
    for (const Field& field : shape.fields) skip_member(in, field, depth);
  }
}

}  // namespace

Encapsulation encapsulation_of(const Shape& root, Representation representation,
                               std::endian order) noexcept {
  using enum Encapsulation;
  if (representation == Representation::xml) return xml;
  const Extensibility extensibility =
      is_aggregate(root.kind) ? root.type->extensibility : Extensibility::final;
  Encapsulation big = extensibility == Extensibility::mutable_ ? parameter_list_big : cdr_big;
  if (representation == Representation::xcdr2) {
    big = extensibility == Extensibility::final        ? cdr2_big
          : extensibility == Extensibility::appendable ? delimited_cdr2_big
                                                       : parameter_list_cdr2_big;
  }
  return static_cast<Encapsulation>(static_cast<unsigned>(big) + (order == std::endian::little));
}

bool fits_encapsulation(const Shape& root, Encapsulation encapsulation) noexcept {
  const StreamFormat format = StreamFormat::of({{}, encapsulation});
  const auto representation = format.version2 ? Representation::xcdr2 : Representation::xcdr1;
  return encapsulation == encapsulation_of(root, representation, format.order);
}

bool has_delimiter(const Shape& shape, const StreamFormat& format) noexcept {
  if (!format.version2 || shape.is_scalar() || shape.is_string()) return false;
  if (is_aggregate(shape.kind)) return shape.type->extensibility != Extensibility::final;
  const Shape* element = shape.element.shape;
  while (is_inner_array(shape, *element)) element = element->element.shape;
  if (format.rules().bare_scalar_collections) {
    return !element->is_scalar() || element->kind == TypeKind::bitset;
  }
  return !is_primitive(element->kind) || (shape.key.shape && !is_primitive(shape.key.shape->kind));
}

void read_scalars(StreamReader& in, const Shape& scalar, std::size_t count, void* bytes) noexcept {
  auto* target = static_cast<std::uint8_t*>(bytes);
  if (wire_width(scalar, in.format()) != scalar.width) {
    for (std::size_t i = 0; i < count; ++i) {
      store_integer(scalar, in.get<std::uint32_t>(), target + i * scalar.width);
    }
    return;
  }
  const std::byte* source = in.take(count, scalar.width);
  if (!source) return;
  copy_numbers(target, source, count, scalar.width, in.format().swapped());
  if (scalar.kind == TypeKind::float128 && in.format().rules().native_long_double) {
    for (std::uint8_t* each = target; each != target + count * scalar.width; each += scalar.width) {
      if (LongDoubleSource* const writer = in.format().long_doubles) {
        if (!writer->to_binary128(each)) in.fail("a long double may be of several formats");
        continue;
      }
      long double number = 0;
      std::memcpy(&number, each, std::min(sizeof number, scalar.width));
      store_number(scalar.holder, number, each);
    }
  }
  if (scalar.kind == TypeKind::boolean &&
      std::any_of(target, target + count, [](std::uint8_t value) { return value > 1; })) {
    in.fail("a boolean is neither 0 nor 1");
  }
  for (std::size_t i = 0; scalar.kind == TypeKind::bitset && i < count; ++i) {
    std::uint8_t* bits = target + i * scalar.width;
    store_integer(scalar, load_integer(scalar, bits) & static_cast<std::int64_t>(scalar.named_bits),
                  bits);
  }
}

bool read_discriminator(StreamReader& in, const Shape& union_shape, void* bytes) noexcept {
  const Field& field = union_shape.fields[0];
  const TypeKind holder = field.shape->holder;
  read_scalars(in, *field.shape, 1, bytes);
  if (!is_constrained(field) || !constraint_broken(field, load_number(holder, bytes))) return true;
  if (field.try_construct != TryConstruct::use_default) return false;
  store_number(holder, default_number(field), bytes);
  return true;
}

char32_t WireText::operator[](std::size_t index) const noexcept {
  if (width == 1) return std::to_integer<char32_t>(units[index]);
  char16_t narrow = 0;
  char32_t wide = 0;
  copy_numbers(width == 2 ? static_cast<void*>(&narrow) : &wide, units + index * width, 1, width,
               swapped);
  return width == 2 ? static_cast<char32_t>(narrow) : wide;
}

WireText read_text(StreamReader& in, const Shape& string) noexcept {
  if (string.kind == TypeKind::string8) {
    const std::string_view text = in.string();
    return {reinterpret_cast<const std::byte*>(text.data()), text.size()};
  }
  const std::size_t width = wire_width(*string.element.shape, in.format());
  std::size_t count = in.get<std::uint32_t>();
  if (in.format().wide_strings_count_bytes()) {
    if (count % 2 != 0) in.fail("a wide string has an odd number of bytes");
    count /= 2;
  }
  const std::byte* units = in.take(count, width);
  if (count != 0 && in.format().terminates_wide_strings()) --count;
  return {units, units ? count : 0, width, in.format().swapped()};
}

bool trim_text(WireText& text, const Shape& string) noexcept {
  const std::size_t bound = string.type->bound;
  if (bound == 0) return false;
  std::size_t kept = std::min(text.count, bound);
  if (text.width == 4) {
    // The bound counts UTF-16 units.
    std::size_t units = 0;
    for (kept = 0; kept < text.count && (units += text[kept] > 0xffff ? 2 : 1) <= bound;) ++kept;
  }
  // ROS 2 sends surrogates also in four bytes each.
  if (kept != 0 && kept < text.count && text[kept - 1] >> 10 == 0xd800 >> 10 &&
      text[kept] >> 10 == 0xdc00 >> 10) {
    --kept;
  }
  return std::exchange(text.count, kept) != kept;
}

std::size_t read_length(StreamReader& in, const Shape& collection) noexcept {
  const std::size_t count =
      collection.kind == TypeKind::array ? collection.array_length : in.get<std::uint32_t>();
  const Shape& element = *collection.element.shape;
  const bool weightless = element.weightless && collection.kind != TypeKind::map;
  if (!weightless && count > in.remaining() / std::max<std::size_t>(element.width, 1)) {
    in.fail("a length runs past the end of the data");
  }
  return in.failure() ? 0 : count;
}

bool ends_before(StreamReader& in, const Shape& owner, const Field& field) noexcept {
  if (owner.type->extensibility != Extensibility::appendable) return false;
  if (in.remaining() == 0) return true;
  if (in.format().version2 || in.remaining() > 3) return false;
  // XCDR1 has no delimiter, so what is left may be the payload's padding.
  StreamReader trial = in;
  skip_member(trial, field, 0);
  if (!trial.failure()) return false;
  in.take(in.remaining());
  return true;
}

bool enter_optional(StreamReader& in, std::optional<StreamReader::Outside>& outside) noexcept {
  if (in.format().version2) {
    const auto present = in.get<std::uint8_t>();
    if (present > 1) in.fail("a boolean is neither 0 nor 1");
    return present == 1;
  }
  MemberHeader header;
  if (!in.next_member(header)) in.fail("an optional member has no header");
  outside = in.enter(header);
  return header.size != 0;
}

void skip_value(StreamReader& in, const Shape& shape, unsigned depth) noexcept {
  if (in.failure()) return;
  if (shape.is_scalar()) {
    in.take(1, wire_width(shape, in.format()));
  } else if (shape.is_string()) {
    read_text(in, shape);
  } else if (has_delimiter(shape, in.format())) {
    in.take(in.get<std::uint32_t>());
  } else if (is_aggregate(shape.kind)) {
    skip_aggregate(in, shape, depth);
  } else {
    skip_elements(in, shape, read_length(in, shape), depth);
  }
}

void skip_member(StreamReader& in, const Field& field, unsigned depth) noexcept {
  if (!field.serialized) return;
  std::optional<StreamReader::Outside> outside;
  const bool present = !field.optional || enter_optional(in, outside);
  if (outside) return in.leave(*outside);
  if (present) skip_value(in, *field.shape, depth);
}

void skip_elements(StreamReader& in, const Shape& collection, std::size_t count,
                   unsigned depth) noexcept {
  const Shape& element = *collection.element.shape;
  if (collection.is_packed()) {
    in.take(count, wire_width(element, in.format()));
    return;
  }
  for (; count != 0; --count) {
    const std::size_t before = in.position();
    if (collection.key.shape) skip_value(in, *collection.key.shape, depth);
    is_inner_array(collection, element) ? skip_elements(in, element, element.array_length, depth)
                                        : skip_value(in, element, depth);
    // If one takes no room, none does.
    if (in.position() == before) return;
  }
}

}  // namespace gannet::xtypes
