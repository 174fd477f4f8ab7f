// Text files as people save them. IDL, XML and JSON input all comes through here.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace gannet::xtypes {

inline constexpr std::size_t max_text_file_size = std::size_t{64} << 20;

// Gives UTF-8 with LF line ends and no byte order mark. Takes UTF-8, UTF-16 and UTF-32 in either
// order, with a mark or without, and reads bytes that are not UTF-8 as Windows-1252, which holds
// Latin-1. Throws TypeError, naming `path`, for what is not text.
std::string decode_text(std::string_view bytes, const std::string& path = "<text>");
// Throws TypeError with the path and the cause.
std::string read_text_file(const std::string& path);

// How many of the first bytes are UTF-8.
std::size_t utf8_length(std::string_view text);
void append_utf8(std::string& text, char32_t code_point);
// A byte that is not UTF-8 is read as Windows-1252; an unpaired surrogate becomes U+FFFD.
std::u16string to_utf16(std::string_view text);
std::wstring to_wide(std::string_view text);
std::string to_utf8(std::u16string_view text);

}  // namespace gannet::xtypes
