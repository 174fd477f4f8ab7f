#include "xtypes/idl/macros.hpp"

#include <algorithm>

namespace gannet::xtypes::idl {
namespace {

constexpr std::string_view variadic_parameter = "__VA_ARGS__";

Token stringized(std::span<const Token> argument) {
  Token token{.kind = TokenKind::string, .text = "\""};
  for (const char c : spell(argument)) {
    if (c == '"' || c == '\\') token.text += '\\';
    token.text += c;
  }
  token.text += '"';
  return token;
}

}  // namespace

void Macros::define(TokenCursor& line) {
  const auto name = [&](std::string_view what) {
    if (line.peek().kind != TokenKind::identifier) line.expected(what);
    return line.next().text;
  };
  Macro& macro = macros_[name("a macro's name")] = {};
  macro.takes_arguments = !line.peek().after_space && line.accept("(");
  while (macro.takes_arguments && !line.accept(")")) {
    if (!macro.parameters.empty()) line.expect(",");
    macro.parameters.push_back(line.accept("...") ? std::string(variadic_parameter)
                                                  : name("a parameter"));
  }
  while (!line.at_end()) macro.body.push_back(line.next());
}

std::vector<Token> Macros::expand(std::vector<Token> tokens) {
  if (macros_.empty()) return tokens;
  std::vector<Token>& pending = tokens;
  std::ranges::reverse(pending);
  std::vector<Token> result;
  while (!pending.empty()) {
    Token token = std::move(pending.back());
    pending.pop_back();
    if (token.kind == TokenKind::end_of_macro) {
      expanding_.erase(token.text);
      continue;
    }
    const auto found =
        token.kind == TokenKind::identifier ? macros_.find(token.text) : macros_.end();
    token.never_expand |= found != macros_.end() && expanding_.contains(token.text);
    if (found == macros_.end() || token.never_expand ||
        (found->second.takes_arguments && !opens_arguments(pending))) {
      result.push_back(std::move(token));
      continue;
    }
    const Macro& macro = found->second;
    const Arguments arguments =
        macro.takes_arguments ? take_arguments(pending, macro, token) : Arguments{};
    const std::vector<Token> body = substitute(macro, arguments, token);
    expanding_.insert(token.text);
    pending.push_back({.kind = TokenKind::end_of_macro, .text = token.text});
    pending.insert(pending.end(), body.rbegin(), body.rend());
  }
  return result;
}

bool Macros::opens_arguments(std::vector<Token>& pending) {
  for (; !pending.empty() && pending.back().kind == TokenKind::end_of_macro; pending.pop_back()) {
    expanding_.erase(pending.back().text);
  }
  return !pending.empty() && pending.back().is("(");
}

Macros::Arguments Macros::take_arguments(std::vector<Token>& pending, const Macro& macro,
                                         const Token& name) {
  const std::size_t wanted = macro.parameters.size();
  const bool variadic = wanted > 0 && macro.parameters.back() == variadic_parameter;
  Arguments arguments(1);
  pending.pop_back();
  for (int open = 1; open > 0; pending.pop_back()) {
    if (pending.empty())
      fail(name.location, "the arguments of '" + name.text + "' are never closed");
    const Token& token = pending.back();
    open += token.is("(") ? 1 : token.is(")") ? -1 : 0;
    if (token.kind == TokenKind::end_of_macro) {
      expanding_.erase(token.text);
    } else if (open == 1 && token.is(",") && !(variadic && arguments.size() == wanted)) {
      arguments.emplace_back();
    } else if (open > 0) {
      arguments.back().push_back(token);
    }
  }
  if (wanted == 0 && arguments.size() == 1 && arguments[0].empty()) arguments.clear();
  if (variadic && arguments.size() + 1 == wanted) arguments.emplace_back();
  if (arguments.size() != wanted) {
    fail(name.location, "'" + name.text + "' takes " + std::to_string(wanted) + " arguments, not " +
                            std::to_string(arguments.size()));
  }
  return arguments;
}

std::vector<Token> Macros::substitute(const Macro& macro, const Arguments& arguments,
                                      const Token& name) {
  const Descent descent(depth_, name.location);
  const auto argument_of = [&](const Token& token) {
    const auto found = std::ranges::find(macro.parameters, token.text);
    return found == macro.parameters.end() ? nullptr : &arguments[found - macro.parameters.begin()];
  };
  std::vector<Token> result;
  bool left_is_empty = true;
  for (TokenCursor body(macro.body, name.location); !body.at_end();) {
    const bool pasted = body.accept("##");
    const Token& token = body.next();
    std::vector<Token> part{token};
    if (token.is("#") && argument_of(body.peek())) {
      part = {stringized(*argument_of(body.next()))};
    } else if (const auto* argument = argument_of(token)) {
      part = pasted || body.peek().is("##") ? *argument : expand(*argument);
    }
    if (!part.empty()) part[0].after_space = token.after_space;
    const bool is_empty = part.empty() && (!pasted || left_is_empty);
    if (pasted && !left_is_empty && !part.empty()) {
      std::vector<Token> joined = tokenize(result.back().text + part[0].text, name.location);
      if (joined.size() != 1)
        fail(name.location, "## does not make one token in '" + name.text + "'");
      joined[0].after_space = result.back().after_space;
      part[0] = std::move(joined[0]);
      result.pop_back();
    }
    left_is_empty = is_empty;
    for (const Token& each : part) produced_ += 1 + each.text.size() / sizeof(Token);
    if (produced_ > max_tokens)
      fail(name.location, "macros expand beyond the limit of 2,000,000 tokens");
    result.insert(result.end(), part.begin(), part.end());
  }
  for (Token& token : result) {
    token.location = name.location;
    token.starts_line = false;
  }
  if (!result.empty()) result[0].after_space = name.after_space;
  return result;
}

}  // namespace gannet::xtypes::idl
