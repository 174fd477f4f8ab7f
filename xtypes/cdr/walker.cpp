#include "xtypes/cdr/walker.hpp"

#include <algorithm>

#include "xtypes/cdr/defaults.hpp"
#include "xtypes/cdr/members.hpp"

namespace gannet::xtypes::cdr {
namespace {

template <class T>
bool read_widened(Reader& in, std::uint64_t& bits) noexcept {
  T value{};
  if (!in.get(value)) return false;
  bits = static_cast<std::uint64_t>(std::int64_t{value});
  return true;
}

template <class T>
bool within_range(const ValueAnnotations& values, T value) noexcept {
  return (!values.min || value >= *std::get_if<T>(&*values.min)) &&
         (!values.max || value <= *std::get_if<T>(&*values.max));
}

}  // namespace

bool read_scalar(Reader& in, const Shape& shape, std::uint64_t& bits) noexcept {
  using enum TypeKind;
  switch (shape.holder) {
    case boolean:
      return read_widened<bool>(in, bits);
    case int8:
      return read_widened<std::int8_t>(in, bits);
    case int16:
      return read_widened<std::int16_t>(in, bits);
    case int32:
      return read_widened<std::int32_t>(in, bits);
    case uint16:
      return read_widened<std::uint16_t>(in, bits);
    case char16:
      return read_widened<wchar_t>(in, bits);
    case uint32:
    case float32:
      return read_widened<std::uint32_t>(in, bits);
    default:
      return shape.min_size == 1 ? read_widened<std::uint8_t>(in, bits) : in.get(bits);
  }
}

bool allows_scalar(const Field& field, std::uint64_t bits) noexcept {
  const TypeKind kind = field.shape->kind;
  const auto number = static_cast<std::int64_t>(bits);
  if (kind == TypeKind::enumeration) {
    const std::vector<Literal>& literals = field.shape->type->literals;
    return (bits < literals.size() && literals[bits].value == number) ||
           std::ranges::find(literals, number, &Literal::value) != literals.end();
  }
  if (kind == TypeKind::float32)
    return within_range<double>(field.values,
                                std::bit_cast<float>(static_cast<std::uint32_t>(bits)));
  if (kind == TypeKind::float64) return within_range(field.values, std::bit_cast<double>(bits));
  return is_signed_integer(kind) ? within_range(field.values, number)
                                 : within_range(field.values, bits);
}

std::optional<Format> format_of(const Payload& payload, const Shape& shape, bool ros2) noexcept {
  const auto code = static_cast<unsigned>(payload.encapsulation);
  const auto extensibility = static_cast<unsigned>(shape.type->extensibility);
  const bool xcdr2 = code / 2 == 3 + extensibility;
  if (!xcdr2 && code / 2 != extensibility / 2) return std::nullopt;
  return Format{.xcdr2 = xcdr2,
                .swapped = (code % 2 == 1) != (std::endian::native == std::endian::little),
                .dialect = ros2 && !xcdr2 ? Dialect::fast_dds_2 : payload.dialect};
}

bool Walker::pass(const Field& field, Position* position) noexcept {
  if (position) *position = in_.position();
  if (field.try_construct != TryConstruct::use_default) return value(field);
  const bool was_rejected = std::exchange(in_.rejected, false);
  const bool was_checking = std::exchange(checks_, true);
  const bool succeeded = value(field);
  checks_ = was_checking;
  if (std::exchange(in_.rejected, was_rejected) && position) *position = {};
  return succeeded;
}

// A value whose end its header has given.
bool Walker::framed(const Field& field, Position* position) noexcept {
  if (checks_ || field.try_construct == TryConstruct::use_default || in_.keeps_member_origin())
    return pass(field, position);
  if (position) *position = in_.position();
  return true;
}

bool Walker::value(const Field& field) noexcept {
  const Shape& shape = *field.shape;
  const std::byte* skipped = nullptr;
  if (shape.block_alignment != 0 && !field.has_range() &&
      (form_ == Form::sample || shape.kind != TypeKind::structure)) {
    return in_.take(shape.block_alignment, shape.object_size, skipped);
  }
  if (shape.holder != TypeKind::none) return scalar(field);
  if (std::string_view text; shape.kind == TypeKind::string8)
    return in_.text(text, checks_ ? shape.count : 0, field.trims());
  if (shape.kind == TypeKind::string16)
    return in_.wide_text(nullptr, checks_ ? shape.count : 0, field.trims());
  if (!is_aggregate(shape.kind)) return collection(field);
  if (Frame frame;
      !checks_ && in_.format().xcdr2 && shape.extensibility(form_) != Extensibility::final) {
    return in_.begin_delimited(frame) && in_.end_delimited(frame);
  }
  Selection selection;
  return shape.kind == TypeKind::union_ ? choice(shape, selection) : structure(shape, nullptr);
}

bool Walker::scalar(const Field& field) noexcept {
  if (long double number = 0; field.shape->kind == TypeKind::float128) {
    if (!in_.get(number)) return false;
    in_.rejected |= checks_ && !within_range(field.values, static_cast<double>(number));
    return true;
  }
  std::uint64_t bits = 0;
  if (!read_scalar(in_, *field.shape, bits)) return false;
  in_.rejected |= checks_ && !allows_scalar(field, bits);
  return true;
}

bool Walker::begin_collection(const Shape& shape, Frame& frame, std::uint32_t& count) noexcept {
  if (shape.delimited(in_.format().dialect) && !in_.begin_delimited(frame)) return false;
  count = shape.count;
  if (shape.kind == TypeKind::array) return true;
  const Shape& element = *shape.element.shape;
  const std::size_t smallest = form_ == Form::sample ? element.min_size : 0;
  return in_.length(count, smallest + (shape.key.shape ? shape.key.shape->min_size : 0)) &&
         (element.block_alignment != 0 || in_.afford(count, 1));
}

bool Walker::collection(const Field& field) noexcept {
  const Shape& shape = *field.shape;
  const Shape& element = *shape.element.shape;
  Frame frame;
  std::uint32_t count = 0;
  if (!begin_collection(shape, frame, count)) return false;
  const std::uint32_t kept = checks_ ? in_.within(count, shape.count, field.trims()) : 0;
  // What lies beyond `kept` need only be got past.
  const std::uint32_t walked = frame.outer_end ? kept : count;
  if (!shape.key.shape && element.block_alignment != 0 &&
      (form_ == Form::sample || element.kind != TypeKind::structure)) {
    const std::byte* skipped = nullptr;
    return (walked == 0 || in_.take(element.block_alignment,
                                    std::size_t{walked} * element.object_size, skipped)) &&
           in_.end_delimited(frame);
  }
  bool rejected = in_.rejected;
  for (std::uint32_t i = 0; i < walked; ++i) {
    if ((shape.key.shape && !pass(shape.key)) || !pass(shape.element)) return false;
    if (i < kept) rejected = in_.rejected;
  }
  in_.rejected = rejected;
  return in_.end_delimited(frame);
}

bool Walker::members_by_id(const Shape& shape, Position* positions) noexcept {
  const std::vector<Field>& fields = shape.fields;
  std::size_t expected = 0;
  for (MemberHeader header;; in_.end_member(header)) {
    const Next next = in_.next_member(header);
    if (next != Next::member) return next == Next::end;
    if (expected >= fields.size() || fields[expected].id() != header.id) {
      expected = std::ranges::find(fields, header.id, &Field::id) - fields.begin();
    }
    if (expected == fields.size()
            ? header.must_understand
            : !framed(fields[expected], positions ? positions + expected : nullptr))
      return false;
    ++expected;
  }
}

bool Walker::structure(const Shape& shape, Position* positions) noexcept {
  const bool stops = std::exchange(stops_at_key_, false);
  const Level level(in_.nesting, shape.recursive);
  const Extensibility extensibility = shape.extensibility(form_);
  Frame frame;
  if (!level || (extensibility != Extensibility::final && !in_.begin_delimited(frame)))
    return false;
  if (extensibility == Extensibility::mutable_)
    return members_by_id(shape, positions) && in_.end_delimited(frame);
  for (const std::uint32_t index : shape.members(form_)) {
    const Field& field = shape.fields[index];
    Position* const position = positions ? positions + index : nullptr;
    if (in_.lacks(frame, field.optional ? 4 : field.shape->min_size)) break;
    MemberHeader header;
    bool present = true;
    if (field.optional && !in_.begin_optional(header, present)) return false;
    if (present && !(header.outer_end ? framed(field, position) : pass(field, position)))
      return false;
    in_.end_member(header);
    if (stops && index == shape.members(Form::key_payload).back()) break;
  }
  return in_.end_delimited(frame);
}

bool Walker::choice(const Shape& shape, Selection& selection) noexcept {
  stops_at_key_ = false;
  const Level level(in_.nesting, shape.recursive);
  UnionReader reader(in_, shape.extensibility(form_));
  if (!level || !reader.begin_discriminator()) return false;
  const Field& discriminator = shape.discriminator;
  std::uint64_t bits = 0;
  const bool read = read_scalar(in_, *discriminator.shape, bits);
  selection.label = static_cast<std::int64_t>(bits);
  if (!allows_scalar(discriminator, bits)) {
    in_.rejected = discriminator.try_construct != TryConstruct::use_default;
    selection.label = static_cast<std::int64_t>(default_scalar(discriminator));
  }
  if (reader.end_discriminator(read)) selection.field = shape.select(selection.label, form_);
  if (selection.field && reader.begin_case(selection.field->shape->min_size)) {
    reader.end_case(pass(*selection.field, &selection.position));
  }
  return reader.end();
}

}  // namespace gannet::xtypes::cdr
