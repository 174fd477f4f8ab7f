// Text files as people save them. IDL, XML and JSON input all comes through here.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace gannet::xtypes {

inline constexpr std::size_t max_text_file_size = std::size_t{64} << 20;

// Gives UTF-8 with LF line ends and no byte order mark. Takes UTF-8, Latin-1, and UTF-16 and UTF-32
// in either order. Throws TypeError, naming `path`, for what is not text.
std::string decode_text(std::string_view bytes, const std::string& path = "<text>");
// Throws TypeError with the path and the cause.
std::string read_text_file(const std::string& path);

// Whether decoded text has what Latin-1 takes for controls, and Windows-1252 for letters.
bool has_windows_letters(std::string_view text);
// Whether text that begins with these two bytes or more is UTF-16 or UTF-32.
bool is_wide_text(std::string_view first_bytes);

}  // namespace gannet::xtypes
