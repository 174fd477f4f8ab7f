// Single values to and from text, and the checks on a value that comes from a user.
#pragma once

#include "xtypes/dynamic/node.hpp"

namespace gannet::xtypes {

// Decimal, or hexadecimal behind `0x`, with a sign; a float with the precision of `holder`; NaN and
// Infinity. Nothing for any other text.
std::optional<long double> parse_number(std::string_view text,
                                        TypeKind holder = TypeKind::float128);
// The shortest text that reads back the same.
std::string number_text(long double number, TypeKind holder = TypeKind::float128);

// A scalar as people write it: `true`, a literal's name, a character, flags as `A|B`, a number.
std::string scalar_text(const Shape& shape, long double number);
// The rest throw DataError with a cause but no place. This one checks no range.
long double parse_scalar(const Shape& shape, std::string_view text);

void check_number(const Field& field, long double number);
void check_length(const Shape& shape, std::size_t length);
// Fills a scalar or a string, after the checks.
void assign_number(const Field& field, Node& node, long double number);
void assign_parsed(const Field& field, Node& node, std::string_view text);
// A scalar's or a string's, which `assign_parsed` reads back.
std::string value_text(const Shape& shape, const Node& node);
// Replaces a flag or a bit field in the bytes of its owner.
void insert_bits(const Shape& owner, const Field& field, long double number, void* bytes) noexcept;

}  // namespace gannet::xtypes
