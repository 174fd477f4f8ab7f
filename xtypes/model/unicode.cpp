#include "xtypes/model/unicode.hpp"

#include <unistr.h>

#include <array>

namespace gannet::xtypes {
namespace {

const std::uint8_t* units_of(std::string_view text) {
  return reinterpret_cast<const std::uint8_t*>(text.data());
}

}  // namespace

std::size_t utf8_length(std::string_view text) noexcept {
  const std::uint8_t* const fault = u8_check(units_of(text), text.size());
  return fault != nullptr ? fault - units_of(text) : text.size();
}

char32_t take_utf8(std::string_view& text) noexcept {
  ucs4_t code = 0;
  const int length = u8_mbtoucr(&code, units_of(text), text.size());
  if (length < 0) code = *units_of(text);
  text.remove_prefix(length < 0 ? 1 : length);
  return code;
}

void append_utf8(std::string& text, char32_t code_point) {
  std::array<std::uint8_t, 4> units{};
  const int length = u8_uctomb(units.data(), code_point, units.size());
  if (length < 0) return append_utf8(text, U'\ufffd');
  text.append(units.begin(), units.begin() + length);
}

std::string to_utf8(std::u16string_view text) {
  std::string narrow;
  for (ucs4_t code = 0; !text.empty(); append_utf8(narrow, code)) {
    text.remove_prefix(
        u16_mbtouc(&code, reinterpret_cast<const std::uint16_t*>(text.data()), text.size()));
  }
  return narrow;
}

std::u16string to_utf16(std::string_view text) {
  std::u16string wide;
  while (!text.empty()) {
    std::array<std::uint16_t, 2> units{};
    wide.append(units.begin(),
                units.begin() + u16_uctomb(units.data(), take_utf8(text), units.size()));
  }
  return wide;
}

std::wstring to_wide(std::string_view text) {
  std::wstring wide;
  while (!text.empty()) wide += static_cast<wchar_t>(take_utf8(text));
  return wide;
}

}  // namespace gannet::xtypes
