// How shapes lie in XCDR, and moving through a payload without decoding it. Nothing here allocates.
#pragma once

#include "xtypes/dynamic/shape.hpp"
#include "xtypes/dynamic/stream.hpp"

namespace gannet::xtypes {

Encapsulation encapsulation_of(const Shape& root, Representation representation,
                               std::endian order) noexcept;
// Whether an XCDR payload of this type could have the encapsulation.
bool fits_encapsulation(const Shape& root, Encapsulation encapsulation) noexcept;

// The format of a payload whose outermost type is `root`.
inline StreamFormat format_for(const Shape& root, StreamFormat format) noexcept {
  format.ros2 = root.ros2;
  return format;
}

inline std::size_t wire_width(const Shape& scalar, const StreamFormat& format) noexcept {
  return scalar.kind == TypeKind::char16 && format.long_wide_characters() ? 4 : scalar.width;
}

// Whether a value begins with a DHEADER. The arrays inside an array never do, whatever this says.
bool has_delimiter(const Shape& shape, const StreamFormat& format) noexcept;
inline bool is_inner_array(const Shape& owner, const Shape& element) noexcept {
  return owner.kind == TypeKind::array && element.kind == TypeKind::array;
}
inline bool is_mutable(const Shape& aggregate) noexcept {
  return aggregate.type->extensibility == Extensibility::mutable_;
}

// Copies scalars into this host's form. A boolean other than 0 and 1 is a failure.
void read_scalars(StreamReader& in, const Shape& scalar, std::size_t count, void* bytes) noexcept;

// Reads a union's discriminator. A value that its type lacks becomes the default under USE_DEFAULT,
// and that selects the case (7.2.4.4). Otherwise it stays, and the result is false.
bool read_discriminator(StreamReader& in, const Shape& union_shape, void* bytes) noexcept;

// A string's or wide string's code units as they lie, each `width` bytes wide.
struct WireText {
  const std::byte* units = nullptr;
  std::size_t count = 0;
  std::size_t width = 1;
  bool swapped = false;

  char32_t operator[](std::size_t index) const noexcept;
};
WireText read_text(StreamReader& in, const Shape& string) noexcept;
// Cuts the text to the string's bound, but not inside a surrogate pair. False if it fitted.
bool trim_text(WireText& text, const Shape& string) noexcept;

// A collection's number of elements. More than the rest of the data can hold is a failure.
std::size_t read_length(StreamReader& in, const Shape& collection) noexcept;

// Whether an appendable type's data ends before this field, as an older writer's does. It then
// passes the padding, so that no later and smaller field is found there.
bool ends_before(StreamReader& in, const Shape& owner, const Field& field) noexcept;

// Passes the mark before an optional member of a type that is not mutable, and tells whether the
// value follows. If `outside` is set then, the caller leaves it behind the value.
bool enter_optional(StreamReader& in, std::optional<StreamReader::Outside>& outside) noexcept;

// Passes a value, or one member of a structure that is not mutable. `depth` counts the structures
// and unions around it.
void skip_value(StreamReader& in, const Shape& shape, unsigned depth) noexcept;
void skip_member(StreamReader& in, const Field& field, unsigned depth) noexcept;
// Passes elements of a collection; for a map, keys with their values.
void skip_elements(StreamReader& in, const Shape& collection, std::size_t count,
                   unsigned depth) noexcept;

inline constexpr const char* nested_too_deeply = "the sample nests deeper than 64 levels";

}  // namespace gannet::xtypes
