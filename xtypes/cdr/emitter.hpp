// Frames aggregates and members by their shape, for the code that writes XCDR without a sample.
#pragma once

#include "xtypes/cdr/shape.hpp"
#include "xtypes/cdr/writer.hpp"

namespace gannet::xtypes::cdr {

inline bool begin_aggregate(Writer& out, Extensibility extensibility, std::byte*& header) noexcept {
  return extensibility == Extensibility::final || out.begin_delimited(header);
}
inline bool end_aggregate(Writer& out, Extensibility extensibility, std::byte* header) noexcept {
  return extensibility == Extensibility::mutable_ ? out.end_members(header)
                                                  : out.end_delimited(header);
}

// Ends with Writer::end_member.
inline bool begin_field(Writer& out, Extensibility owner, const Field& field, OpenMember& member,
                        std::uint32_t tag_bits = UINT32_MAX) noexcept {
  if (owner == Extensibility::mutable_)
    return out.begin_member(member, field.tag & tag_bits, field.shape->length_code);
  return !field.optional || out.begin_optional(member, field.tag);
}
inline bool omit_field(Writer& out, Extensibility owner, const Field& field) noexcept {
  return owner == Extensibility::mutable_ || out.absent_optional(field.tag);
}

// The inverse of read_scalar.
inline bool write_scalar(Writer& out, const Shape& shape, std::uint64_t bits) noexcept {
  if (shape.kind == TypeKind::char16) return out.put(static_cast<wchar_t>(bits));
  switch (shape.min_size) {
    case 1:
      return out.put(static_cast<std::uint8_t>(bits));
    case 2:
      return out.put(static_cast<std::uint16_t>(bits));
    case 4:
      return out.put(static_cast<std::uint32_t>(bits));
    default:
      return out.put(bits);
  }
}

inline bool write_discriminator(Writer& out, const Shape& shape, Extensibility extensibility,
                                std::int64_t label) noexcept {
  OpenMember member;
  return begin_field(out, extensibility, shape.discriminator, member) &&
         write_scalar(out, *shape.discriminator.shape, static_cast<std::uint64_t>(label)) &&
         out.end_member(member);
}

// Calls `write` with ever larger buffers until one is large enough, and leaves the result in
// `bytes`. Once `bytes` has grown this does not allocate.
template <class Write>
bool write_growing(std::vector<std::byte>& bytes, Format format, std::size_t first_size,
                   const Write& write) {
  for (std::size_t size = first_size; size <= UINT32_MAX; size = 4 * size + 16) {
    bytes.resize(size);
    Writer out(bytes, format);
    if (write(out)) {
      bytes.resize(static_cast<std::size_t>(out.cursor() - bytes.data()));
      return true;
    }
    if (!out.full()) break;
  }
  bytes.clear();
  return false;
}

}  // namespace gannet::xtypes::cdr
