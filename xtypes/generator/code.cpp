#include "xtypes/generator/code.hpp"

namespace gannet::xtypes::generator {
namespace {

constexpr std::size_t column_limit = 100;

// The space to break a line at: the last of the outermost that leaves at most `room` before it.
std::size_t find_break(std::string_view line, std::size_t room) {
  std::size_t best = std::string_view::npos;
  int best_depth = 1000;
  int depth = 0;
  char quote = 0;
  for (std::size_t i = 1; i + 1 < line.size() && (i <= room || best == std::string_view::npos);
       ++i) {
    const char c = line[i - 1];
    if (quote != 0) {
      i += c == '\\' ? 1 : 0;
      if (c == quote) quote = 0;
      continue;
    }
    if (c == '"' || c == '\'') quote = c;
    depth += c == '(' || (c == '<' && line[i] != ' ' && line[i] != '<') ? 1
             : c == ')' || (c == '>' && depth > 0)                      ? -1
                                                                        : 0;
    const std::string_view before = line.substr(0, i);
    const bool breaks = c == ',' || before.ends_with(" =") || before.ends_with("&&") ||
                        before.ends_with("||") || before.ends_with("==") ||
                        line.substr(i).starts_with(" -> ") || line.substr(i).starts_with(" : ");
    if (quote == 0 && line[i] == ' ' && breaks && (depth <= best_depth || best < room / 3)) {
      best = i;
      best_depth = depth;
    }
  }
  return best;
}

}  // namespace

std::string substitute(std::string_view pattern, Arguments arguments) {
  std::string text;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    const auto index = static_cast<std::size_t>(i + 1 < pattern.size() ? pattern[i + 1] - '0' : -1);
    if (pattern[i] == '$' && index < arguments.size()) {
      text += arguments.begin()[index];
      ++i;
    } else {
      text += pattern[i];
    }
  }
  return text;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts)
    text.append(&part == parts.data() ? "" : separator).append(part);
  return text;
}

void Code::add_line(std::string_view line, std::size_t extra_indent) {
  if (line.empty()) return gap();
  const bool comment = line.starts_with("//") || line.starts_with('#');
  if (line.starts_with('}')) {
    indent_ -= 2;
    if (text_.ends_with("\n\n")) text_.pop_back();
  }
  const bool is_access = line == "public:" || line == "protected:" || line == "private:";
  const bool opens = !comment && line.ends_with('{');
  std::size_t indent = indent_ + extra_indent - (is_access ? 1 : 0);
  for (const std::size_t continued = indent + line.find_first_not_of(' ') + 4;;
       indent = continued) {
    const bool fits = comment || indent + line.size() <= column_limit;
    const std::size_t end = fits ? std::string_view::npos
                                 : find_break(line, column_limit - std::min(indent, column_limit));
    text_.append(indent, ' ').append(line.substr(0, end)).append("\n");
    if (end == std::string_view::npos) break;
    line.remove_prefix(end + 1);
  }
  if (opens) indent_ += 2;
}

void Code::add(std::string_view pattern, Arguments arguments) {
  add_lines(substitute(pattern, arguments), 0, 0);
}

void Code::add_lines(std::string_view text, std::size_t first_indent, std::size_t later_indent) {
  for (std::size_t start = 0; start < text.size();) {
    const std::size_t end = std::min(text.find('\n', start), text.size());
    add_line(text.substr(start, end - start), start == 0 ? first_indent : later_indent);
    start = end + 1;
  }
}

void Code::add_return(std::span<const std::string> terms, std::string_view operation) {
  for (const std::string& term : terms) {
    const bool first = &term == terms.data();
    const bool last = &term == &terms.back();
    const std::string text =
        substitute(last ? "$0$1;" : "$0$1 $2", {first ? "return " : "", term, operation});
    add_lines(text, first ? 0 : 7, 7);
  }
}

void Code::add_verbatim(std::string_view text) {
  text_.append(text).append(text.ends_with('\n') ? "" : "\n");
}

void Code::gap() {
  const bool begins =
      text_.empty() || text_.ends_with("\n\n") || text_.ends_with("{\n") || text_.ends_with(":\n");
  if (!begins) text_ += '\n';
}

void Code::enter_namespace(const std::string& name) {
  gap();
  if (name == namespace_) return;
  if (!namespace_.empty()) text_ += "}  // namespace " + namespace_ + "\n\n";
  if (!name.empty()) text_ += "namespace " + name + " {\n\n";
  namespace_ = name;
}

std::string Code::finish() {
  enter_namespace({});
  while (text_.ends_with("\n\n")) text_.pop_back();
  return std::move(text_);
}

}  // namespace gannet::xtypes::generator
