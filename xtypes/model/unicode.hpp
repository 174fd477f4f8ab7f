// Conversions among the forms of Unicode, for strings in samples and constants.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace gannet::xtypes {

// How many of the first bytes are UTF-8.
std::size_t utf8_length(std::string_view text) noexcept;
// Takes one character from the front of text that is not empty. A byte that begins none is Latin-1.
char32_t take_utf8(std::string_view& text) noexcept;

// What is no character, as an unpaired surrogate, becomes U+FFFD.
void append_utf8(std::string& text, char32_t code_point);
std::string to_utf8(std::u16string_view text);
std::u16string to_utf16(std::string_view text);
std::wstring to_wide(std::string_view text);

}  // namespace gannet::xtypes
