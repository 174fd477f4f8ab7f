#include "xtypes/idl/sorted_tokens.hpp"

namespace gannet::xtypes::idl {

SortedTokens sort_tokens(std::vector<Token> all, std::vector<std::string>& warnings) {
  SortedTokens input;
  Location last_comment;
  for (Token& token : all) {
    if (token.kind == TokenKind::pragma) {
      input.pragmas.emplace(input.tokens.size(), std::move(token));
    } else if (token.kind != TokenKind::comment_annotation) {
      input.tokens.push_back(std::move(token));
    } else if (std::optional<AnnotationUse> use = read_comment_annotation(token)) {
      // On a line of its own it may as well be an annotation that was commented out.
      const bool continues = last_comment.line + 1 == token.location.line &&
                             last_comment.file == token.location.file &&
                             input.trailing.contains(input.tokens.size());
      if (token.starts_line && !continues) {
        warnings.push_back(
            diagnostic(token.location, "warning",
                       "//@" + use->name +
                           " is ignored: it counts only after a declaration on the same line"));
        continue;
      }
      last_comment = token.location;
      input.trailing.emplace(input.tokens.size(), *std::move(use));
    }
  }
  return input;
}

}  // namespace gannet::xtypes::idl
