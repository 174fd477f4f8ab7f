// The tokens of IDL and of its preprocessor.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::xtypes::idl {

struct Location {
  const std::string* file = nullptr;
  std::uint32_t line = 0;
  std::uint32_t column = 0;
};

// `file:line:column: severity: cause`
std::string diagnostic(const Location& location, std::string_view severity, std::string_view cause);
[[noreturn]] void fail(const Location& location, std::string_view cause);

enum class TokenKind : std::uint8_t {
  end,
  identifier,
  number,
  character,  // `text` has the quotes, and the L of a wide one
  string,
  punctuation,
  comment_annotation,  // what follows `//@`
  pragma,              // what follows `#pragma`
  invalid,             // `text` is the cause, which is an error only outside a false conditional
  end_of_macro,        // inside the preprocessor only
};

struct Token {
  TokenKind kind = TokenKind::end;
  std::string text;
  Location location;
  bool starts_line = false;
  bool after_space = false;
  // It comes from a file whose types are generated from that file.
  bool included = false;
  // It names a macro that was being expanded when the token was met.
  bool never_expand = false;

  bool is(std::string_view spelling) const {
    return text == spelling && (kind == TokenKind::identifier || kind == TokenKind::punctuation);
  }
};

// `>` is always a token by itself, since `>>` may close two templates.
std::vector<Token> tokenize(std::string_view text, Location start);
// The tokens as they could have been written.
std::string spell(std::span<const Token> tokens);

// Reads tokens in order. Past the last one it gives an `end` token.
class TokenCursor {
 public:
  TokenCursor(std::span<const Token> tokens, const Location& end)
      : tokens_(tokens), end_{.location = end} {}

  const Token& peek(std::size_t ahead = 0) const;
  const Token& next();
  bool at_end() const { return position_ >= tokens_.size(); }
  std::size_t position() const { return position_; }
  std::span<const Token> since(std::size_t start) const {
    return tokens_.subspan(start, position_ - start);
  }

  bool accept(std::string_view spelling);
  void expect(std::string_view spelling);
  // Without the underscore that escapes a keyword.
  std::string identifier(std::string_view what);
  // `a::b`, with its leading `::` if it has one.
  std::string scoped_name(std::string_view what);
  [[noreturn]] void expected(std::string_view what) const;

 private:
  std::span<const Token> tokens_;
  std::size_t position_ = 0;
  Token end_;
};

// Counts one level of a recursive descent, so that no input exhausts the stack.
class Descent {
 public:
  Descent(unsigned& depth, const Location& location);
  ~Descent() { --depth_; }
  Descent(const Descent&) = delete;
  Descent& operator=(const Descent&) = delete;

 private:
  unsigned& depth_;
};

}  // namespace gannet::xtypes::idl
