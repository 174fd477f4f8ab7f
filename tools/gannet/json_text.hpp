// JSON as text. A sample passes through here unparsed, so that no number loses a digit.
#pragma once

#include <concepts>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace gannet::tools {

// A JSON string that is also safe for a terminal.
std::string json_string(std::string_view text);
std::string json_array(std::span<const std::string> values);

class JsonObject {
 public:
  // `value` is JSON already.
  JsonObject& raw(std::string_view name, std::string_view value);
  JsonObject& text(std::string_view name, std::string_view value) {
    return raw(name, json_string(value));
  }
  JsonObject& text_if_any(std::string_view name, std::string_view value) {
    return value.empty() ? *this : text(name, value);
  }
  JsonObject& number(std::string_view name, std::integral auto value) {
    return raw(name, std::to_string(value));
  }
  JsonObject& number(std::string_view name, double value);
  JsonObject& flag(std::string_view name, bool value) {
    return raw(name, value ? "true" : "false");
  }

  std::string str() const { return '{' + members_ + '}'; }

 private:
  std::string members_;
};

struct JsonMember {
  std::string_view name;  // as written, without its quotes
  std::string_view value;
};

// The members of an object, or nothing for other text. It does not look into the values.
std::optional<std::vector<JsonMember>> split_members(std::string_view object);

// Cuts a stream into its objects, which may be one a line, spread over lines, or in an array.
class JsonSplitter {
 public:
  struct Document {
    std::string text;
    std::size_t line;  // where it begins
  };

  static constexpr std::size_t max_document_size = std::size_t{512} << 20;

  // Takes the next bytes, in any encoding that `decode_text` does. Text that is no object comes out
  // as a document too, for the parser to say what is wrong. Throws for one that is too large.
  void feed(std::string_view bytes, std::vector<Document>& documents);
  void finish(std::vector<Document>& documents);

 private:
  void scan(std::string_view text, std::vector<Document>& documents);
  void emit(std::vector<Document>& documents);

  std::string undecoded_;  // the first bytes; of UTF-16 and UTF-32, all
  bool narrow_ = false;
  Document current_{};
  std::size_t line_ = 1;
  std::size_t depth_ = 0;
  bool in_string_ = false;
  bool escaped_ = false;
  bool after_return_ = false;
};

}  // namespace gannet::tools
