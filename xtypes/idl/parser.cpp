// The grammar of IDL, by recursive descent.
#include <algorithm>
#include <array>

#include "xtypes/idl/annotations.hpp"
#include "xtypes/idl/declarations.hpp"
#include "xtypes/idl/idl.hpp"
#include "xtypes/idl/key_pragma.hpp"
#include "xtypes/idl/preprocessor.hpp"
#include "xtypes/idl/sorted_tokens.hpp"
#include "xtypes/idl/text_file.hpp"

namespace gannet::xtypes::idl {
namespace {

constexpr auto primitive_spellings = std::to_array<std::pair<std::string_view, TypeKind>>({
    {"unsigned long long", TypeKind::uint64},
    {"unsigned long", TypeKind::uint32},
    {"unsigned short", TypeKind::uint16},
    {"long long", TypeKind::int64},
    {"long double", TypeKind::float128},
    {"long", TypeKind::int32},
    {"short", TypeKind::int16},
    {"float", TypeKind::float32},
    {"double", TypeKind::float64},
    {"boolean", TypeKind::boolean},
    {"octet", TypeKind::byte},
    {"char", TypeKind::char8},
    {"wchar", TypeKind::char16},
    {"int8", TypeKind::int8},
    {"uint8", TypeKind::uint8},
    {"int16", TypeKind::int16},
    {"uint16", TypeKind::uint16},
    {"int32", TypeKind::int32},
    {"uint32", TypeKind::uint32},
    {"int64", TypeKind::int64},
    {"uint64", TypeKind::uint64},
});

// Declarations of IDL that describe no data.
constexpr auto skipped_declarations = std::to_array<std::string_view>({
    "component",
    "connector",
    "eventtype",
    "home",
    "import",
    "porttype",
    "typeid",
    "typeprefix",
});

class Parser {
 public:
  Parser(SortedTokens& input, const Location& end, const IdlOptions& options, TypeLibrary& library)
      : input_(input),
        tokens_(input.tokens, end),
        options_(options),
        library_(library),
        annotator_(scopes_, library.warnings) {}

  void run() {
    for (read_pragmas(); !tokens_.at_end(); read_pragmas()) definition();
    for (const auto& [position, use] : input_.trailing)
      warn(use.location, "//@" + use.name + " follows no declaration and is ignored");
    declarations_.require_definitions();
    key_pragmas_.apply(scopes_, library_);
    if (options_.accept_unknown_values) accept_unknown_values(library_);
    declarations_.validate();
    declarations_.move_to(library_, scopes_, options_.ros2_names);
  }

 private:
  struct Declarator {
    std::string name;
    Location location;
    const Type* type = nullptr;
    bool pointer = false;
  };

  void warn(const Location& location, const std::string& cause) {
    library_.warnings.push_back(diagnostic(location, "warning", cause));
  }

  void read_pragmas() {
    auto& pragmas = input_.pragmas;
    for (; !pragmas.empty() && pragmas.begin()->first <= tokens_.position();
         pragmas.erase(pragmas.begin())) {
      key_pragmas_.read(pragmas.begin()->second, scopes_);
    }
  }

  AnnotationUses annotations(AnnotationUses uses = {}) {
    read_annotations(tokens_, uses);
    return uses;
  }

  // Adds the comment annotations that stand before the token `ahead` of the next one.
  void add_trailing(AnnotationUses& uses, std::size_t ahead = 0) {
    const auto [first, last] = input_.trailing.equal_range(tokens_.position() + ahead);
    for (auto entry = first; entry != last; ++entry) uses.push_back(std::move(entry->second));
    input_.trailing.erase(first, last);
  }

  // True at the brace that closes a body.
  bool closes() {
    if (tokens_.at_end()) tokens_.expected("'}'");
    return tokens_.accept("}");
  }

  void definition() {
    if (tokens_.accept(";")) return;
    const AnnotationUses uses = annotations();
    const Token& first = tokens_.peek();
    if (first.is("module")) return module(uses);
    if (starts_value_type()) return value_type(uses);
    if (first.is("exception") || first.is("interface") || first.is("valuetype") ||
        first.is("native") || first.is("local") || first.is("abstract") || first.is("custom")) {
      return interface();
    }
    if (std::ranges::count(skipped_declarations, first.text) != 0) {
      warn(first.location, "'" + first.text + "' describes no data and is skipped");
      return skip_statement();
    }
    if (!type_or_constant(uses)) tokens_.expected("a definition");
  }

  bool type_or_constant(const AnnotationUses& uses) {
    if (tokens_.peek().is("const")) {
      constant();
    } else if (tokens_.peek().is("typedef")) {
      alias(uses);
    } else if (tokens_.peek().is("@")) {
      annotation_type();
    } else if (starts_constructed_type()) {
      constructed_type(uses);
    } else {
      return false;
    }
    tokens_.expect(";");
    return true;
  }

  Symbol& open_scope(const std::string& name, const Location& location) {
    Symbol* symbol = scopes_.find_here(name);
    if (!symbol || symbol->kind != Symbol::Kind::scope)
      symbol = &scopes_.add(name, {.location = location});
    scopes_.enter(name);
    return *symbol;
  }

  void module(const AnnotationUses& uses) {
    const Descent descent(module_depth_, tokens_.next().location);
    const Location location = tokens_.peek().location;
    const ModuleDefaults outer = defaults_;
    annotator_.apply(uses, defaults_);
    open_scope(tokens_.identifier("a module's name"), location);
    tokens_.expect("{");
    for (read_pragmas(); !closes(); read_pragmas()) definition();
    scopes_.leave();
    defaults_ = outer;
  }

  void skip_statement() {
    for (int open = 0; open > 0 || !tokens_.accept(";");) {
      if (tokens_.at_end() || (open == 0 && tokens_.peek().is("}"))) tokens_.expected("';'");
      const Token& token = tokens_.next();
      open += token.is("{") ? 1 : token.is("}") ? -1 : 0;
    }
  }

  bool starts_value_type() const {
    const std::size_t at = tokens_.peek().is("custom") ? 1 : 0;
    const Token& next = tokens_.peek(at + 2);
    return tokens_.peek(at).is("valuetype") &&
           (next.is("{") || next.is(":") || next.is(";") || next.is("supports"));
  }

  // It is the structure of its state members (XTypes 7.3.1).
  void value_type(const AnnotationUses& uses) {
    tokens_.accept("custom");
    constructed_type(uses);
    tokens_.expect(";");
  }

  // Whether `parse` has met a type that is not data, which then `name` is not either.
  template <class Parse>
  bool skips(const std::string& name, const Location& location, bool included, Parse parse) {
    const bool outer = std::exchange(met_interface_, false);
    parse();
    const bool skipped = std::exchange(met_interface_, outer);
    if (skipped && !included)
      warn(location, "'" + name + "' refers to an interface and is skipped");
    return skipped;
  }

  // Interfaces, exceptions and abstract value types: only the types and constants in them are kept.
  void interface() {
    if (!tokens_.accept("local") && !tokens_.accept("abstract")) tokens_.accept("custom");
    const Token& keyword = tokens_.next();
    const std::string name = tokens_.identifier("a name");
    const Symbol* const earlier = scopes_.find_here(name);
    if (!earlier) scopes_.add(name, {.location = keyword.location, .is_data = false});
    if (!tokens_.peek().is("{") && !tokens_.peek().is(":")) return skip_statement();
    if (!keyword.included)
      warn(keyword.location,
           keyword.text + " '" + name + "' is skipped; the types that it declares are kept");
    const Descent descent(module_depth_, keyword.location);
    std::vector<std::string> bases;
    while (tokens_.accept(":") || tokens_.accept(",") || tokens_.accept("supports")) {
      tokens_.accept("truncatable");
      std::string base;
      if (scopes_.find(tokens_.scoped_name("a base's name"), &base)) bases.push_back(base);
    }
    open_scope(name, keyword.location).bases = bases;
    tokens_.expect("{");
    for (read_pragmas(); !closes(); read_pragmas()) {
      const AnnotationUses uses = annotations();
      if (tokens_.peek().is("exception")) {
        interface();
      } else if (starts_constructed_type()) {
        constructed_type(uses);
        skip_statement();
      } else if (!type_or_constant(uses)) {
        skip_statement();
      }
    }
    scopes_.leave();
  }

  void constant() {
    const bool included = tokens_.next().included;
    const Type& type = type_specification();
    const Location location = tokens_.peek().location;
    const std::string name = tokens_.identifier("a constant's name");
    tokens_.expect("=");
    const Value value = scopes_.evaluate(tokens_, type);
    scopes_.add(name, {.kind = Symbol::Kind::constant, .location = location, .value = value});
    declarations_.add({scopes_.qualify(name), &type, value}, included);
  }

  Symbol& add_type(TypeKind kind, const std::string& name, const Location& location,
                   const std::string& symbol_name) {
    Type& type = library_.add({.kind = kind, .name = scopes_.qualify(name)});
    return scopes_.add(
        symbol_name,
        {.kind = Symbol::Kind::type, .location = location, .type = &type, .defined = false});
  }

  void alias(AnnotationUses uses) {
    const bool included = tokens_.next().included;
    uses = annotations(std::move(uses));
    // In `@final typedef struct A {...} B;` the annotations are the structure's.
    const Type* base = nullptr;
    const bool skipped = skips("typedef", tokens_.peek().location, included, [&] {
      base = starts_constructed_type() ? &constructed_type(std::exchange(uses, {}))
                                       : &type_specification();
    });
    const std::vector<Declarator> names = declarators(*base);
    add_trailing(uses, 1);
    for (const Declarator& declarator : names) {
      // ROS 2 repeats its array aliases in every file, and C habits give `typedef struct A {...}
      // A`.
      const Symbol* earlier = scopes_.find_here(declarator.name);
      if (earlier && earlier->type &&
          type_name(resolve(*earlier->type)) == type_name(resolve(*declarator.type)))
        continue;
      if (declarator.pointer) fail(declarator.location, "only a member can be a pointer");
      Symbol& symbol =
          add_type(TypeKind::alias, declarator.name, declarator.location, declarator.name);
      symbol.type->base = declarator.type;
      symbol.is_data = !skipped;
      if (skipped) continue;
      annotator_.apply(uses, *symbol.type);
      declarations_.add(symbol, included);
    }
  }

  void annotation_type() {
    const bool included = tokens_.next().included;
    tokens_.next();
    tokens_.accept("local");
    tokens_.accept("interface");
    const Location location = tokens_.peek().location;
    const std::string name = tokens_.identifier("an annotation's name");
    const Descent descent(module_depth_, location);
    Symbol& symbol = add_type(TypeKind::annotation, name, location, Scopes::annotation_name(name));
    if (!scopes_.find_here(name)) scopes_.add(name, {.location = location});
    scopes_.enter(name);
    tokens_.expect("{");
    while (!closes()) {
      if (type_or_constant(annotations())) continue;
      tokens_.accept("attribute");
      Member parameter{.type = tokens_.accept("any") ? &library_.string(TypeKind::string8)
                                                     : &type_specification()};
      parameter.name = tokens_.identifier("a parameter's name");
      parameter.id = static_cast<std::uint32_t>(symbol.type->members.size());
      if (tokens_.accept("default"))
        parameter.values.default_value = scopes_.evaluate(tokens_, *parameter.type);
      tokens_.expect(";");
      symbol.type->members.push_back(std::move(parameter));
    }
    scopes_.leave();
    declarations_.add(symbol, included);
  }

  bool starts_constructed_type() const {
    const Token& token = tokens_.peek();
    return token.is("struct") || token.is("union") || token.is("enum") || token.is("bitmask") ||
           token.is("bitset");
  }

  const Type& constructed_type(AnnotationUses uses) {
    using enum TypeKind;
    const Token& keyword = tokens_.next();
    const Descent descent(type_depth_, keyword.location);
    const TypeKind kind = keyword.is("struct") || keyword.is("valuetype") ? structure
                          : keyword.is("union")                           ? union_
                          : keyword.is("enum")                            ? enumeration
                          : keyword.is("bitmask")                         ? bitmask
                                                                          : bitset;
    // `struct A a;`, as C has it.
    if (tokens_.peek(1).kind == TokenKind::identifier && !tokens_.peek(1).is("switch") &&
        !keyword.is("valuetype"))
      return named_type();
    const Location location = tokens_.peek().location;
    const std::string name = tokens_.identifier("a name");
    const bool forward = is_aggregate(kind) && tokens_.peek().is(";");
    Symbol* symbol = scopes_.find_here(name);
    if (!symbol || !symbol->type || symbol->type->kind != kind || (symbol->defined && !forward)) {
      symbol = &add_type(kind, name, location, name);
    }
    Type& type = *symbol->type;
    if (forward) return type;
    symbol->location = location;
    const bool enumerated = kind == enumeration || kind == bitmask;
    const auto chosen = enumerated && options_.default_enum_extensibility
                            ? options_.default_enum_extensibility
                            : options_.default_extensibility;
    type.extensibility = chosen.value_or(Extensibility::appendable);
    type.extensibility_assumed = !chosen && kind != bitset;
    if (is_aggregate(kind)) {
      symbol->is_data = !skips(name, location, keyword.included, [&] {
        aggregate(*symbol, name, std::move(uses), keyword.is("valuetype"));
      });
      met_interface_ = met_interface_ || (!symbol->is_data && !tokens_.peek().is(";"));
      if (!symbol->is_data) return type;
    } else if (kind == bitset) {
      bit_fields(type);
      annotator_.apply(uses, type);
    } else {
      type.extensibility = std::min(type.extensibility, Extensibility::appendable);
      literals(type, name, std::move(uses));
    }
    declarations_.add(*symbol, keyword.included);
    return type;
  }

  void inherit(Type& type) {
    if (!tokens_.accept(":")) return;
    tokens_.accept("truncatable");
    const Location location = tokens_.peek().location;
    const Type& base = named_type();
    if (met_interface_) return;
    const Type& actual = resolve(base);
    if (actual.kind != type.kind)
      fail(location, "'" + base.name + "' is another kind of type, so it cannot be the base");
    if (!scopes_.find("::" + actual.name)->defined)
      fail(location, "the base '" + base.name + "' is not defined yet");
    type.base = &base;
    check_chain(base, location);
    type.extensibility = actual.extensibility;
    type.extensibility_assumed = actual.extensibility_assumed;
    type.bit_bound = actual.bit_bound;
  }

  // The model's functions recurse through bases, and are used here before validation.
  static void check_chain(const Type& base, const Location& location) {
    unsigned length = 0;
    for (const Type* type = &base; type; type = resolve(*type).base) {
      if (++length >= max_nesting)
        fail(location, "inheritance is deeper than the limit of 64 levels");
    }
  }

  void aggregate(Symbol& symbol, const std::string& name, AnnotationUses uses, bool is_value_type) {
    Type& type = *symbol.type;
    const bool is_union = type.kind == TypeKind::union_;
    type.nested = defaults_.nested;
    type.autoid_hash = defaults_.autoid_hash;
    if (!is_union) inherit(type);
    if (type.base) symbol.bases = {resolve(*type.base).name};
    scopes_.enter(name);
    if (is_union) discriminator(type);
    while (is_value_type && (tokens_.accept("supports") || tokens_.accept(",")))
      tokens_.scoped_name("a name");
    tokens_.expect("{");
    add_trailing(uses);
    std::vector<bool> has_id;
    while (!closes()) is_value_type ? value_type_element(type, has_id) : members(type, has_id);
    scopes_.leave();
    if (tokens_.peek().is(";")) add_trailing(uses, 1);
    annotator_.apply(uses, type);

    const std::vector<const Member*> inherited =
        type.base ? all_members(*type.base) : std::vector<const Member*>{};
    std::uint32_t next_id = is_union ? 1 : inherited.empty() ? 0 : inherited.back()->id + 1;
    for (std::size_t i = 0; i < type.members.size(); ++i) {
      Member& member = type.members[i];
      if (!has_id[i]) member.id = type.autoid_hash ? hashed_member_id(member.name) : next_id;
      next_id = member.id + 1;
    }
  }

  void discriminator(Type& type) {
    tokens_.expect("switch");
    tokens_.expect("(");
    AnnotationUses uses = annotations();
    type.discriminator = {.name = "discriminator", .type = &type_specification()};
    tokens_.expect(")");
    add_trailing(uses);
    annotator_.apply(uses, type.discriminator);
    type.discriminator.id = 0;
  }

  void case_labels(const Type& type, Member& member) {
    do {
      if (tokens_.accept("default")) {
        member.default_case = true;
      } else {
        tokens_.expect("case");
        const Location location = tokens_.peek().location;
        const Value label = scopes_.evaluate(tokens_, *type.discriminator.type);
        if (!label_of(label))
          fail(location, "a label must be an integer, a character, a boolean or a literal");
        member.labels.push_back(*label_of(label));
      }
      tokens_.expect(":");
    } while (tokens_.peek().is("case") || tokens_.peek().is("default"));
  }

  // Whether no member's name follows the definition at the cursor.
  bool declares_only_a_type() const {
    std::size_t ahead = 0;
    for (int open = 0;
         tokens_.peek(ahead).kind != TokenKind::end && (open > 0 || !tokens_.peek(ahead).is(";"));
         ++ahead) {
      open += tokens_.peek(ahead).is("{") ? 1 : tokens_.peek(ahead).is("}") ? -1 : 0;
    }
    return tokens_.peek(ahead - 1).is("}");
  }

  void value_type_element(Type& type, std::vector<bool>& has_id) {
    AnnotationUses uses = annotations();
    if (!tokens_.peek().is("public") && !tokens_.peek().is("private")) {
      if (!type_or_constant(uses)) skip_statement();
      return;
    }
    const std::size_t first = type.members.size();
    members(type, has_id, std::move(uses));
    // A value type may refer to itself, and such a reference may be null.
    for (Member& member : std::span(type.members).subspan(first))
      member.optional = member.optional || member.type == &type;
  }

  void members(Type& type, std::vector<bool>& has_id, AnnotationUses uses = {}) {
    if (tokens_.accept(";")) return;
    uses = annotations(std::move(uses));
    const bool has_visibility = (tokens_.peek().is("public") || tokens_.peek().is("private")) &&
                                !scopes_.find(tokens_.peek().text);
    if (has_visibility) tokens_.next();
    Member common;
    if (type.kind == TypeKind::union_) case_labels(type, common);
    uses = annotations(std::move(uses));
    const bool defines_type = starts_constructed_type();
    const Type& member_type =
        defines_type ? constructed_type(take_type_annotations(uses, declares_only_a_type()))
                     : type_specification();
    if (defines_type && tokens_.accept(";")) return;
    const std::vector<Declarator> names = declarators(member_type);
    tokens_.expect(";");
    add_trailing(uses);
    for (const Declarator& declarator : names) {
      Member& member = type.members.emplace_back(common);
      member.name = declarator.name;
      member.type = declarator.type;
      member.external = declarator.pointer;
      has_id.push_back(annotator_.apply(uses, member));
      declarations_.place(type, member, declarator.location);
    }
  }

  void literals(Type& type, const std::string& name, AnnotationUses uses) {
    type.bit_bound = 32;
    tokens_.expect("{");
    for (std::int64_t next = 0; !closes(); ++next) {
      AnnotationUses own = annotations();
      const Location location = tokens_.peek().location;
      Literal literal{.name = tokens_.identifier("a literal")};
      if (tokens_.accept("="))
        next = std::get<std::int64_t>(scopes_.evaluate(tokens_, primitive_type(TypeKind::int32)));
      if (!tokens_.peek().is("}")) tokens_.expect(",");
      add_trailing(own);
      if (const auto stated = annotator_.apply(own, literal)) next = *stated;
      if (next > INT32_MAX) fail(location, "the value of '" + literal.name + "' overflows 32 bits");
      literal.value = static_cast<std::int32_t>(next);
      const Value value =
          type.kind == TypeKind::bitmask ? Value(std::uint64_t{1} << (next & 63)) : Value(next);
      scopes_.add_literal(literal.name, location, value);
      scopes_.add_literal(name + "::" + literal.name, location, value);
      type.literals.push_back(std::move(literal));
    }
    if (tokens_.peek().is(";")) add_trailing(uses, 1);
    annotator_.apply(uses, type);
  }

  void bit_fields(Type& type) {
    using enum TypeKind;
    inherit(type);
    type.extensibility = Extensibility::final;
    tokens_.expect("{");
    while (!closes()) {
      const AnnotationUses uses = annotations();
      const Location location = tokens_.peek().location;
      tokens_.expect("bitfield");
      tokens_.expect("<");
      const std::uint32_t width = positive_integer(true);
      const TypeKind holder = width == 1    ? boolean
                              : width <= 8  ? uint8
                              : width <= 16 ? uint16
                              : width <= 32 ? uint32
                                            : uint64;
      const Type& field_type = tokens_.accept(",") ? type_specification() : primitive_type(holder);
      tokens_.expect(">");
      do {
        if (width > 64U - type.bit_bound) fail(location, "a bitset holds at most 64 bits");
        Member& field =
            type.members.emplace_back(Member{.type = &field_type, .position = type.bit_bound});
        if (!tokens_.peek().is(";")) field.name = tokens_.identifier("a bitfield's name");
        if (!field.name.empty()) declarations_.place(type, field, location);
        annotator_.apply(uses, field);
        field.id = field.position;
        field.bit_count = static_cast<std::uint8_t>(width);
        type.bit_bound = static_cast<std::uint16_t>(type.bit_bound + width);
        tokens_.accept(",");
      } while (!tokens_.accept(";"));
    }
  }

  std::uint32_t positive_integer(bool in_template) {
    const Location location = tokens_.peek().location;
    const auto value = std::get<std::uint64_t>(
        scopes_.evaluate(tokens_, primitive_type(TypeKind::uint32), in_template));
    if (value == 0) fail(location, "a size must be positive");
    return static_cast<std::uint32_t>(value);
  }

  std::vector<Declarator> declarators(const Type& type) {
    std::vector<Declarator> result;
    do {
      Declarator& declarator = result.emplace_back();
      declarator.pointer = tokens_.accept("*");
      declarator.location = tokens_.peek().location;
      declarator.name = tokens_.identifier("a name");
      const AnnotationUses of_elements = annotations();
      std::vector<std::uint32_t> dimensions;
      for (; tokens_.accept("["); tokens_.expect("]")) {
        if (dimensions.size() == max_nesting)
          fail(declarator.location, "an array has at most 64 dimensions");
        dimensions.push_back(positive_integer(false));
      }
      declarator.type = &type;
      if (dimensions.empty() && !of_elements.empty()) tokens_.expected("'['");
      if (dimensions.empty()) continue;
      Type& array = library_.add(
          {.kind = TypeKind::array, .element = {&type}, .dimensions = std::move(dimensions)});
      annotator_.apply(of_elements, array.element);
      declarator.type = &array;
    } while (tokens_.accept(","));
    return result;
  }

  const Type* primitive() {
    for (const auto& [spelling, kind] : primitive_spellings) {
      std::size_t words = 0;
      std::string_view rest = spelling;
      for (; !rest.empty() && tokens_.peek(words).is(rest.substr(0, rest.find(' '))); ++words) {
        rest.remove_prefix(std::min(tokens_.peek(words).text.size() + 1, rest.size()));
      }
      // Files from before IDL 4 define `int32` and its like themselves.
      if (!rest.empty() ||
          (spelling.find("int") != std::string_view::npos && scopes_.find(std::string(spelling))))
        continue;
      while (words-- > 0) tokens_.next();
      return &primitive_type(kind);
    }
    return nullptr;
  }

  Element element() {
    const AnnotationUses uses = annotations();
    Element result{.type = &type_specification()};
    annotator_.apply(uses, result);
    return result;
  }

  const Type& type_specification() {
    if (const Type* type = primitive()) return *type;
    if (starts_constructed_type()) return constructed_type({});
    const Token& first = tokens_.peek();
    const bool opens = tokens_.peek(1).is("<");
    Type type;
    if (tokens_.accept("string") || tokens_.accept("wstring")) {
      type.kind = first.is("string") ? TypeKind::string8 : TypeKind::string16;
      if (tokens_.accept("<")) type.bound = positive_integer(true);
    } else if (opens && (tokens_.accept("sequence") || tokens_.accept("map"))) {
      const Descent descent(type_depth_, tokens_.next().location);
      type.kind = first.is("map") ? TypeKind::map : TypeKind::sequence;
      if (type.kind == TypeKind::map) {
        type.key = element();
        tokens_.expect(",");
      }
      type.element = element();
      if (tokens_.accept(",")) type.bound = positive_integer(true);
    } else {
      return named_type();
    }
    if (opens) tokens_.expect(">");
    return library_.add(std::move(type));
  }

  const Type& named_type() {
    const Location location = tokens_.peek().location;
    const std::string name = tokens_.scoped_name("a type");
    const Symbol* symbol = scopes_.find(name);
    if (!symbol && (name == "any" || name == "fixed" || name == "Object"))
      fail(location, "DDS has no type '" + name + "'");
    if (!symbol) fail(location, "unknown type '" + name + "'");
    if (!symbol->is_data) {
      met_interface_ = true;
      return primitive_type(TypeKind::int32);  // in a type that is never declared
    }
    if (!symbol->type) fail(location, "'" + name + "' is not a data type");
    if (!symbol->defined) declarations_.use_early(*symbol, location);
    return *symbol->type;
  }

  SortedTokens& input_;
  TokenCursor tokens_;
  const IdlOptions& options_;
  TypeLibrary& library_;
  Scopes scopes_;
  Annotator annotator_;
  KeyPragmas key_pragmas_;
  ModuleDefaults defaults_;
  unsigned module_depth_ = 0;
  unsigned type_depth_ = 0;
  bool met_interface_ = false;  // in the declaration that is being read
  Declarations declarations_;
};

std::shared_ptr<TypeLibrary> parse_decoded(std::string_view text, IdlOptions options,
                                           const std::string& path) {
  if (is_ros2_interface(path)) {
    options.ros2_names = true;
    options.default_extensibility = Extensibility::final;
  }
  auto library = std::make_shared<TypeLibrary>();
  Preprocessed preprocessed;
  preprocess(text, path, options, *library, preprocessed);
  SortedTokens input = sort_tokens(std::move(preprocessed.tokens), library->warnings);
  Parser(input, preprocessed.end, options, *library).run();
  return library;
}

}  // namespace
}  // namespace gannet::xtypes::idl

namespace gannet::xtypes {

std::shared_ptr<TypeLibrary> parse_idl_file(const std::string& path, const IdlOptions& options) {
  return idl::parse_decoded(read_text_file(path), options, path);
}

std::shared_ptr<TypeLibrary> parse_idl(std::string_view text, const IdlOptions& options,
                                       const std::string& path) {
  return idl::parse_decoded(decode_text(text, path), options, path);
}

}  // namespace gannet::xtypes
