// Text for people, out of numbers and out of bytes that anyone may have sent.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace gannet::tools {

// Safe for a terminal: control characters and those that reorder text become `\u001b`, and bytes
// that are not UTF-8 `\ufffd`. JSON on one line stays JSON with the same value.
std::string printable(std::string_view text);
// The same, but line feeds stay.
std::string printable_lines(std::string_view text);
std::string escape_html(std::string_view text);

// `32 B`, `4 kB`, `1.5 MB`, in powers of 1024.
std::string format_size(std::uint64_t bytes);
// Three digits and a decimal prefix, ready for a unit: `950 `, `12.3 k`, `4.00 G`.
std::string format_scaled(double value);

}  // namespace gannet::tools
