#include "xtypes/idl/token.hpp"

#include <algorithm>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes::idl {
namespace {

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_word_character(char c) {
  return is_digit(c) || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}
bool continues_utf8(char c) { return (c & 0xc0) == 0x80; }

class Lexer {
 public:
  Lexer(std::string_view text, Location start) : rest_(text), location_(start) {}

  std::vector<Token> run() {
    while (!rest_.empty()) {
      if (skip_blank()) continue;
      token_.location = location_;
      read_token();
      tokens_.push_back(std::exchange(token_, {}));
    }
    return std::move(tokens_);
  }

 private:
  char at(std::size_t index) const { return index < rest_.size() ? rest_[index] : '\0'; }

  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    for (const char c : taken) {
      if (c == '\n') {
        ++location_.line;
        location_.column = 1;
      } else if (!continues_utf8(c)) {
        ++location_.column;
      }
    }
    rest_.remove_prefix(taken.size());
    return taken;
  }

  // No-break spaces and stray byte order marks come with text that was pasted or concatenated.
  bool skip_blank() {
    std::size_t length = 0;
    for (const std::string_view blank :
         {" ", "\n", "\t", "\f", "\v", "\\\n", "\xc2\xa0", "\xef\xbb\xbf"}) {
      if (at(0) == blank[0] && rest_.starts_with(blank)) length = blank.size();
    }
    if (rest_.starts_with("//") && at(2) != '@') length = std::min(rest_.find('\n'), rest_.size());
    if (rest_.starts_with("/*")) {
      const std::size_t end = rest_.find("*/", 2);
      if (end == std::string_view::npos) fail(location_, "the comment is never closed");
      length = end + 2;
    }
    if (length == 0) return false;
    token_.starts_line |= at(0) == '\n';
    token_.after_space = true;
    take(length);
    return true;
  }

  void set(TokenKind kind, std::size_t length) {
    token_.kind = kind;
    token_.text = take(length);
  }

  void read_token() {
    const std::size_t quote = at(0) == 'L' ? 1 : 0;
    if (rest_.starts_with("//@")) {
      take(3);
      set(TokenKind::comment_annotation, rest_.find('\n'));
    } else if (at(quote) == '"' || at(quote) == '\'') {
      read_quoted(quote);
    } else if (is_digit(at(0)) || (at(0) == '.' && is_digit(at(1)))) {
      read_number();
    } else if (is_word_character(at(0))) {
      std::size_t length = 1;
      while (is_word_character(at(length))) ++length;
      set(TokenKind::identifier, length);
    } else {
      read_punctuation();
    }
  }

  void read_quoted(std::size_t opening) {
    const char quote = at(opening);
    std::size_t end = opening + 1;
    while (end < rest_.size() && at(end) != quote && at(end) != '\n')
      end += at(end) == '\\' ? 2 : 1;
    if (at(end) == quote)
      return set(quote == '"' ? TokenKind::string : TokenKind::character, end + 1);
    set(TokenKind::invalid, end);
    token_.text = "the quote is never closed";
  }

  void read_number() {
    const bool hexadecimal = at(1) == 'x' || at(1) == 'X';
    std::size_t length = 1;
    for (;; ++length) {
      const char c = at(length);
      const bool after_exponent = !hexadecimal && (at(length - 1) == 'e' || at(length - 1) == 'E');
      if (!is_word_character(c) && c != '.' && !(after_exponent && (c == '+' || c == '-'))) break;
    }
    set(TokenKind::number, length);
  }

  void read_punctuation() {
    for (const std::string_view several : {"::", "<<", "<=", "==", "!=", "&&", "||", "##", "..."}) {
      if (rest_.starts_with(several)) return set(TokenKind::punctuation, several.size());
    }
    if (at(0) > ' ' && at(0) < 0x7f) return set(TokenKind::punctuation, 1);
    std::size_t length = 1;
    while (continues_utf8(at(length))) ++length;
    set(TokenKind::invalid, length);
    token_.text = "the character '" + token_.text + "' is allowed only in comments and strings";
  }

  std::string_view rest_;
  Location location_;
  Token token_{.starts_line = true};
  std::vector<Token> tokens_;
};

}  // namespace

std::string diagnostic(const Location& location, std::string_view severity,
                       std::string_view cause) {
  std::string text =
      *location.file + ":" + std::to_string(location.line) + ":" + std::to_string(location.column);
  return text.append(": ").append(severity).append(": ").append(cause);
}

void fail(const Location& location, std::string_view cause) {
  throw TypeError(diagnostic(location, "error", cause));
}

std::vector<Token> tokenize(std::string_view text, Location start) {
  return Lexer(text, start).run();
}

std::string spell(std::span<const Token> tokens) {
  std::string text;
  for (const Token& token : tokens) {
    if (token.after_space && !text.empty()) text += ' ';
    text += token.text;
  }
  return text;
}

const Token& TokenCursor::peek(std::size_t ahead) const {
  return position_ + ahead < tokens_.size() ? tokens_[position_ + ahead] : end_;
}

const Token& TokenCursor::next() {
  const Token& token = peek();
  if (!at_end()) ++position_;
  return token;
}

bool TokenCursor::accept(std::string_view spelling) {
  if (!peek().is(spelling)) return false;
  ++position_;
  return true;
}

void TokenCursor::expect(std::string_view spelling) {
  if (!accept(spelling)) expected(std::string("'").append(spelling).append("'"));
}

std::string TokenCursor::identifier(std::string_view what) {
  if (peek().kind != TokenKind::identifier) expected(what);
  const std::string& text = next().text;
  const bool escaped = text.size() > 1 && text[0] == '_' && !is_digit(text[1]);
  return text.substr(escaped ? 1 : 0);
}

std::string TokenCursor::scoped_name(std::string_view what) {
  std::string name = accept("::") ? "::" : "";
  name += identifier(what);
  while (accept("::")) name.append("::").append(identifier("a name"));
  return name;
}

void TokenCursor::expected(std::string_view what) const {
  const Token& found = peek();
  if (found.kind == TokenKind::invalid) fail(found.location, found.text);
  std::string cause = std::string("expected ").append(what);
  fail(found.location,
       at_end() ? cause.append(" before the end") : cause.append(" before '" + found.text + "'"));
}

Descent::Descent(unsigned& depth, const Location& location) : depth_(depth) {
  if (depth >= max_nesting) fail(location, "the nesting is deeper than the limit of 64 levels");
  ++depth_;
}

}  // namespace gannet::xtypes::idl
