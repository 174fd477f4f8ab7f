#include "xtypes/idl/ros2_interface.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <filesystem>

#include "xtypes/idl/ros2_files.hpp"
#include "xtypes/idl/token.hpp"

namespace gannet::xtypes::idl {
namespace {

struct Primitive {
  enum Kind : std::uint8_t { boolean, integer, real, text } kind;
  std::string_view name;
  std::string_view idl = name;
};

constexpr auto ros2_primitives = std::to_array<Primitive>({
    {Primitive::boolean, "bool", "boolean"},
    {Primitive::integer, "byte", "octet"},
    {Primitive::integer, "char", "uint8"},
    {Primitive::integer, "int8"},
    {Primitive::integer, "uint8"},
    {Primitive::integer, "int16"},
    {Primitive::integer, "uint16"},
    {Primitive::integer, "int32"},
    {Primitive::integer, "uint32"},
    {Primitive::integer, "int64"},
    {Primitive::integer, "uint64"},
    {Primitive::real, "float32", "float"},
    {Primitive::real, "float64", "double"},
    {Primitive::text, "string"},
    {Primitive::text, "wstring"},
});

constexpr std::string_view line_blanks = " \t";

std::string_view without_blanks(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(line_blanks), text.size()));
  return text.substr(0, text.find_last_not_of(line_blanks) + 1);
}

// Takes what comes before the first of `ends`.
std::string_view take_until(std::string_view& rest, std::string_view ends) {
  const std::string_view word = rest.substr(0, rest.find_first_of(ends));
  rest.remove_prefix(word.size());
  return word;
}

bool is_ros2_name(std::string_view name) {
  const auto is_letter = [](char c) { return (c | 0x20) >= 'a' && (c | 0x20) <= 'z'; };
  return !name.empty() && is_letter(name[0]) && std::ranges::all_of(name, [&](char c) {
    return is_letter(c) || c == '_' || (c >= '0' && c <= '9');
  });
}

std::string in_quotes(std::string_view text) { return "'" + std::string(text.substr(0, 80)) + "'"; }

// Any name may be a keyword of IDL, so each gets the underscore that escapes one.
class InterfaceTranslator {
 public:
  InterfaceTranslator(const std::string& path, const IdlOptions& options,
                      std::vector<std::string>& warnings)
      : location_{&path, 1, 1},
        is_service_((path.back() | 0x20) == 'v'),
        package_(package_of(path, options)),
        name_(std::filesystem::path(path).stem()),
        warnings_(warnings) {}

  std::string run(std::string_view text) {
    if (!is_ros2_name(package_)) {
      refuse(in_quotes(package_) + " is no name for a package: keep the file in PACKAGE/" +
             (is_service_ ? "srv" : "msg") + ", with any package.xml in PACKAGE");
    }
    if (!is_ros2_name(name_)) refuse(in_quotes(name_) + " is no name for a type: rename the file");
    bool divided = false;
    for (; !text.empty(); ++location_.line) {
      std::string_view line = take_until(text, "\n");
      text.remove_prefix(std::min<std::size_t>(1, text.size()));
      line = without_blanks(take_until(line, "#"));  // even within quotes, as in ROS 2
      if (line == "---") {
        if (!is_service_) refuse("only a .srv file has a line '---'");
        if (std::exchange(divided, true)) refuse("a service has one line '---', not more");
        end_structure(name_ + "_Request");
      } else if (!line.empty()) {
        declaration(line);
      }
    }
    location_.line = 1;
    if (is_service_ && !divided) refuse("a service needs a line '---' after its request");
    end_structure(is_service_ ? name_ + "_Response" : name_);
    return includes_ + "#line 1\nmodule _" + package_ +
           (is_service_ ? " { module srv {\n" : " { module msg {\n") + structures_ + "}; };\n";
  }

 private:
  struct FieldType {
    const Primitive* primitive = nullptr;
    std::string idl;
    std::string dimension;  // of an array, for behind the name
    bool collection = false;
  };

  [[noreturn]] void refuse(const std::string& cause) const { fail(location_, cause); }
  std::string place() const { return "#line " + std::to_string(location_.line) + "\n"; }

  void end_structure(const std::string& name) {
    if (!constants_.empty()) {
      structures_ += "module _" + name + "_Constants {\n" + std::exchange(constants_, {}) + "};\n";
    }
    if (members_.empty()) members_ = "uint8 structure_needs_at_least_one_member;\n";
    structures_ +=
        "#line 1\n@final struct _" + name + " {\n" + std::exchange(members_, {}) + "};\n";
  }

  void declaration(std::string_view line) {
    const std::string_view spelling = take_until(line, line_blanks);
    line = without_blanks(line);
    const std::string name(take_until(line, " \t="));
    line = without_blanks(line);
    if (name.empty()) refuse("expected a type and a name, not " + in_quotes(spelling) + " alone");
    if (!is_ros2_name(name)) refuse(in_quotes(name) + " is no name for a field or a constant");
    const FieldType type = field_type(spelling);
    if (line.starts_with('=')) {
      if (type.primitive == nullptr || type.collection) {
        refuse("a constant needs a primitive type, not " + in_quotes(spelling));
      }
      constants_ += place() + "const " + type.idl + " _" + name + " = " +
                    literal(*type.primitive, without_blanks(line.substr(1))) + ";\n";
      return;
    }
    members_ += place();
    if (!line.empty() && type.primitive == nullptr) {
      refuse("a field of type " + in_quotes(spelling) + " can have no default, such as " +
             in_quotes(line));
    } else if (!line.empty() && type.collection) {
      if (!line.starts_with('[') || !line.ends_with(']')) refuse(in_quotes(line) + " is no list");
      warnings_.push_back(diagnostic(location_, "warning", "the default of an array is ignored"));
    } else if (!line.empty()) {
      members_ += "@default(" + literal(*type.primitive, line) + ") ";
    }
    members_ += type.idl + " _" + name + type.dimension + ";\n";
  }

  FieldType field_type(const std::string_view spelling) {
    std::string_view rest = spelling;
    const std::string_view base = take_until(rest, "<[");
    FieldType type;
    const auto* const primitive = std::ranges::find(ros2_primitives, base, &Primitive::name);
    if (primitive != ros2_primitives.end()) type.primitive = primitive;
    type.idl = type.primitive != nullptr ? std::string(primitive->idl) : message_type(base);
    if (rest.starts_with("<=") && type.primitive != nullptr && primitive->kind == Primitive::text) {
      type.idl += "<" + bound(take_until(rest, "[").substr(2)) + ">";
    }
    if (rest.empty()) return type;
    if (!rest.starts_with('[') || rest.find(']') != rest.size() - 1) {
      refuse(in_quotes(spelling) + " is no type: T[N], T[], T[<=N] and string<=N are");
    }
    rest = rest.substr(1, rest.size() - 2);
    type.collection = true;
    if (rest.empty() || rest.starts_with("<=")) {
      type.idl = "sequence<" + type.idl + (rest.empty() ? "" : ", " + bound(rest.substr(2))) + " >";
    } else {
      type.dimension = "[" + bound(rest) + "]";
    }
    return type;
  }

  std::string message_type(std::string_view spelling) {
    if (spelling == "time" || spelling == "duration") {
      refuse(in_quotes(spelling) + " is ROS 1's: use builtin_interfaces/" +
             (spelling == "time" ? "Time" : "Duration"));
    }
    const std::size_t slash = spelling.find('/');
    const std::string package(slash != spelling.npos ? spelling.substr(0, slash) : package_);
    std::string_view rest = spelling.substr(slash + 1);
    if (slash != spelling.npos && rest.starts_with("msg/")) rest.remove_prefix(4);
    const std::string name(rest);
    if (!is_ros2_name(package) || !is_ros2_name(name) || name[0] > 'Z') {
      refuse(in_quotes(spelling) + " is neither a primitive type of ROS 2 nor a message's name");
    }
    if (!is_service_ && package == package_ && name == name_)
      refuse("a message cannot hold itself");
    includes_ += place() + "#include \"" + package + "/msg/" + name + ".msg\"\n";
    return "::_" + package + "::msg::_" + name;
  }

  std::string bound(std::string_view text) const {
    std::uint32_t value = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), value);
    if (error != std::errc{} || end != text.end() || value == 0) {
      refuse("a size is a number above 0, not " + in_quotes(text));
    }
    return std::to_string(value);
  }

  std::string literal(const Primitive& type, std::string_view text) const {
    if (type.kind == Primitive::text) return (type.name == "wstring" ? "L" : "") + quoted(text);
    std::string lower(text);
    std::ranges::transform(lower, lower.begin(),
                           [](char c) { return c >= 'A' && c <= 'Z' ? char(c | 0x20) : c; });
    if (type.kind == Primitive::boolean && (lower == "true" || lower == "1")) return "TRUE";
    if (type.kind == Primitive::boolean && (lower == "false" || lower == "0")) return "FALSE";
    std::string_view digits = lower;
    const std::string sign = digits.starts_with('-') ? "-" : "";
    if (digits.starts_with('-') || digits.starts_with('+')) digits.remove_prefix(1);
    const std::string number = type.kind == Primitive::real      ? real_number(digits)
                               : type.kind == Primitive::integer ? whole_number(digits)
                                                                 : "";
    if (number.empty()) refuse(in_quotes(text) + " is no value of type " + std::string(type.name));
    return sign + number;
  }

  // These two give an empty string for what is none. A leading zero does not mean octal.
  static std::string whole_number(std::string_view digits) {
    const int base = digits.starts_with("0x")   ? 16
                     : digits.starts_with("0o") ? 8
                     : digits.starts_with("0b") ? 2
                                                : 10;
    if (base != 10) digits.remove_prefix(2);
    std::uint64_t value = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value, base);
    return error == std::errc{} && end == digits.end() ? std::to_string(value) : "";
  }
  static std::string real_number(std::string_view digits) {
    double value = 0;
    const auto [end, error] = std::from_chars(digits.begin(), digits.end(), value);
    if (error != std::errc{} || end != digits.end() || !std::isfinite(value) ||
        std::signbit(value)) {
      return {};
    }
    std::array<char, 32> buffer{};
    return {buffer.data(),
            std::to_chars(buffer.begin(), buffer.end(), value, std::chars_format::scientific).ptr};
  }

  // Bare, or in either quote, which a backslash escapes. Any other backslash stands for itself.
  std::string quoted(std::string_view text) const {
    const bool enclosed =
        text.size() >= 2 && (text[0] == '"' || text[0] == '\'') && text.back() == text[0];
    const char quote = enclosed ? text[0] : '\n';
    std::string result = "\"";
    for (std::size_t at = enclosed ? 1 : 0; at < text.size() - (enclosed ? 1 : 0); ++at) {
      if (text[at] == quote)
        refuse("a quote within " + std::string(text.substr(0, 80)) + " needs a backslash");
      if (text[at] == '\\' && at + 2 < text.size() && text[at + 1] == quote) ++at;
      if (text[at] == '\\' || text[at] == '"') result += '\\';
      result += text[at];
    }
    return result + '"';
  }

  Location location_;
  const bool is_service_;
  const std::string package_;
  const std::string name_;
  std::vector<std::string>& warnings_;
  std::string includes_;
  std::string constants_;
  std::string members_;
  std::string structures_;
};

}  // namespace

std::string translate_interface(std::string_view text, const std::string& path,
                                const IdlOptions& options, std::vector<std::string>& warnings) {
  return InterfaceTranslator(path, options, warnings).run(text);
}

}  // namespace gannet::xtypes::idl
