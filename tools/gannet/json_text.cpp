#include "tools/gannet/json_text.hpp"

#include <fmt/core.h>

#include <cmath>
#include <stdexcept>
#include <utility>

#include "tools/common/text.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::tools {
namespace {

constexpr std::string_view json_space = " \t\r\n";

std::string_view trimmed(std::string_view text) {
  const std::size_t first = text.find_first_not_of(json_space);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(json_space) + 1 - first);
}

// The first `wanted` outside strings and brackets, or else the end.
std::size_t find_outside(std::string_view text, char wanted) {
  int depth = 0;
  bool in_string = false;
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char character = text[i];
    if (in_string) {
      in_string = character != '"';
      if (character == '\\') ++i;
    } else if (character == wanted && depth == 0) {
      return i;
    } else {
      in_string = character == '"';
      if (character == '{' || character == '[') ++depth;
      if (character == '}' || character == ']') --depth;
    }
  }
  return text.size();
}

}  // namespace

std::string json_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char character : text) {
    if (character == '"' || character == '\\' || character == '\n') quoted += '\\';
    quoted += character == '\n' ? 'n' : character;
  }
  return printable(quoted + '"');
}

std::string json_array(std::span<const std::string> values) {
  std::string text = "[";
  for (const std::string& value : values) (text += text.size() > 1 ? "," : "") += value;
  return text + ']';
}

JsonObject& JsonObject::raw(std::string_view name, std::string_view value) {
  if (!members_.empty()) members_ += ',';
  ((members_ += json_string(name)) += ':') += value;
  return *this;
}

JsonObject& JsonObject::number(std::string_view name, double value) {
  return raw(name, std::isfinite(value) ? fmt::format("{:.9g}", value) : "null");
}

std::optional<std::vector<JsonMember>> split_members(std::string_view object) {
  object = trimmed(object);
  if (!object.starts_with('{') || !object.ends_with('}')) return std::nullopt;
  std::vector<JsonMember> members;
  for (std::string_view rest = trimmed(object.substr(1, object.size() - 2)); !rest.empty();) {
    const std::string_view member = rest.substr(0, find_outside(rest, ','));
    rest.remove_prefix(std::min(member.size() + 1, rest.size()));
    const std::size_t colon = find_outside(member, ':');
    const std::string_view name = trimmed(member.substr(0, colon));
    if (colon == member.size() || name.size() < 2 || name.front() != '"') return std::nullopt;
    members.push_back({name.substr(1, name.size() - 2), trimmed(member.substr(colon + 1))});
  }
  return members;
}

void JsonSplitter::feed(std::string_view bytes, std::vector<Document>& documents) {
  if (narrow_) return scan(bytes, documents);
  undecoded_ += bytes;
  if (undecoded_.size() > max_document_size) {
    throw std::length_error("UTF-16 or UTF-32 input is limited to 512 MB; convert it to UTF-8");
  }
  // JSON starts with ASCII, so a wide encoding has a zero byte or its mark in the first two.
  constexpr std::string_view mark = "\xef\xbb\xbf";
  const std::string_view start = std::string_view(undecoded_).substr(0, 2);
  if (start.size() < 2 || start.find_first_of(std::string_view("\0\xff", 2)) != start.npos) return;
  if (undecoded_.size() < mark.size() && mark.starts_with(undecoded_)) return;
  narrow_ = true;
  const std::string text = std::exchange(undecoded_, {});
  scan(std::string_view(text).substr(text.starts_with(mark) ? mark.size() : 0), documents);
}

void JsonSplitter::finish(std::vector<Document>& documents) {
  if (!undecoded_.empty()) {
    scan(xtypes::decode_text(std::exchange(undecoded_, {}), "<stdin>"), documents);
  }
  emit(documents);
}

void JsonSplitter::scan(std::string_view text, std::vector<Document>& documents) {
  for (char character : text) {
    if (std::exchange(after_return_, character == '\r') && character == '\n') continue;
    if (character == '\r') character = '\n';
    const bool between = current_.text.empty();
    if (between) current_.line = line_;
    if (character == '\n') ++line_;
    // Control-Z ends some files from DOS.
    if (between && std::string_view(" \t\n[],\x1a").find(character) != text.npos) continue;

    current_.text += character;
    if (character == '\n' && (in_string_ || depth_ == 0)) {
      emit(documents);
    } else if (in_string_) {
      in_string_ = escaped_ || character != '"';
      escaped_ = !escaped_ && character == '\\';
    } else if (character == '"') {
      in_string_ = true;
    } else if (character == '{') {
      ++depth_;
    } else if (character == '}' && depth_ > 0) {
      if (--depth_ == 0) emit(documents);
    }
  }
  if (current_.text.size() > max_document_size) {
    throw std::length_error(fmt::format("line {}: a sample's JSON exceeds 512 MB", current_.line));
  }
}

void JsonSplitter::emit(std::vector<Document>& documents) {
  if (!current_.text.empty()) documents.push_back(std::exchange(current_, {}));
  depth_ = 0;
  in_string_ = false;
  escaped_ = false;
}

}  // namespace gannet::tools
