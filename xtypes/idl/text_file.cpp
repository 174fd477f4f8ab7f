#include "xtypes/idl/text_file.hpp"

#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <system_error>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {
namespace {

using namespace std::string_view_literals;

constexpr char32_t replacement_character = 0xfffd;

bool is_surrogate(char32_t code) { return code >= 0xd800 && code <= 0xdfff; }

char32_t from_windows_1252(unsigned char byte) {
  constexpr std::u16string_view differing = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
  return byte >= 0x80 && byte < 0xa0 ? differing[byte - 0x80] : byte;
}

// Takes one character from the front of non-empty text.
char32_t take_code_point(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const std::size_t length = lead >= 0xf8   ? 1
                             : lead >= 0xf0 ? 4
                             : lead >= 0xe0 ? 3
                             : lead >= 0xc0 ? 2
                                            : 1;
  bool valid = length > 1 && length <= text.size();
  char32_t code = lead & (0x7fU >> length);
  for (std::size_t i = 1; valid && i < length; ++i) {
    valid = (text[i] & 0xc0) == 0x80;
    code = code << 6 | (text[i] & 0x3f);
  }
  constexpr std::array<char32_t, 5> smallest{0, 0, 0x80, 0x800, 0x10000};
  valid = valid && code >= smallest[length] && code <= 0x10ffff && !is_surrogate(code);
  text.remove_prefix(valid ? length : 1);
  return valid ? code : from_windows_1252(lead);
}

struct TextUnits {
  std::size_t width = 1;
  bool big_endian = false;
};

// Without a mark, the zeros of the first character, which is ASCII in all our formats, tell.
TextUnits detect_units(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) return {4, false};
  if (bytes.starts_with("\xff\xfe")) return {2, false};
  if (bytes.starts_with("\xfe\xff")) return {2, true};
  if (bytes.size() >= 4 && bytes.starts_with("\0\0"sv)) return {4, true};
  if (bytes.size() >= 4 && bytes.substr(1, 3) == "\0\0\0"sv) return {4, false};
  if (bytes.size() >= 2 && (bytes[0] == 0 || bytes[1] == 0)) return {2, bytes[0] == 0};
  return {};
}

std::string units_to_utf8(std::string_view bytes, TextUnits units, const std::string& path) {
  std::string text;
  if (units.width == 1) {
    while (!bytes.empty()) append_utf8(text, take_code_point(bytes));
    return text;
  }
  if (bytes.size() % units.width != 0) {
    throw TypeError(path + ": error: the text ends in the middle of a UTF-" +
                    std::to_string(units.width * 8) + " character");
  }
  std::u16string wide;
  for (std::size_t at = 0; at < bytes.size(); at += units.width) {
    char32_t code = 0;
    for (std::size_t i = 0; i < units.width; ++i) {
      const std::size_t index = units.big_endian ? i : units.width - 1 - i;
      code = code << 8 | static_cast<unsigned char>(bytes[at + index]);
    }
    if (units.width == 2) {
      wide += static_cast<char16_t>(code);
    } else {
      append_utf8(text, code);
    }
  }
  return units.width == 2 ? to_utf8(wide) : text;
}

}  // namespace

std::size_t utf8_length(std::string_view text) {
  for (std::string_view rest = text; !rest.empty();) {
    const std::size_t left = rest.size();
    if (take_code_point(rest) >= 0x80 && rest.size() == left - 1) return text.size() - left;
  }
  return text.size();
}

void append_utf8(std::string& text, char32_t code_point) {
  if (code_point > 0x10ffff || is_surrogate(code_point)) code_point = replacement_character;
  const int tail = code_point < 0x80 ? 0 : code_point < 0x800 ? 1 : code_point < 0x10000 ? 2 : 3;
  constexpr std::array<char32_t, 4> leads{0, 0xc0, 0xe0, 0xf0};
  text += static_cast<char>(leads[tail] | code_point >> 6 * tail);
  for (int i = tail - 1; i >= 0; --i)
    text += static_cast<char>(0x80 | (code_point >> 6 * i & 0x3f));
}

std::u16string to_utf16(std::string_view text) {
  std::u16string wide;
  while (!text.empty()) {
    const char32_t code = take_code_point(text);
    if (code >= 0x10000) wide += static_cast<char16_t>(0xd800 + ((code - 0x10000) >> 10));
    wide += static_cast<char16_t>(code >= 0x10000 ? 0xdc00 + (code & 0x3ff) : code);
  }
  return wide;
}

std::wstring to_wide(std::string_view text) {
  std::wstring wide;
  while (!text.empty()) wide += static_cast<wchar_t>(take_code_point(text));
  return wide;
}

std::string to_utf8(std::u16string_view text) {
  std::string narrow;
  for (std::size_t i = 0; i < text.size(); ++i) {
    char32_t code = text[i];
    if ((code & 0xfc00) == 0xd800 && i + 1 < text.size() && (text[i + 1] & 0xfc00) == 0xdc00) {
      code = 0x10000 + ((code & 0x3ff) << 10 | (text[++i] & 0x3ff));
    }
    append_utf8(narrow, code);
  }
  return narrow;
}

std::string decode_text(std::string_view bytes, const std::string& path) {
  const std::string decoded = units_to_utf8(bytes, detect_units(bytes), path);
  std::string_view rest = decoded;
  while (rest.starts_with("\xef\xbb\xbf")) rest.remove_prefix(3);
  // DOS editors end a file with Ctrl-Z.
  if (rest.ends_with('\x1a')) rest.remove_suffix(1);
  std::string text;
  text.reserve(rest.size());
  std::size_t line = 1;
  for (std::size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] == '\0') {
      throw TypeError(path + ":" + std::to_string(line) + ": error: a NUL byte: this is not text");
    }
    if (rest.substr(i, 2) == "\r\n") continue;
    text += rest[i] == '\r' ? '\n' : rest[i];
    if (text.back() == '\n') ++line;
  }
  return text;
}

std::string read_text_file(const std::string& path) {
  const auto failure = [&] {
    return TypeError(path + ": error: cannot read: " + std::generic_category().message(errno));
  };
  const auto close = [](std::FILE* file) { std::fclose(file); };
  const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"));
  if (!file) throw failure();
  std::string bytes;
  std::array<char, 16384> block{};
  while (!std::feof(file.get())) {
    bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
    if (std::ferror(file.get())) throw failure();
    if (bytes.size() > max_text_file_size) {
      throw TypeError(path + ": error: the file is larger than the limit of 64 MiB");
    }
  }
  return decode_text(bytes, path);
}

}  // namespace gannet::xtypes
