#include "xtypes/cdr/keys.hpp"

#include <algorithm>

#include "xtypes/cdr/defaults.hpp"
#include "xtypes/cdr/emitter.hpp"
#include "xtypes/cdr/extent.hpp"
#include "xtypes/cdr/walker.hpp"
#include "xtypes/model/digest.hpp"

namespace gannet::xtypes::cdr {
namespace {

// Copies the key members of a value from one form and format to another.
struct KeyCopier {
  Writer& out;
  Form from;
  Form to;

  bool aggregate(Reader in, const Shape& shape, bool outermost) const {
    const Level level(out.nesting, shape.recursive);
    const Extensibility extensibility = shape.extensibility(to);
    std::byte* header = nullptr;
    return level && begin_aggregate(out, extensibility, header) &&
           (shape.kind == TypeKind::union_ ? choice(in, shape) : structure(in, shape, outermost)) &&
           end_aggregate(out, extensibility, header);
  }

  bool choice(Reader& in, const Shape& shape) const {
    Selection selection;
    if (!Walker(in, from, Walker::Effort::skim).choice(shape, selection) || in.rejected)
      return false;
    const Field* field = shape.select(selection.label, to);
    return write_discriminator(out, shape, shape.extensibility(to), selection.label) &&
           (!field || member(in, shape.extensibility(to), *field, selection.position));
  }

  bool structure(Reader& in, const Shape& shape, bool outermost) const {
    // On the stack, to allocate nothing. Our own type sets the size, never the peer.
    const std::size_t count = shape.fields.size();
    auto* positions = static_cast<Position*>(__builtin_alloca((count + 1) * sizeof(Position)));
    std::uninitialized_value_construct_n(positions, count);
    const bool stops = outermost && from == Form::sample;
    if (!Walker(in, from, stops ? Walker::Effort::find_key : Walker::Effort::skim)
             .structure(shape, positions))
      return false;
    return std::ranges::all_of(shape.members(to), [&](std::uint32_t index) {
      const Field& field = shape.fields[index];
      // A key payload that lacks a key member is in some other form.
      if (!positions[index].at && outermost && from == Form::key_payload) return false;
      return member(in, shape.extensibility(to), field, positions[index]);
    });
  }

  bool member(const Reader& in, Extensibility owner, const Field& field, Position position) const {
    if (field.optional && !position.at) return omit_field(out, owner, field);
    OpenMember open;
    // Cyclone DDS 11 takes the flags of a member header for part of the key.
    return begin_field(out, owner, field, open, max_member_id) && at(in, field, position) &&
           out.end_member(open);
  }

  bool at(const Reader& in, const Field& field, Position position) const {
    if (position.at) return value({position, in.format()}, field);
    return KeyCopier{out, Form::sample, to}.value(read_default(field), field);
  }

  bool value(Reader in, const Field& field) const {
    const Shape& shape = *field.shape;
    if (long double number = 0; shape.kind == TypeKind::float128)
      return in.get(number) && out.put(number);
    if (std::uint64_t bits = 0; shape.holder != TypeKind::none) {
      if (!read_scalar(in, shape, bits)) return false;
      // A default outside its range is no value to send, but it still names an instance.
      return (shape.kind != TypeKind::enumeration || allows_scalar(field, bits)) &&
             write_scalar(out, shape, bits);
    }
    if (std::string_view text; shape.kind == TypeKind::string8) {
      return in.text(text, shape.count, field.trims()) && !in.rejected && out.text(text, 0);
    }
    if (shape.kind == TypeKind::string16) {
      thread_local std::wstring text;
      return in.wide_text(&text, shape.count, field.trims()) && !in.rejected &&
             out.wide_text(text, 0);
    }
    return is_aggregate(shape.kind) ? aggregate(in, shape, false) : collection(in, field);
  }

  bool collection(Reader& in, const Field& field) const {
    const Shape& shape = *field.shape;
    Walker walker(in, from, Walker::Effort::skim);
    Frame frame;
    std::uint32_t count = 0;
    std::byte* header = nullptr;
    if (!walker.begin_collection(shape, frame, count)) return false;
    count = in.within(count, shape.count, field.trims());
    bool ok = !in.rejected && (!shape.delimited() || out.begin_delimited(header)) &&
              (shape.kind == TypeKind::array || out.length(count, 0));
    if (const std::byte* bytes = nullptr;
        !shape.key.shape && shape.element.shape->block_alignment == 1 && !shape.delimited()) {
      return ok && in.take(1, count * shape.element.shape->object_size, bytes) &&
             out.numbers<1>(bytes, count * shape.element.shape->object_size);
    }
    const auto copy = [&](const Field& part) {
      Position position;
      return walker.pass(part, &position) && at(in, part, position);
    };
    for (std::uint32_t i = 0; ok && i < count; ++i)
      ok = (!shape.key.shape || copy(shape.key)) && copy(shape.element);
    return ok && out.end_delimited(header);
  }
};

}  // namespace

Encapsulation encapsulation_of(Extensibility extensibility, Format format) noexcept {
  const auto kind = static_cast<unsigned>(extensibility);
  const bool little = (std::endian::native == std::endian::little) != format.swapped;
  return static_cast<Encapsulation>(2 * (format.xcdr2 ? 3 + kind : kind / 2) + (little ? 1 : 0));
}

Format native_format(Representation representation, bool ros2) noexcept {
  const bool xcdr2 = representation == Representation::xcdr2;
  return {.xcdr2 = xcdr2, .dialect = ros2 && !xcdr2 ? Dialect::fast_dds_2 : Dialect::standard};
}

Keys::Keys(const Shape& shape)
    : shape_(shape), keyed_(has_key(*shape.type)), ros2_(is_ros2_type(*shape.type)) {
  if (!keyed_) return;
  const std::uint64_t largest = Extents(key_format, Form::key).after(shape, 0);
  digested_ = largest > KeyHash().size();
  likely_size_ = std::min<std::uint64_t>(largest, 128);
  fixed_ = FixedKey::of(shape);
}

bool Keys::convert(const Payload& payload, Form form, Key& key) const {
  const std::optional<Format> format = format_of(payload, shape_, ros2_);
  if (!format) return false;
  if (!keyed_) {
    key.clear();
    return true;
  }
  Reader in(payload.body, *format);
  return write_growing(key, key_format, likely_size_, [&](Writer& out) {
    return KeyCopier{out, form, Form::key}.aggregate(in, shape_, true);
  });
}

bool Keys::from_key_payload(const Payload& payload, Key& key) const {
  // Cyclone 0.10 sends the bare members. Since the forms rarely pass for each other, the other one
  // is tried too, in case the sender's version was misjudged.
  const bool bare = rules_of(payload.dialect).bare_keys;
  if (convert(payload, bare ? Form::key : Form::key_payload, key)) return true;
  return (bare || payload.dialect == Dialect::cyclone) &&
         convert(payload, bare ? Form::key_payload : Form::key, key);
}

Encapsulation Keys::to_payload(Dialect reader, std::span<const std::byte> key,
                               Representation representation, std::vector<std::byte>& body) const {
  const Format format = native_format(representation, ros2_);
  const Form form = rules_of(reader).bare_keys ? Form::key : Form::key_payload;
  write_growing(body, format, 2 * key.size() + 32, [&](Writer& out) {
    return !keyed_ || KeyCopier{out, Form::key, form}.aggregate({key, key_format}, shape_, true);
  });
  return encapsulation_of(shape_.type->extensibility, format);
}

KeyHash Keys::hash(std::span<const std::byte> key) const noexcept {
  if (digested_) return md5(key);
  KeyHash hash{};
  std::copy_n(key.begin(), std::min(key.size(), hash.size()), hash.begin());
  return hash;
}

}  // namespace gannet::xtypes::cdr
