#include "security/access/subject_name.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <charconv>

#include "core/base/text.hpp"
#include "security/access/document.hpp"
#include "security/access/patterns.hpp"

namespace gannet::security {
namespace {

constexpr std::string_view subject_blanks = " \t\r\n";

// The size of `NAME =` at the start of `text`, or 0.
std::size_t attribute_label_size(std::string_view text) {
  constexpr std::string_view letters =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.";
  const std::size_t start = text.find_first_not_of(subject_blanks);
  const std::size_t end = text.find_first_not_of(letters, start);
  const std::size_t sign = text.find_first_not_of(subject_blanks, end);
  return start != end && sign != std::string_view::npos && text[sign] == '=' ? sign + 1 : 0;
}

// Takes what follows a backslash: two hexadecimal digits, or the letter itself.
char take_escaped_letter(std::string_view& text) {
  unsigned char code = 0;
  const bool coded =
      text.size() >= 2 && std::from_chars(&text[0], &text[1] + 1, code, 16).ptr == &text[1] + 1;
  const char letter = coded ? static_cast<char>(code) : text.front();
  text.remove_prefix(coded ? 2 : 1);
  return letter;
}

// A separator ends the value only before another label, as people leave the comma of `O=Acme, Inc.`
// unescaped.
std::optional<std::string> take_attribute_value(std::string_view& text,
                                                std::string_view separators) {
  text.remove_prefix(std::min(text.find_first_not_of(subject_blanks), text.size()));
  bool within_quotes = text.starts_with('"');
  if (within_quotes) text.remove_prefix(1);
  std::string value;
  std::size_t kept = 0;  // the size without the blanks at the end
  while (!text.empty()) {
    const char letter = text.front();
    text.remove_prefix(1);
    if (within_quotes && letter == '"') {
      within_quotes = false;
    } else if (letter == '\\') {
      if (text.empty()) return {};
      value += take_escaped_letter(text);
      kept = value.size();
    } else if (!within_quotes && separators.find(letter) != std::string_view::npos &&
               attribute_label_size(text) != 0) {
      break;
    } else {
      value += letter;
      if (within_quotes || subject_blanks.find(letter) == std::string_view::npos)
        kept = value.size();
    }
  }
  if (within_quotes) return {};
  value.resize(kept);
  return value;
}

}  // namespace

std::optional<SubjectName> SubjectName::parse(std::string_view text, bool is_expression) {
  const bool slashes = text.starts_with('/');
  if (slashes) text.remove_prefix(1);
  SubjectName subject;
  subject.is_expression_ = is_expression;
  do {
    const std::size_t label = attribute_label_size(text);
    if (label == 0) return {};
    const std::string_view name = core::trimmed(text.substr(0, label - 1));
    text.remove_prefix(label);
    std::optional<std::string> value = take_attribute_value(text, slashes ? "/+" : ",+");
    if (!value || value->find('\0') != std::string::npos) return {};
    subject.attributes_.push_back({std::string(name), std::move(*value)});
  } while (!text.empty());
  // Where an attribute is repeated, a pattern must not use up the value that a plain one needs.
  std::ranges::partition(subject.attributes_, [](const NameAttribute& attribute) {
    return attribute.value.find_first_of("*?[") == std::string::npos;
  });
  return subject;
}

bool SubjectName::matches(const Certificate& certificate) const {
  if (certificate.subject_attributes().size() != attributes_.size()) return false;
  std::vector<NameAttribute> left = certificate.subject_attributes();
  for (const NameAttribute& wanted : attributes_) {
    const auto found = std::ranges::find_if(left, [&](const NameAttribute& given) {
      return same_but_for_case(wanted.name, given.name) &&
             (is_expression_ ? expression_matches(wanted.value, given.value, FNM_PATHNAME)
                             : wanted.value == given.value);
    });
    if (found == left.end()) return false;
    left.erase(found);
  }
  return true;
}

}  // namespace gannet::security
