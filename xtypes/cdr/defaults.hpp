// Default values (XTypes table 9), as XCDR.
#pragma once

#include "xtypes/cdr/reader.hpp"
#include "xtypes/cdr/shape.hpp"
#include "xtypes/cdr/writer.hpp"

namespace gannet::xtypes::cdr {

// In the form that read_scalar gives.
std::uint64_t default_scalar(const Field& field) noexcept;

// These fail, as a generated codec does, for a default that is outside its member's @range.
bool write_default(Writer& out, const Field& field) noexcept;
// A member with its header, or left out if it is optional.
bool write_default_member(Writer& out, Extensibility owner, const Field& field) noexcept;
// A union's discriminator and the default of the case that it selects.
bool write_default_case(Writer& out, const Shape& shape, std::int64_t label) noexcept;

// A reader of the field's default value, in Form::sample. The first call for a field allocates.
Reader read_default(const Field& field);
std::shared_ptr<DefaultBytes> make_default_bytes();

}  // namespace gannet::xtypes::cdr
