#include "xtypes/idl/preprocessor.hpp"

#include <sys/stat.h>

#include <algorithm>

#include "xtypes/idl/expression.hpp"
#include "xtypes/idl/macros.hpp"
#include "xtypes/idl/ros2_files.hpp"
#include "xtypes/idl/ros2_interface.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::xtypes::idl {
namespace {

// The same for every path that leads to one file.
using FileIdentity = std::pair<dev_t, ino_t>;

std::optional<FileIdentity> identify_file(const std::string& path) {
  struct stat status{};
  if (::stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return std::nullopt;
  return FileIdentity{status.st_dev, status.st_ino};
}

// What OpenDDS's files include from TAO, which its users need not have here. Empty for other names.
std::string corba_sequences(const std::string& file) {
  if (!(file.starts_with("tao/") && file.ends_with("Seq.pidl")) && file != "tao/orb.idl" &&
      file != "orb.idl")
    return {};
  constexpr std::pair<const char*, const char*> elements[] = {{"Boolean", "boolean"},
                                                              {"Char", "char"},
                                                              {"WChar", "wchar"},
                                                              {"Octet", "octet"},
                                                              {"Int8", "int8"},
                                                              {"UInt8", "uint8"},
                                                              {"Short", "short"},
                                                              {"UShort", "unsigned short"},
                                                              {"Long", "long"},
                                                              {"ULong", "unsigned long"},
                                                              {"LongLong", "long long"},
                                                              {"ULongLong", "unsigned long long"},
                                                              {"Float", "float"},
                                                              {"Double", "double"},
                                                              {"LongDouble", "long double"},
                                                              {"String", "string"},
                                                              {"WString", "wstring"}};
  std::string text = "module CORBA {";
  for (const auto& [name, element] : elements)
    text.append("typedef sequence<").append(element).append("> ").append(name).append("Seq;");
  return text + "};";
}

class Preprocessor {
 public:
  Preprocessor(const IdlOptions& options, TypeLibrary& library, Preprocessed& result)
      : options_(options), library_(library), result_(result) {}

  void run(std::string_view text, const std::string& path) {
    const Location command_line{&result_.paths.emplace_back("<command line>"), 1, 1};
    predefine("__GANNET_IDL__", command_line);
    for (const std::string& definition : options_.definitions) predefine(definition, command_line);
    if (options_.find_text) {
      seen_texts_.insert(path);
    } else if (const auto identity = identify_file(path)) {
      seen_.insert(*identity);
    }
    process(text, path, false, 0);
  }

 private:
  struct Conditional {
    Location location;
    bool active = false;
    bool decided = false;  // no later branch may be taken
    bool in_else = false;
  };
  struct File {
    const std::string* path = nullptr;
    // What `#line` makes of the places that follow it.
    const std::string* shown_path = path;
    std::uint32_t line_shift = 0;
    bool included = false;
    unsigned depth = 0;
    std::vector<Conditional> conditionals;

    Token shown(Token token) const {
      token.location = {shown_path, token.location.line + line_shift, token.location.column};
      return token;
    }
    bool active() const { return conditionals.empty() || conditionals.back().active; }
  };

  void predefine(std::string definition, const Location& location) {
    const std::size_t equals = definition.find('=');
    if (equals == std::string::npos) {
      definition += " 1";
    } else {
      definition[equals] = ' ';
    }
    const std::vector<Token> tokens = tokenize(definition, location);
    TokenCursor line(tokens, location);
    macros_.define(line);
  }

  void process(std::string_view text, const std::string& path, bool included, unsigned depth) {
    library_.files.push_back(path);
    const Location start{&result_.paths.emplace_back(path), 1, 1};
    std::vector<Token> tokens =
        is_ros2_interface(path) ? tokenize_interface(text, start) : tokenize(text, start);
    const Location end = tokens.empty() ? start : tokens.back().location;
    tokens_read_ += tokens.size() + 1;
    if (tokens_read_ > max_tokens) fail(start, "the input is beyond the limit of 2,000,000 tokens");
    File file{.path = start.file, .included = included, .depth = depth};
    std::vector<Token> plain;
    for (std::size_t i = 0; i < tokens.size();) {
      if (!tokens[i].starts_line || !tokens[i].is("#")) {
        if (file.active()) plain.push_back(file.shown(std::move(tokens[i])));
        ++i;
        continue;
      }
      emit(std::exchange(plain, {}), file);
      const Location location = file.shown(tokens[i]).location;
      std::vector<Token> line;
      for (++i; i < tokens.size() && !tokens[i].starts_line; ++i) {
        if (tokens[i].kind != TokenKind::comment_annotation)
          line.push_back(file.shown(std::move(tokens[i])));
      }
      if (!line.empty() && !conditional(line, location, file) && file.active())
        directive(line, location, file);
    }
    emit(std::move(plain), file);
    if (!file.conditionals.empty())
      fail(file.conditionals.back().location, "the conditional has no #endif");
    result_.end = file.shown({.location = end}).location;
  }

  // The columns of the translation would say nothing of the file.
  std::vector<Token> tokenize_interface(std::string_view text, const Location& start) {
    if (!options_.ros2_names) fail(start, "IDL that includes this file needs --ros2");
    std::vector<Token> tokens =
        tokenize(translate_interface(text, *start.file, options_, library_.warnings), start);
    for (Token& token : tokens) token.location.column = 1;
    return tokens;
  }

  void emit(std::vector<Token> tokens, const File& file) {
    for (Token& token : macros_.expand(std::move(tokens))) {
      open_braces_ += token.is("{") ? 1 : token.is("}") ? -1 : 0;
      token.included = file.included;
      result_.tokens.push_back(std::move(token));
    }
  }

  // Returns whether the line was one of the conditional directives.
  bool conditional(std::span<const Token> line, const Location& location, File& file) {
    const std::string& name = line[0].text;
    if (name == "if" || name == "ifdef" || name == "ifndef") {
      file.conditionals.push_back({.location = location, .decided = !file.active()});
    } else if (name != "elif" && name != "else" && name != "endif") {
      return false;
    } else if (file.conditionals.empty()) {
      fail(location, "#" + name + " without #if");
    }
    if (name == "endif") {
      file.conditionals.pop_back();
      return true;
    }
    Conditional& current = file.conditionals.back();
    if (std::exchange(current.in_else, name == "else")) fail(location, "#" + name + " after #else");
    current.active = !current.decided && (current.in_else || holds(line, location));
    current.decided |= current.active;
    return true;
  }

  bool is_defined(TokenCursor& line) const {
    if (line.peek().kind != TokenKind::identifier) line.expected("a macro's name");
    return macros_.defined(line.next().text);
  }

  bool holds(std::span<const Token> tokens, const Location& location) {
    TokenCursor line(tokens.subspan(1), location);
    if (tokens[0].is("ifdef") || tokens[0].is("ifndef"))
      return is_defined(line) == tokens[0].is("ifdef");
    std::vector<Token> condition;
    while (!line.at_end()) {
      Token& token = condition.emplace_back(line.next());
      if (!token.is("defined")) continue;
      const bool enclosed = line.accept("(");
      token.kind = TokenKind::number;
      token.text = is_defined(line) ? '1' : '0';
      if (enclosed) line.expect(")");
    }
    condition = macros_.expand(std::move(condition));
    TokenCursor expanded(condition, location);
    return evaluate_condition(expanded);
  }

  void directive(std::span<const Token> tokens, const Location& location, File& file) {
    const Token& name = tokens[0];
    const std::span<const Token> rest = tokens.subspan(1);
    TokenCursor line(rest, location);
    if (name.is("define")) {
      macros_.define(line);
    } else if (name.is("undef")) {
      macros_.undefine(line.next().text);
    } else if (name.is("include")) {
      include(included_name(rest, location), location, file);
    } else if (name.is("pragma")) {
      result_.tokens.push_back(
          {.kind = TokenKind::pragma, .text = spell(rest), .location = location});
    } else if (name.is("error")) {
      fail(location, "#error " + spell(rest));
    } else if (name.is("warning")) {
      library_.warnings.push_back(diagnostic(location, "warning", spell(rest)));
    } else if (name.is("line") || name.kind == TokenKind::number) {
      renumber(name.is("line") ? rest : tokens, location, file);
    } else {
      fail(location, "unknown directive #" + name.text);
    }
  }

  void renumber(std::span<const Token> tokens, const Location& location, File& file) {
    TokenCursor line(tokens, location);
    const NameResolver no_names = [](const std::string&, const Location& place) -> Value {
      fail(place, "#line needs a number");
    };
    const Value number = evaluate(line, primitive_type(TypeKind::uint32), no_names);
    file.line_shift +=
        static_cast<std::uint32_t>(std::get<std::uint64_t>(number)) - location.line - 1;
    if (line.peek().kind != TokenKind::string) return;
    const std::string path =
        std::get<std::string>(evaluate(line, {.kind = TypeKind::string8}, no_names));
    if (path != *file.shown_path) file.shown_path = &result_.paths.emplace_back(path);
  }

  std::string included_name(std::span<const Token> tokens, const Location& location) {
    const bool by_macro = !tokens.empty() && tokens[0].kind == TokenKind::identifier;
    std::string name =
        by_macro ? spell(macros_.expand({tokens.begin(), tokens.end()})) : spell(tokens);
    const std::size_t end = name.find(name.starts_with('<') ? '>' : '"', 1);
    if (end == std::string::npos || (name[0] != '<' && name[0] != '"')) {
      fail(location, "#include needs \"file\" or <file>");
    }
    name = name.substr(1, end - 1);
    std::ranges::replace(name, '\\', '/');
    return name;
  }

  std::vector<std::string> places_of(const std::string& name, const File& from) const {
    if (options_.find_text || name.starts_with('/')) return {name};
    if (is_ros2_interface(*from.path)) return interface_places(name, *from.path, options_);
    std::vector<std::string> places{from.path->substr(0, from.path->rfind('/') + 1) + name};
    for (const std::string& directory : options_.include_directories) {
      places.emplace_back(directory).append(directory.ends_with('/') ? "" : "/").append(name);
    }
    if (!options_.ros2_names) return places;
    for (std::string& place : interface_places(name, {}, options_))
      places.push_back(std::move(place));
    return places;
  }

  void include(const std::string& name, const Location& location, const File& from) {
    for (const std::string& path : places_of(name, from)) {
      const auto given = options_.find_text ? options_.find_text(path) : std::nullopt;
      const auto identity = options_.find_text ? std::nullopt : identify_file(path);
      if (!identity && !given) continue;
      // Inside a module a file declares other types than it does alone, so they are the includer's.
      const bool stands_alone = open_braces_ == 0;
      if (stands_alone && !from.included && std::ranges::count(library_.includes, name) == 0) {
        library_.includes.push_back(name);
      }
      if (stands_alone &&
          !(identity ? seen_.insert(*identity).second : seen_texts_.insert(path).second))
        return;
      if (from.depth >= max_include_depth)
        fail(location, "includes nest deeper than the limit of 64 levels");
      return process(given ? decode_text(*given, path) : read_text_file(path), path,
                     from.included || stands_alone, from.depth + 1);
    }
    if (const std::string text = corba_sequences(name); !text.empty()) {
      if (!std::exchange(has_corba_sequences_, true))
        process(text, "<CORBA>", from.included, from.depth + 1);
      return;
    }
    if (options_.find_text) fail(location, "the text of '" + name + "' is missing");
    if (is_ros2_interface(name)) {
      fail(location,
           "cannot find '" + name + "' in an include directory (-I) or in AMENT_PREFIX_PATH");
    }
    fail(location, "cannot find '" + name + "' beside this file or in an include directory (-I)");
  }

  const IdlOptions& options_;
  TypeLibrary& library_;
  Preprocessed& result_;
  Macros macros_;
  std::set<FileIdentity> seen_;
  std::set<std::string> seen_texts_;
  std::size_t tokens_read_ = 0;
  int open_braces_ = 0;
  bool has_corba_sequences_ = false;
};

}  // namespace

void preprocess(std::string_view text, const std::string& path, const IdlOptions& options,
                TypeLibrary& library, Preprocessed& result) {
  Preprocessor(options, library, result).run(text, path);
}

}  // namespace gannet::xtypes::idl
