#include <nlohmann/json.hpp>

#include "xtypes/idl/text_file.hpp"
#include "xtypes/model/unicode.hpp"
#include "xtypes/representation/data_text.hpp"
#include "xtypes/representation/text_tree.hpp"

namespace gannet::xtypes {
namespace {

// JSON is Unicode, and a string may hold any bytes but NUL. So one that is not UTF-8 travels as a
// NUL and the character of that number.
std::string with_bytes_escaped(std::string_view text) {
  std::string escaped;
  for (std::size_t length = 0; (length = utf8_length(text)) != text.size();) {
    escaped.append(text.substr(0, length)).append(1, '\0');
    append_utf8(escaped, static_cast<unsigned char>(text[length]));
    text.remove_prefix(length + 1);
  }
  return escaped.append(text);
}

std::string with_bytes_restored(std::string_view text) {
  std::string restored;
  for (; !text.empty(); text.remove_prefix(1)) {
    if (text.size() >= 3 && text[0] == '\0' && (text[1] == '\xc2' || text[1] == '\xc3')) {
      restored += static_cast<char>((text[1] & 3) << 6 | (text[2] & 0x3f));
      text.remove_prefix(2);
    } else {
      restored += text[0];
    }
  }
  return restored;
}

void append_json_string(std::string& json, std::string_view text) {
  constexpr std::string_view plain = "\"\\\n\r\t";
  constexpr std::string_view escaped = "\"\\nrt";
  json += '"';
  for (const char byte : with_bytes_escaped(text)) {
    if (const std::size_t index = plain.find(byte); index != std::string_view::npos) {
      json.append("\\").append(1, escaped[index]);
    } else if (static_cast<unsigned char>(byte) < 0x20) {
      json.append(byte < 0x10 ? "\\u000" : "\\u001").append(1, "0123456789abcdef"[byte & 15]);
    } else {
      json += byte;
    }
  }
  json += '"';
}

void append_json(std::string& json, const TextTree& tree, unsigned indent, std::size_t depth) {
  using enum TextTree::Kind;
  if (tree.kind == string) return append_json_string(json, tree.text);
  if (tree.kind != list && tree.kind != object) {
    json += tree.kind == null ? "null" : tree.text;
    return;
  }
  const auto break_line = [&](std::size_t level) {
    if (indent != 0) json.append("\n").append(indent * level, ' ');
  };
  json += tree.kind == list ? '[' : '{';
  for (const TextTree& child : tree.children) {
    if (&child != tree.children.data()) json += ',';
    break_line(depth + 1);
    if (tree.kind == object) {
      append_json_string(json, child.name);
      json += indent != 0 ? ": " : ":";
    }
    append_json(json, child, indent, depth + 1);
  }
  if (!tree.children.empty()) break_line(depth);
  json += tree.kind == list ? ']' : '}';
}

// Nothing in a JSON text names a code page, and a wrong guess would garble it in silence.
void require_unicode(std::string_view text, const std::string& source, std::size_t line) {
  if (is_wide_text(text)) return;
  const std::size_t length = utf8_length(text);
  if (length == text.size()) return;
  line += std::ranges::count(text.substr(0, length), '\n');
  throw_at_line(source, line, "the text is not Unicode: save it as UTF-8");
}

// The parser tells no positions, so its input counts the lines that it has consumed.
struct LineCountingIterator {
  using iterator_category = std::input_iterator_tag;
  using value_type = char;
  using difference_type = std::ptrdiff_t;
  using pointer = const char*;
  using reference = const char&;

  struct Lines {
    std::size_t current;
    // That of the last token: a number ends only when the character behind it is read.
    std::size_t of_token;
  };

  const char* position;
  Lines* lines;

  reference operator*() const { return *position; }
  LineCountingIterator& operator++() {
    if (*position++ == '\n') {
      ++lines->current;
    } else {
      lines->of_token = lines->current;
    }
    return *this;
  }
  bool operator==(const LineCountingIterator& other) const { return position == other.position; }
};

// The parser's SAX interface. Numbers stay text, so that each is rounded once, for its own type.
class JsonTreeBuilder {
 public:
  JsonTreeBuilder(const std::string& source, const std::size_t& line)
      : source_(source), line_(line) {}

  TextTree root;

  bool null() { return add(TextTree::Kind::null); }
  bool boolean(bool value) { return add(TextTree::Kind::bare, value ? "true" : "false"); }
  bool number_integer(std::int64_t value) {
    return add(TextTree::Kind::bare, std::to_string(value));
  }
  bool number_unsigned(std::uint64_t value) {
    return add(TextTree::Kind::bare, std::to_string(value));
  }
  bool number_float(double, std::string text) {
    // The parser has put the locale's decimal separator in.
    std::ranges::replace(text, ',', '.');
    return add(TextTree::Kind::bare, std::move(text));
  }
  bool string(std::string& text) { return add(TextTree::Kind::string, with_bytes_restored(text)); }
  static bool binary(nlohmann::json::binary_t&) { return false; }
  bool start_object(std::size_t) { return add(TextTree::Kind::object); }
  bool start_array(std::size_t) { return add(TextTree::Kind::list); }
  bool key(std::string& name) {
    name_ = with_bytes_restored(name);
    return true;
  }
  bool end_object() { return end_array(); }
  bool end_array() {
    open_.pop_back();
    return true;
  }
  bool parse_error(std::size_t, const std::string&, const std::exception& error) const {
    // Leaves out the library's own prefix and position.
    const std::string_view what = error.what();
    const std::size_t cause = std::min(what.find(": "), what.find(" number overflow") - 1);
    throw_at_line(source_, line_, std::string(what.substr(cause < what.size() ? cause + 2 : 0)));
  }

 private:
  bool add(TextTree::Kind kind, std::string text = {}) {
    TextTree& tree = open_.empty() ? root : open_.back()->children.emplace_back();
    tree = {kind, std::exchange(name_, {}), std::move(text), {}, line_};
    if (kind == TextTree::Kind::list || kind == TextTree::Kind::object) open_.push_back(&tree);
    if (open_.size() > max_text_nesting) throw_at_line(source_, line_, "the text nests too deeply");
    return true;
  }

  const std::string& source_;
  const std::size_t& line_;
  std::vector<TextTree*> open_;
  std::string name_;
};

}  // namespace

std::string to_json(const DynamicData& data, unsigned indent) {
  std::string json;
  append_json(json, to_text_tree(data, indent == 0 ? Syntax::compact_json : Syntax::json), indent,
              0);
  return json;
}

std::string key_to_json(const DynamicData& data) {
  TextTree tree = to_text_tree(data, Syntax::compact_json);
  const Type& type = resolve(*data.type());
  std::erase_if(tree.children, [&](const TextTree& child) {
    const Member* const member = find_member(type, child.name);
    return type.kind == TypeKind::structure && (member == nullptr || !member->key);
  });
  std::string json;
  append_json(json, tree, 0, 0);
  return json;
}

DynamicData from_json(const DynamicType& type, std::string_view text, const std::string& source,
                      std::size_t first_line) {
  require_unicode(text, source, first_line);
  std::string json;
  try {
    json = decode_text(text, source);
  } catch (const TypeError& error) {
    throw DataError(error.what());
  }
  LineCountingIterator::Lines lines{first_line, first_line};
  JsonTreeBuilder builder(source, lines.of_token);
  nlohmann::json::sax_parse(LineCountingIterator{json.data(), &lines},
                            LineCountingIterator{json.data() + json.size(), &lines}, &builder);
  return from_text_tree(type, builder.root, source);
}

}  // namespace gannet::xtypes
