#include "xtypes/idl/expression.hpp"

#include <array>
#include <charconv>
#include <cmath>

#include "xtypes/idl/text_file.hpp"
#include "xtypes/model/unicode.hpp"
#include "xtypes/model/validate.hpp"

namespace gannet::xtypes::idl {
namespace {

// Holds every int64 and every uint64, so that arithmetic needs no rules for mixing them.
__extension__ using Wide = __int128;

struct Operand {
  enum Kind : std::uint8_t { integer, real, text } kind = integer;
  Wide whole = 0;
  double fraction = 0;
  std::string characters;

  double as_real() const { return kind == real ? fraction : static_cast<double>(whole); }
};

Operand to_operand(const Value& value) {
  if (const auto* flag = std::get_if<bool>(&value)) return {.whole = *flag ? 1 : 0};
  if (const auto* number = std::get_if<std::int64_t>(&value)) return {.whole = *number};
  if (const auto* number = std::get_if<std::uint64_t>(&value)) return {.whole = *number};
  if (const auto* number = std::get_if<double>(&value))
    return {.kind = Operand::real, .fraction = *number};
  return {.kind = Operand::text, .characters = std::get<std::string>(value)};
}

Operand parse_number(const Token& token) {
  std::string_view digits = token.text;
  const bool hexadecimal = digits.starts_with("0x") || digits.starts_with("0X");
  const bool real = !hexadecimal && digits.find_first_of(".eE") != std::string_view::npos;
  digits = digits.substr(0, digits.find_last_not_of(real ? "fFlLdD" : "uUlL") + 1);
  const char* const start = token.text.c_str();
  const char* const end = start + digits.size();
  Operand operand{.kind = real ? Operand::real : Operand::integer};
  std::uint64_t whole = 0;
  const int base = hexadecimal ? 16 : digits[0] == '0' ? 8 : 10;
  const auto [stop, error] = real
                                 ? std::from_chars(start, end, operand.fraction)
                                 : std::from_chars(start + (hexadecimal ? 2 : 0), end, whole, base);
  if (error == std::errc::result_out_of_range)
    fail(token.location, token.text + " is out of range");
  if (error != std::errc{} || stop != end)
    fail(token.location, "'" + token.text + "' is not a number");
  operand.whole = whole;
  return operand;
}

// Takes what follows a backslash. Sets `is_byte` if the escape gives a byte by its number.
char32_t take_escape(std::string_view& rest, const Location& location, bool& is_byte) {
  constexpr std::string_view letters = "ntvbrfa\\?'\"";
  constexpr std::string_view meanings = "\n\t\v\b\r\f\a\\?'\"";
  const char letter = rest[0];
  if (const std::size_t index = letters.find(letter); index != std::string_view::npos) {
    rest.remove_prefix(1);
    return meanings[index];
  }
  const bool hexadecimal = letter == 'x' || letter == 'u';
  if (hexadecimal) rest.remove_prefix(1);
  const std::string_view digits = rest.substr(0, letter == 'u' ? 4 : letter == 'x' ? 2 : 3);
  std::uint32_t code = 0;
  const auto [stop, error] =
      std::from_chars(digits.data(), digits.data() + digits.size(), code, hexadecimal ? 16 : 8);
  // Prose in annotations has backslashes that escape nothing.
  if (error != std::errc{} && !hexadecimal) return '\\';
  if (error != std::errc{}) fail(location, std::string("the escape \\") + letter + " needs digits");
  rest.remove_prefix(stop - rest.data());
  is_byte = letter != 'u';
  return code;
}

std::string unquote(const Token& token) {
  const bool wide = token.text[0] == 'L';
  std::string_view rest = std::string_view(token.text).substr(wide ? 2 : 1);
  rest.remove_suffix(1);
  if (has_windows_letters(rest))
    fail(token.location, "this text is neither UTF-8 nor Latin-1: save the file as UTF-8");
  std::string text;
  while (!rest.empty()) {
    const char c = rest[0];
    rest.remove_prefix(1);
    if (c != '\\') {
      text += c;
    } else if (rest[0] == '\n') {
      rest.remove_prefix(1);
    } else {
      bool is_byte = false;
      const char32_t code = take_escape(rest, token.location, is_byte);
      if (is_byte && !wide && token.kind == TokenKind::string) {
        text += static_cast<char>(code);
      } else {
        append_utf8(text, code);
      }
    }
  }
  return text;
}

class Evaluator {
 public:
  Evaluator(TokenCursor& tokens, const NameResolver& resolve_name, TypeKind holder,
            bool in_template)
      : tokens_(tokens), resolve_name_(resolve_name), holder_(holder), in_template_(in_template) {}

  Operand conditional() {
    const Descent descent(depth_, tokens_.peek().location);
    Operand condition = binary(1);
    if (!tokens_.accept("?")) return condition;
    Operand chosen = conditional();
    tokens_.expect(":");
    Operand other = conditional();
    return condition.whole != 0 ? std::move(chosen) : std::move(other);
  }

 private:
  struct Operator {
    std::string_view spelling;
    int precedence = 0;
  };

  Operator peek_operator() const {
    static constexpr std::array<Operator, 16> operators{{
        {"||", 1},
        {"&&", 2},
        {"|", 3},
        {"^", 4},
        {"&", 5},
        {"==", 6},
        {"!=", 6},
        {"<", 7},
        {"<=", 7},
        {">", 7},
        {"<<", 8},
        {"+", 9},
        {"-", 9},
        {"*", 10},
        {"/", 10},
        {"%", 10},
    }};
    if (tokens_.peek().is(">")) {
      if (in_template_) return {};
      if (tokens_.peek(1).is(">")) return {">>", 8};
      if (tokens_.peek(1).is("=")) return {">=", 7};
    }
    for (const Operator& candidate : operators) {
      if (tokens_.peek().is(candidate.spelling)) return candidate;
    }
    return {};
  }

  Operand binary(int lowest) {
    Operand left = unary();
    for (Operator op = peek_operator(); op.precedence >= lowest; op = peek_operator()) {
      const Location location = tokens_.next().location;
      if (op.spelling == ">>" || op.spelling == ">=") tokens_.next();
      const bool decided =
          (op.spelling == "&&" && left.whole == 0) || (op.spelling == "||" && left.whole != 0);
      const bool was_unused = std::exchange(unused_, unused_ || decided);
      const Operand right = binary(op.precedence + 1);
      unused_ = was_unused;
      if (unused_) continue;
      if (left.kind == Operand::text || right.kind == Operand::text)
        fail(location, "strings take no operators");
      if (left.kind == Operand::real || right.kind == Operand::real) {
        left = {.kind = Operand::real,
                .fraction = apply(op.spelling, left.as_real(), right.as_real(), location)};
      } else {
        left.whole = apply(op.spelling, left.whole, right.whole, location);
        if (left.whole > Wide{UINT64_MAX} || left.whole < INT64_MIN)
          fail(location, "the result overflows 64 bits");
      }
    }
    return left;
  }

  static double apply(std::string_view op, double a, double b, const Location& location) {
    if (op != "+" && op != "-" && op != "*" && op != "/")
      fail(location, "this operator needs integers");
    if (op == "/" && b == 0) fail(location, "division by zero");
    const double result = op == "+" ? a + b : op == "-" ? a - b : op == "*" ? a * b : a / b;
    if (!std::isfinite(result)) fail(location, "the result overflows a double");
    return result;
  }

  static Wide apply(std::string_view op, Wide a, Wide b, const Location& location) {
    if ((op == "/" || op == "%") && b == 0) fail(location, "division by zero");
    if ((op == "<<" || op == ">>") && (b < 0 || b > 63))
      fail(location, "a shift must be by 0 to 63 bits");
    if (op == "<<") return a * (Wide{1} << b);
    if (op == ">>") return a >> b;
    if (op == "*") {
      Wide product = 0;
      return __builtin_mul_overflow(a, b, &product) ? Wide{1} << 64 : product;
    }
    if (op == "+") return a + b;
    if (op == "-") return a - b;
    if (op == "/") return a / b;
    if (op == "%") return a % b;
    if (op == "|") return a | b;
    if (op == "^") return a ^ b;
    if (op == "&") return a & b;
    if (op == "||") return a != 0 || b != 0;
    if (op == "&&") return a != 0 && b != 0;
    if (op == "==" || op == "!=") return (a == b) == (op == "==");
    if (a == b) return op.ends_with('=');
    return (a < b) == op.starts_with('<');
  }

  Operand unary() {
    const Token& op = tokens_.peek();
    if (!op.is("-") && !op.is("+") && !op.is("~") && !op.is("!")) return primary();
    const Descent descent(depth_, tokens_.next().location);
    Operand operand = unary();
    if (operand.kind == Operand::text ||
        (operand.kind == Operand::real && (op.is("~") || op.is("!")))) {
      fail(op.location, "'" + op.text + "' does not apply to this value");
    }
    if (op.is("-"))
      operand = {.kind = operand.kind, .whole = -operand.whole, .fraction = -operand.fraction};
    if (op.is("!")) operand.whole = operand.whole == 0;
    if (op.is("~")) {
      // IDL complements within the width of the constant's type.
      operand.whole = ~operand.whole;
      if (is_unsigned_integer(holder_))
        operand.whole &= (Wide{1} << 8 * primitive_size(holder_)) - 1;
    }
    return operand;
  }

  Operand primary() {
    const Token& token = tokens_.peek();
    if (tokens_.accept("(")) {
      const bool was_in_template = std::exchange(in_template_, false);
      Operand inner = conditional();
      in_template_ = was_in_template;
      tokens_.expect(")");
      return inner;
    }
    if (token.kind == TokenKind::number) return parse_number(tokens_.next());
    if (token.kind == TokenKind::character) {
      const std::u16string units = to_utf16(unquote(tokens_.next()));
      if (units.size() != 1) fail(token.location, token.text + " is not one character");
      return {.whole = units[0]};
    }
    if (token.kind == TokenKind::string) {
      Operand operand{.kind = Operand::text};
      while (tokens_.peek().kind == TokenKind::string)
        operand.characters += unquote(tokens_.next());
      if (operand.characters.find('\0') != std::string::npos)
        fail(token.location, "a string cannot hold a NUL");
      return operand;
    }
    if (tokens_.accept("TRUE") || tokens_.accept("true") || tokens_.accept("True"))
      return {.whole = 1};
    if (tokens_.accept("FALSE") || tokens_.accept("false") || tokens_.accept("False")) return {};
    return to_operand(resolve_name_(tokens_.scoped_name("a value"), token.location));
  }

  TokenCursor& tokens_;
  const NameResolver& resolve_name_;
  TypeKind holder_;
  bool in_template_;
  bool unused_ = false;  // in the operand that `&&` or `||` does not evaluate
  unsigned depth_ = 0;
};

std::optional<Value> to_value(const Operand& operand, TypeKind holder) {
  if (operand.kind == Operand::text) return operand.characters;
  if (operand.kind == Operand::real || is_floating_point(holder)) return operand.as_real();
  if (holder == TypeKind::boolean && (operand.whole == 0 || operand.whole == 1))
    return operand.whole == 1;
  if (is_signed_integer(holder) && operand.whole <= INT64_MAX && operand.whole >= INT64_MIN) {
    return static_cast<std::int64_t>(operand.whole);
  }
  if (operand.whole >= 0) return static_cast<std::uint64_t>(operand.whole);
  return std::nullopt;
}

}  // namespace

Value evaluate(TokenCursor& tokens, const Type& type, const NameResolver& resolve_name,
               bool in_template) {
  const Location location = tokens.peek().location;
  const std::size_t start = tokens.position();
  const TypeKind holder = holder_kind(type);
  const std::optional<Value> value =
      to_value(Evaluator(tokens, resolve_name, holder, in_template).conditional(), holder);
  if (!value || !is_value_of(*value, type)) {
    fail(location, spell(tokens.since(start)) + " does not fit the type '" + type_name(type) + "'");
  }
  return *value;
}

bool evaluate_condition(TokenCursor& tokens) {
  const NameResolver zero = [](const std::string&, const Location&) { return Value(false); };
  const Operand result = Evaluator(tokens, zero, TypeKind::int64, false).conditional();
  if (!tokens.at_end()) tokens.expected("an operator");
  return result.as_real() != 0;
}

}  // namespace gannet::xtypes::idl
