#include "xtypes/dynamic/scalar_text.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

#include "xtypes/dynamic/dynamic_data.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

template <class Number, class... Base>
std::optional<long double> parse_all(std::string_view text, Base... base) {
  Number number{};
  const auto [end, error] =
      std::from_chars(text.data(), text.data() + text.size(), number, base...);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

bool is_character(TypeKind kind) { return kind == TypeKind::char8 || kind == TypeKind::char16; }

[[noreturn]] void refuse_text(std::string_view text, const Shape& shape) {
  std::string cause = "'" + std::string(text) + "' is not a value of " + type_name(*shape.type);
  const char* separator = ", which has ";
  for (const Literal& literal : shape.type->literals) {
    cause.append(std::exchange(separator, ", ")).append(literal.name);
  }
  throw DataError(cause);
}

long double parse_flags(const Shape& shape, std::string_view text) {
  constexpr std::string_view separators = "|, \t\n";
  std::uint64_t bits = 0;
  for (std::size_t begin = 0;
       (begin = text.find_first_not_of(separators, begin)) != std::string_view::npos;) {
    const std::string_view word = text.substr(begin, text.find_first_of(separators, begin) - begin);
    begin += word.size();
    if (const Field* flag = shape.field_by_name(unqualified(word))) {
      bits |= std::uint64_t{1} << flag->position;
      continue;
    }
    const std::optional<long double> number = parse_number(word);
    if (!number) refuse_text(word, shape);
    check_number(shape.self, *number);
    bits |= static_cast<std::uint64_t>(*number);
  }
  return bits;
}

}  // namespace

std::optional<long double> parse_number(std::string_view text, TypeKind holder) {
  const bool negative = text.starts_with('-');
  if (negative || text.starts_with('+')) text.remove_prefix(1);
  if (text.starts_with('-')) return std::nullopt;
  std::optional<long double> number;
  if (text.starts_with("0x") || text.starts_with("0X")) {
    number = parse_all<std::uint64_t>(text.substr(2), 16);
  } else if (holder == TypeKind::float32) {
    // Rounding twice could miss the nearest float.
    number = parse_all<float>(text);
  } else if (holder == TypeKind::float64) {
    number = parse_all<double>(text);
  }
  if (!number) number = parse_all<long double>(text);
  return number && negative ? -*number : number;
}

std::string number_text(long double number, TypeKind holder) {
  if (std::isnan(number)) return "NaN";
  if (std::isinf(number)) return number < 0 ? "-INF" : "INF";
  if (!is_floating_point(holder)) {
    return number < 0 ? std::to_string(static_cast<std::int64_t>(number))
                      : std::to_string(static_cast<std::uint64_t>(number));
  }
  std::array<char, 64> text{};
  const auto print = [&](auto value) {
    return std::string(text.data(),
                       std::to_chars(text.data(), text.data() + text.size(), value).ptr);
  };
  if (holder == TypeKind::float32) return print(static_cast<float>(number));
  return holder == TypeKind::float64 ? print(static_cast<double>(number)) : print(number);
}

std::string scalar_text(const Shape& shape, long double number) {
  if (shape.kind == TypeKind::boolean) return number != 0 ? "true" : "false";
  std::string text;
  if (is_character(shape.kind)) {
    if (number != 0) text = to_utf8(std::u16string(1, static_cast<char16_t>(number)));
    return text;
  }
  if (shape.kind == TypeKind::bitmask) {
    auto bits = static_cast<std::uint64_t>(number);
    for (const Field& flag : shape.fields) {
      if (extract_bits(flag, bits) == 0) continue;
      text.append(text.empty() ? "" : "|").append(flag.name);
      bits ^= std::uint64_t{1} << flag.position;
    }
    return bits == 0 ? text : text.append(text.empty() ? "" : "|").append(std::to_string(bits));
  }
  for (const Literal& literal : shape.type->literals) {
    if (literal.value == number) return literal.name;
  }
  return number_text(number, shape.holder);
}

long double parse_scalar(const Shape& shape, std::string_view text) {
  if (is_character(shape.kind)) {
    const std::u16string units = to_utf16(text);
    if (units.size() > 1) refuse_text(text, shape);
    return units.empty() ? 0 : units[0];
  }
  if (shape.kind == TypeKind::bitmask) return parse_flags(shape, text);
  constexpr std::string_view blanks = " \t\n";
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  text = text.substr(0, text.find_last_not_of(blanks) + 1);
  if (shape.kind == TypeKind::boolean) {
    const auto is = [&](std::string_view word) {
      return std::ranges::equal(text, word, {}, [](char letter) { return letter | 0x20; });
    };
    if (is("true")) return 1;
    if (is("false")) return 0;
  }
  for (const Literal& literal : shape.type->literals) {
    if (literal.name == unqualified(text)) return literal.value;
  }
  const std::optional<long double> number = parse_number(text, shape.holder);
  if (!number) refuse_text(text, shape);
  return *number;
}

void check_number(const Field& field, long double number) {
  const Shape& shape = *field.shape;
  bool fits = true;
  if (shape.holder == TypeKind::float32 || shape.holder == TypeKind::float64) {
    // From these on, rounding gives infinity.
    const long double beyond =
        shape.holder == TypeKind::float32 ? 0x1.ffffffp127L : 0x1.fffffffffffff8p1023L;
    fits = !std::isfinite(number) || std::abs(number) < beyond;
    if (fits && shape.holder == TypeKind::float32) number = static_cast<float>(number);
    if (fits) number = static_cast<double>(number);
  } else if (shape.holder != TypeKind::float128) {
    const int bits = field.bit_count != 0              ? field.bit_count
                     : shape.kind == TypeKind::boolean ? 1
                                                       : static_cast<int>(8 * shape.width);
    const long double values = std::ldexp(1.0L, bits);
    const long double lowest = is_signed_integer(shape.holder) ? -values / 2 : 0;
    fits = std::trunc(number) == number && number >= lowest && number < lowest + values;
    if (fits && shape.kind == TypeKind::bitset) {
      fits = (static_cast<std::uint64_t>(number) & ~shape.named_bits) == 0;
    }
  }
  if (!fits) {
    throw DataError(number_text(number) + " does not fit " +
                    (field.bit_count != 0 ? std::to_string(field.bit_count) + " bits of " : "") +
                    type_name(*field.declared));
  }
  if (const char* cause = constraint_broken(field, number)) {
    throw DataError(number_text(number, shape.holder) + ": " + cause);
  }
}

void check_length(const Shape& shape, std::size_t length) {
  if (shape.kind == TypeKind::array ? length != shape.array_length : shape.exceeds_bound(length)) {
    throw DataError("a length of " + std::to_string(length) + " does not fit " +
                    type_name(*shape.type));
  }
}

void assign_number(const Field& field, Node& node, long double number) {
  check_number(field, number);
  node.bytes.resize(field.shape->width);
  store_number(field.shape->holder, number, node.bytes.data());
}

void assign_parsed(const Field& field, Node& node, std::string_view text) {
  const Shape& shape = *field.shape;
  if (shape.is_scalar()) return assign_number(field, node, parse_scalar(shape, text));
  if (!shape.is_string()) throw DataError(type_name(*field.declared) + " is not a single value");
  assign_text(shape, node, text);
  check_length(shape, length_of(shape, node));
}

std::string value_text(const Shape& shape, const Node& node) {
  if (shape.is_string()) return text_of(shape, node);
  return scalar_text(shape, load_number(shape.holder, node.bytes.data()));
}

void insert_bits(const Shape& owner, const Field& field, long double number, void* bytes) noexcept {
  const std::uint64_t mask = UINT64_MAX >> (64 - field.bit_count) << field.position;
  const std::uint64_t value = number < 0
                                  ? static_cast<std::uint64_t>(static_cast<std::int64_t>(number))
                                  : static_cast<std::uint64_t>(number);
  const auto others = static_cast<std::uint64_t>(load_integer(owner, bytes)) & ~mask;
  store_integer(owner, static_cast<std::int64_t>(others | (value << field.position & mask)), bytes);
}

}  // namespace gannet::xtypes
