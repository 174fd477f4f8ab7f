// Types whose C++ object is their serialized form.
#pragma once

#include "xtypes/cdr/shape.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::xtypes::cdr {

std::optional<PlainLayout> find_plain_layout(const Shape& shape, bool xcdr2);
// Whether every boolean, enum and ranged number of a flat object holds a value of its type.
bool is_valid_object(const Shape& shape, const std::byte* object) noexcept;
// Zeroes the padding of a flat object, of which only the bytes before `end` exist.
void clear_padding(const Shape& shape, std::byte* object, std::byte* end) noexcept;

}  // namespace gannet::xtypes::cdr
