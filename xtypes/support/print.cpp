#include "xtypes/support/print.hpp"

#include <array>
#include <charconv>
#include <ostream>

#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

// The shortest text that reads back as the same number.
template <class T>
std::string shortest_text(T number) {
  std::array<char, 64> digits{};
  return {digits.data(), std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr};
}

std::string wide_to_utf8(std::wstring_view text) {
  std::string narrow;
  for (const wchar_t character : text) append_utf8(narrow, static_cast<char32_t>(character));
  return narrow;
}

}  // namespace

Printer& Printer::raw(std::string_view text) {
  out_.write(text.data(), static_cast<std::streamsize>(text.size()));
  return *this;
}

void Printer::print_number(long long number) { raw(shortest_text(number)); }
void Printer::print_number(unsigned long long number) { raw(shortest_text(number)); }
void Printer::print(float value) { raw(shortest_text(value)); }
void Printer::print(double value) { raw(shortest_text(value)); }
void Printer::print(long double value) { raw(shortest_text(value)); }
void Printer::print(wchar_t value) { quote(wide_to_utf8({&value, 1}), '\''); }
void Printer::print(const std::wstring& text) { quote(wide_to_utf8(text), '"'); }

void Printer::quote(std::string_view text, char mark) {
  constexpr std::string_view digits = "0123456789abcdef";
  out_.put(mark);
  for (const char c : text) {
    if (c == '\n') {
      raw("\\n");
    } else if (static_cast<unsigned char>(c) < ' ' || c == '\x7f') {
      raw("\\x").out_.put(digits[c >> 4]).put(digits[c & 15]);
    } else {
      if (c == mark || c == '\\') out_.put('\\');
      out_.put(c);
    }
  }
  out_.put(mark);
}

}  // namespace gannet::xtypes
