#include "xtypes/generator/spelling.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <charconv>
#include <set>

#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes::generator {
namespace {

#include <macro_names.inc>  // both lists are sorted

constexpr std::string_view reserved_words =
    " alignas alignof and and_eq asm auto bitand bitor bool break case catch char char8_t char16_t"
    " char32_t class co_await co_return co_yield compl concept const const_cast consteval constexpr"
    " constinit continue decltype default delete do double dynamic_cast else enum explicit export"
    " extern false float for friend goto if inline int long mutable namespace new noexcept not "
    "not_eq"
    " nullptr operator or or_eq private protected public register reinterpret_cast requires return"
    " short signed sizeof static static_assert static_cast struct switch template this thread_local"
    " throw true try typedef typeid typename typeof union unsigned using virtual void volatile "
    "wchar_t"
    " while xor xor_eq assert errno linux offsetof stderr stdin stdout unix BIG_ENDIAN BUFSIZ"
    " BYTE_ORDER EOF LITTLE_ENDIAN NULL ";

std::string padded_number(char32_t code, int base, std::size_t width) {
  std::array<char, 16> digits{};
  const std::string text(
      digits.data(), std::to_chars(digits.begin(), digits.end(), std::uint32_t{code}, base).ptr);
  return std::string(width - text.size(), '0') + text;
}

// Only ASCII is written, so that no compiler's source character set matters.
std::string escaped(char32_t code, char quote, bool wide) {
  if (code == '\n') return "\\n";
  // Two question marks would start a trigraph.
  if (code == '\\' || code == '?' || code == static_cast<char32_t>(quote))
    return {'\\', static_cast<char>(code)};
  if (code >= ' ' && code < 0x7f) return {static_cast<char>(code)};
  if (!wide || code <= 0xff) return padded_number(code, 8, 3).insert(0, "\\");
  return padded_number(code, 16, 8).insert(0, quote == '"' ? "\\U" : "\\x");
}

template <class T>
std::string real_literal(T number) {
  std::array<char, 32> digits{};
  std::string text(digits.data(), std::to_chars(digits.begin(), digits.end(), number).ptr);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

}  // namespace

std::string identifier(std::string_view name) {
  const bool reserved =
      reserved_words.find(std::string(" ").append(name).append(" ")) != std::string_view::npos ||
      std::ranges::binary_search(included_macros, name);
  return std::string(reserved ? "_cxx_" : "").append(name);
}

std::string with_macros_hidden(const std::string& code) {
  std::set<std::string> names;
  const auto in_word = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '_';
  };
  for (auto end = code.begin(), start = end;
       (start = std::find_if(end, code.end(), in_word)) != code.end();) {
    end = std::find_if_not(start, code.end(), in_word);
    const std::string word(start, end);
    // No IDL name is spelt as a reserved word, so that is the generator's own use.
    if (std::ranges::binary_search(system_macros, std::string_view(word)) &&
        identifier(word) == word)
      names.insert(word);
  }
  std::string before;
  std::string after;
  for (const std::string& name : names) {
    before.append("#pragma push_macro(\"")
        .append(name)
        .append("\")\n#undef ")
        .append(name)
        .append("\n");
    after.append("#pragma pop_macro(\"").append(name).append("\")\n");
  }
  // Behind the last of the includes, and the conditional around it.
  const std::size_t start =
      std::min(code.find("\n\n", code.rfind("\n#include ")), code.size() - 1) + 1;
  return code.substr(0, start) + before + code.substr(start) + after;
}

std::string primitive_name(TypeKind kind) {
  using enum TypeKind;
  switch (kind) {
    case boolean:
      return "bool";
    case char8:
      return "char";
    case char16:
      return "wchar_t";
    case byte:
      return "std::uint8_t";
    default: {
      const std::string name = type_name(primitive_type(kind));
      return is_floating_point(kind) ? name : "std::" + name + "_t";
    }
  }
}

std::string string_literal(std::string_view text) {
  std::string result = "\"";
  for (const char c : text) result += escaped(static_cast<unsigned char>(c), '"', false);
  return result + '"';
}

std::string literal(const Value& value, TypeKind kind) {
  if (const auto* flag = std::get_if<bool>(&value)) return *flag ? "true" : "false";
  if (const auto* number = std::get_if<double>(&value)) {
    return kind == TypeKind::float32 ? real_literal(static_cast<float>(*number)) + 'F'
                                     : real_literal(*number);
  }
  if (const auto* number = std::get_if<std::int64_t>(&value))
    return *number == INT64_MIN ? "INT64_MIN" : std::to_string(*number);
  if (const auto* number = std::get_if<std::uint64_t>(&value)) {
    if (kind != TypeKind::char8 && kind != TypeKind::char16)
      return std::to_string(*number) + (*number > INT32_MAX ? "U" : "");
    const bool wide = kind == TypeKind::char16;
    return escaped(static_cast<char32_t>(*number), '\'', wide).insert(0, wide ? "L'" : "'") + '\'';
  }
  if (kind == TypeKind::string8) return string_literal(std::get<std::string>(value));
  std::string result = "L\"";
  for (const wchar_t c : to_wide(std::get<std::string>(value)))
    result += escaped(static_cast<char32_t>(c), '"', true);
  return result + '"';
}

}  // namespace gannet::xtypes::generator
