#include "xtypes/idl/annotations.hpp"

#include <algorithm>
#include <array>

namespace gannet::xtypes::idl {
namespace {

constexpr auto builtin_annotations = std::to_array<std::string_view>({
    "allowed_data_representation",
    "appendable",
    "autoid",
    "bit_bound",
    "data_representation",
    "default",
    "default_literal",
    "default_nested",
    "extensibility",
    "external",
    "final",
    "hashid",
    "id",
    "ignore_literal_names",
    "key",
    "max",
    "min",
    "must_understand",
    "mutable",
    "nested",
    "non_serialized",
    "optional",
    "position",
    "range",
    "shared",
    "top_level",
    "topic",
    "try_construct",
    "unit",
    "value",
    "verbatim",
});

std::string lower_case(std::string text) {
  for (char& c : text) c = c >= 'A' && c <= 'Z' ? static_cast<char>(c + ('a' - 'A')) : c;
  return text;
}

bool is_builtin_annotation(const std::string& name) {
  return std::ranges::count(builtin_annotations, name) != 0;
}

const AnnotationUse::Argument* find_argument(const AnnotationUse& use, std::string_view name) {
  const auto found = std::ranges::find(use.arguments, name, &AnnotationUse::Argument::name);
  return found == use.arguments.end() ? nullptr : &*found;
}

// A misspelt parameter must not pass for an absent one.
void check_parameters(const AnnotationUse& use, const std::string& name) {
  const std::string_view allowed = name == "range"      ? " min max "
                                   : name == "verbatim" ? " value language placement text "
                                   : name == "topic"    ? " value name platform "
                                   : name.ends_with("_representation") ? " value allowed_kinds "
                                                                       : " value ";
  for (const AnnotationUse::Argument& argument : use.arguments) {
    if (allowed.find(" " + argument.name + " ") == std::string_view::npos) {
      fail(use.location, "@" + use.name + " has no parameter '" + argument.name + "'");
    }
  }
}

// The index of the word that is the argument, or `fallback` if there is none.
std::size_t choice(const AnnotationUse& use, std::initializer_list<std::string_view> words,
                   std::optional<std::size_t> fallback) {
  if (use.arguments.empty() && fallback) return *fallback;
  std::string listed;
  for (const std::string_view& word : words) {
    const std::string written = use.arguments.empty() ? "" : use.arguments[0].tokens.back().text;
    if (lower_case(written.substr(0, written.rfind("_EXTENSIBILITY"))) ==
        lower_case(std::string(word))) {
      return &word - words.begin();
    }
    listed.append(listed.empty() ? "" : ", ").append(word);
  }
  fail(use.location, "@" + use.name + " takes one of " + listed);
}

bool hashes_ids(const AnnotationUse& use) { return choice(use, {"SEQUENTIAL", "HASH"}, 1) == 1; }

TryConstruct try_construct_of(const AnnotationUse& use) {
  return static_cast<TryConstruct>(choice(use, {"DISCARD", "USE_DEFAULT", "TRIM"}, 1));
}

std::uint32_t representations_of(const AnnotationUse& use) {
  if (use.arguments.empty())
    fail(use.location, "@" + use.name + " takes XCDR1, XCDR2 or XML, joined by |");
  std::uint32_t mask = 0;
  for (const Token& token : use.arguments[0].tokens) {
    if (token.is("|") || token.is("UNALIGNED_CDR")) continue;  // OpenDDS's, which never meets RTPS
    const std::size_t index = choice({use.name, token.location, {{"value", {token}}}},
                                     {"XCDR1", "XML", "XCDR2", "XCDR"}, {});
    mask |= 1U << index % 3;
  }
  return mask;
}

AnnotationUse::Argument read_argument(TokenCursor& tokens) {
  AnnotationUse::Argument argument{.name = "value"};
  if (tokens.peek(1).is("=")) {
    argument.name = tokens.identifier("a parameter");
    tokens.next();
  }
  for (int open = 0; open > 0 || !(tokens.peek().is(",") || tokens.peek().is(")"));) {
    if (tokens.at_end() || tokens.peek().is(";") || tokens.peek().kind == TokenKind::invalid)
      tokens.expected("')'");
    const Token& token = argument.tokens.emplace_back(tokens.next());
    open += token.is("(") || token.is("{") ? 1 : token.is(")") || token.is("}") ? -1 : 0;
  }
  if (argument.tokens.empty()) tokens.expected("a value");
  return argument;
}

void read_arguments(TokenCursor& tokens, AnnotationUse& use) {
  if (!tokens.accept("(")) return;
  while (!tokens.accept(")")) {
    if (!use.arguments.empty()) tokens.expect(",");
    use.arguments.push_back(read_argument(tokens));
  }
}

const Type& unbounded_string_type() {
  static const Type* const type = new Type{.kind = TypeKind::string8};
  return *type;
}

}  // namespace

void read_annotations(TokenCursor& tokens, AnnotationUses& uses) {
  while (tokens.peek().is("@") && lower_case(tokens.peek(1).text) != "annotation") {
    AnnotationUse& use = uses.emplace_back();
    use.location = tokens.next().location;
    // After a space, `::` starts the type that is annotated.
    if (tokens.accept("::")) use.name = "::";
    use.name += tokens.identifier("an annotation's name");
    while (!tokens.peek().after_space && tokens.accept("::"))
      use.name.append("::").append(tokens.identifier("a name"));
    read_arguments(tokens, use);
  }
}

std::optional<AnnotationUse> read_comment_annotation(const Token& comment) {
  std::string text = comment.text.substr(0, comment.text.find("/*"));
  if (text.starts_with("top-level")) text[3] = '_';
  const std::vector<Token> tokens = tokenize(text, comment.location);
  TokenCursor line(tokens, comment.location);
  AnnotationUse use{.name = lower_case(line.next().text), .location = comment.location};
  if (!is_builtin_annotation(use.name)) return std::nullopt;
  const std::string second = lower_case(line.peek().text);
  const bool takes_word = use.name == "id" || use.name == "extensibility" || use.name == "autoid";
  if (line.peek().is("(")) {
    read_arguments(line, use);
  } else if (!line.at_end() && (takes_word || second == "true" || second == "false")) {
    use.arguments.push_back({"value", {line.next()}});
  }
  // What ends like a declaration is code that was commented out. Other words are a remark.
  if (tokens.back().is(";")) return std::nullopt;
  return use;
}

AnnotationUses take_type_annotations(AnnotationUses& uses, bool all) {
  constexpr auto of_types = std::to_array<std::string_view>(
      {"appendable", "autoid", "bit_bound", "data_representation", "extensibility", "final",
       "ignore_literal_names", "mutable", "nested", "topic"});
  AnnotationUses taken;
  for (AnnotationUse& use : std::exchange(uses, {})) {
    (all || std::ranges::count(of_types, lower_case(use.name)) != 0 ? taken : uses)
        .push_back(std::move(use));
  }
  return taken;
}

std::string Annotator::builtin_name(const AnnotationUse& use) {
  if (use.name.ends_with("OpenDDS::data_representation")) return "data_representation";
  std::string name = lower_case(use.name);
  if (!is_builtin_annotation(name)) return {};
  if (name != use.name && scopes_.find(Scopes::annotation_name(use.name))) return {};
  check_parameters(use, name);
  return name;
}

Value Annotator::evaluate(const AnnotationUse::Argument& argument, const Type& type,
                          const Location& location) {
  TokenCursor tokens(argument.tokens, location);
  Value value = scopes_.evaluate(tokens, type);
  if (!tokens.at_end()) tokens.expected("')'");
  return value;
}

std::optional<Value> Annotator::argument(const AnnotationUse& use, std::string_view name,
                                         const Type& type) {
  const AnnotationUse::Argument* written = find_argument(use, name);
  if (!written) return std::nullopt;
  return evaluate(*written, type, use.location);
}

Value Annotator::required(const AnnotationUse& use, std::string_view name, const Type& type) {
  std::optional<Value> value = argument(use, name, type);
  if (!value) fail(use.location, "@" + use.name + " needs a " + std::string(name));
  return *std::move(value);
}

bool Annotator::is_integer(const AnnotationUse& use, std::string_view name) {
  try {
    return argument(use, name, primitive_type(TypeKind::int64)).has_value();
  } catch (const TypeError&) {
    return false;
  }
}

bool Annotator::flag(const AnnotationUse& use) {
  return std::get<bool>(argument(use, "value", primitive_type(TypeKind::boolean)).value_or(true));
}

std::string Annotator::text(const AnnotationUse& use, std::string_view name, std::string fallback) {
  return std::get<std::string>(
      argument(use, name, unbounded_string_type()).value_or(std::move(fallback)));
}

void Annotator::apply_other(const AnnotationUse& use, std::vector<Annotation>* annotations) {
  const Symbol* symbol = scopes_.find(Scopes::annotation_name(use.name));
  if (!symbol || !symbol->defined) {
    // ROS 2 keeps the comments of members and constants in these.
    if (use.name == "verbatim") return;
    const bool known = is_builtin_annotation(lower_case(use.name));
    const std::string cause =
        "@" + use.name + (known ? " means nothing here" : " is unknown") + " and is ignored";
    return warnings_.push_back(diagnostic(use.location, "warning", cause));
  }
  Annotation annotation{.type = symbol->type};
  const std::vector<Member>& parameters = symbol->type->members;
  for (const AnnotationUse::Argument& written : use.arguments) {
    const bool is_only = written.name == "value" && parameters.size() == 1;
    const Member* parameter =
        is_only ? parameters.data() : find_member(*symbol->type, written.name);
    if (!parameter) fail(use.location, "@" + use.name + " has no parameter '" + written.name + "'");
    const bool takes_any =
        parameter->type->kind == TypeKind::string8 && written.tokens[0].kind == TokenKind::number;
    annotation.parameters.emplace_back(
        parameter->name, takes_any ? Value(spell(written.tokens))
                                   : evaluate(written, *parameter->type, use.location));
  }
  if (annotations) annotations->push_back(std::move(annotation));
}

void Annotator::apply(const AnnotationUses& uses, ModuleDefaults& module) {
  for (const AnnotationUse& use : uses) {
    const std::string name = builtin_name(use);
    if (name == "default_nested" || name == "nested") {
      module.nested = flag(use);
    } else if (name == "autoid") {
      module.autoid_hash = hashes_ids(use);
    } else {
      apply_other(use, nullptr);
    }
  }
}

bool Annotator::apply_to_values(const AnnotationUse& use, const std::string& name, const Type& type,
                                ValueAnnotations& values) {
  const TypeKind kind = resolve(type).kind;
  const bool has_values = holder_kind(type) != TypeKind::none || kind == TypeKind::string8 ||
                          kind == TypeKind::string16;
  if (name == "unit") {
    values.unit = text(use, "value");
  } else if (has_values && name == "default" && kind != TypeKind::bitset) {
    values.default_value = required(use, "value", type);
  } else if (has_values && (name == "min" || name == "max")) {
    (name == "min" ? values.min : values.max) = required(use, "value", type);
    (name == "min" ? values.min_is_integer : values.max_is_integer) = is_integer(use, "value");
  } else if (has_values && name == "range") {
    values.min = required(use, "min", type);
    values.max = required(use, "max", type);
    values.min_is_integer = is_integer(use, "min");
    values.max_is_integer = is_integer(use, "max");
  } else {
    return false;
  }
  return true;
}

bool Annotator::apply_to_type(const AnnotationUse& use, const std::string& name, Type& type) {
  const bool aggregate = is_aggregate(type.kind);
  const bool enumerated = type.kind == TypeKind::enumeration || type.kind == TypeKind::bitmask;
  if (name == "verbatim") {
    const AnnotationUse::Argument* placement = find_argument(use, "placement");
    Verbatim& verbatim = type.verbatim.emplace_back();
    verbatim.language = text(use, "language", "*");
    verbatim.text = text(use, "text", text(use, "value"));
    if (placement) {
      const Token& word = placement->tokens.back();
      verbatim.placement = word.kind == TokenKind::string ? text(use, "placement") : word.text;
    }
  } else if ((aggregate || enumerated) &&
             (name == "final" || name == "appendable" || name == "mutable")) {
    using enum Extensibility;
    type.extensibility = name == "final" ? final : name == "mutable" ? mutable_ : appendable;
  } else if ((aggregate || enumerated) && name == "extensibility") {
    const std::size_t index =
        choice(use, {"FINAL", "APPENDABLE", "MUTABLE", "EXTENSIBLE", "APPEND"}, {});
    type.extensibility = index >= 3 ? Extensibility::appendable : static_cast<Extensibility>(index);
  } else if (enumerated && name == "bit_bound") {
    type.bit_bound = static_cast<std::uint16_t>(
        std::get<std::uint64_t>(required(use, "value", primitive_type(TypeKind::uint16))));
  } else if (enumerated && name == "ignore_literal_names") {
    type.ignore_literal_names = flag(use);
  } else if (name == "nested" || name == "top_level") {
    type.nested = flag(use) == (name == "nested");
  } else if (aggregate && name == "topic") {
    type.topic_name = text(use, "name", text(use, "value"));
  } else if (aggregate && name == "autoid") {
    type.autoid_hash = hashes_ids(use);
  } else if (aggregate && name.ends_with("data_representation")) {
    type.representations |= representations_of(use);
  } else {
    return type.kind == TypeKind::alias && apply_to_values(use, name, *type.base, type.values);
  }
  return true;
}

void Annotator::apply(const AnnotationUses& uses, Type& type) {
  std::optional<Extensibility> stated;
  for (const AnnotationUse& use : uses) {
    const std::string name = builtin_name(use);
    if (!apply_to_type(use, name, type)) apply_other(use, &type.annotations);
    if (name != "final" && name != "appendable" && name != "mutable" && name != "extensibility")
      continue;
    if (stated && stated != type.extensibility)
      fail(use.location, "the type already has another extensibility");
    stated = type.extensibility;
    type.extensibility_assumed = false;
  }
  if (type.topic_name) type.nested = false;
}

void Annotator::apply(const AnnotationUses& uses, Element& element) {
  for (const AnnotationUse& use : uses) {
    const std::string name = builtin_name(use);
    if (name == "try_construct") {
      element.try_construct = try_construct_of(use);
    } else if (name == "external" || name == "shared") {
      element.external = flag(use);
    } else {
      apply_other(use, nullptr);
    }
  }
}

bool Annotator::apply(const AnnotationUses& uses, Member& member) {
  bool has_id = false;
  for (const AnnotationUse& use : uses) {
    const std::string name = builtin_name(use);
    if ((name == "id" || name == "hashid") && std::exchange(has_id, true)) {
      fail(use.location, "the member already has an id");
    }
    if (name == "id") {
      member.id = static_cast<std::uint32_t>(
          std::get<std::uint64_t>(required(use, "value", primitive_type(TypeKind::uint32))));
    } else if (name == "hashid") {
      member.hash_id = text(use, "value");
      member.id = hashed_member_id(member.hash_id->empty() ? member.name : *member.hash_id);
    } else if (name == "key") {
      member.key = flag(use);
    } else if (name == "optional") {
      member.optional = flag(use);
    } else if (name == "must_understand") {
      member.must_understand = flag(use);
    } else if (name == "external" || name == "shared") {
      member.external = flag(use);
    } else if (name == "non_serialized") {
      member.non_serialized = flag(use);
    } else if (name == "try_construct") {
      member.try_construct = try_construct_of(use);
    } else if (!apply_to_values(use, name, *member.type, member.values)) {
      apply_other(use, &member.annotations);
    }
  }
  return has_id;
}

std::optional<std::int32_t> Annotator::apply(const AnnotationUses& uses, Literal& literal) {
  std::optional<std::int32_t> value;
  for (const AnnotationUse& use : uses) {
    const std::string name = builtin_name(use);
    if (name == "value" || name == "position") {
      value = static_cast<std::int32_t>(
          std::get<std::int64_t>(required(use, "value", primitive_type(TypeKind::int32))));
    } else if (name == "default_literal") {
      literal.default_literal = flag(use);
    } else {
      apply_other(use, &literal.annotations);
    }
  }
  return value;
}

}  // namespace gannet::xtypes::idl
