// The C++ types themselves, with `==` and `<<`.
#include <algorithm>

#include "xtypes/generator/mapping.hpp"

namespace gannet::xtypes::generator {
namespace {

class TypeWriter {
 public:
  TypeWriter(Mapping& mapping, Code& header, Code& source)
      : map_(mapping), header_(header), source_(source) {}

  void write(const Step& step) {
    const Type* type = step.declaration.type;
    const CppName name = type ? map_.name(*type) : map_.name(step.declaration.constant->name);
    name_ = name.local;
    header_.enter_namespace(name.scope);
    if (!type) return constant(*step.declaration.constant);
    if (step.forward) return header_.add("$0 $1;", {keyword(*type), name_});
    write_verbatim(*type, "BEFORE_DECLARATION", header_);
    if (type->kind == TypeKind::alias) {
      header_.add("using $0 = $1;", {name_, map_.type(*type->base)});
    } else if (type->kind == TypeKind::bitmask) {
      bitmask(*type);
    } else {
      source_.enter_namespace(name.scope);
      type->kind == TypeKind::enumeration ? enumeration(*type) : class_type(*type);
      header_.add("std::ostream& operator<<(std::ostream& out, const $0& value);", {name_});
    }
    write_verbatim(*type, "AFTER_DECLARATION", header_);
  }

 private:
  std::string_view keyword(const Type& type) const {
    const bool hides_members = type.kind == TypeKind::union_ ||
                               (type.kind == TypeKind::structure && map_.options().accessors);
    return hides_members ? "class" : "struct";
  }

  void constant(const Constant& constant) {
    const TypeKind kind = resolve(*constant.type).kind;
    const std::string type = kind == TypeKind::string8    ? "std::string_view"
                             : kind == TypeKind::string16 ? "std::wstring_view"
                                                          : map_.type(*constant.type);
    header_.add("inline constexpr $0 $1 = $2;",
                {type, name_, map_.value(constant.value, *constant.type)});
  }

  void bitmask(const Type& type) {
    const std::string holder = primitive_name(holder_kind(type));
    const bool scoped = map_.scopes_flags(type);
    header_.add(scoped ? "struct $0Bits {\nenum : $1 {" : "enum $0Bits : $1 {", {name_, holder});
    for (const Literal& flag : type.literals)
      header_.add("$0 = 1ULL << $1,", {identifier(flag.name), std::to_string(flag.value)});
    if (scoped) header_.add("};");
    header_.add("};\nusing $0 = $1;", {name_, holder});
  }

  void enumeration(const Type& type) {
    header_.add("enum class $0 : $1 {", {name_, primitive_name(holder_kind(type))});
    source_.add(
        "std::ostream& operator<<(std::ostream& out, const $0& value) {\n::gannet::xtypes::Printer "
        "printer(out);\nswitch (value) {",
        {map_.type(type)});
    for (const Literal& each : type.literals) {
      header_.add("$0 = $1,", {identifier(each.name), std::to_string(each.value)});
      source_.add("case $0: return printer.literal(\"$1\");",
                  {map_.value(std::int64_t{each.value}, type), each.name});
    }
    header_.add("};");
    source_.add("}\nreturn printer.literal(static_cast<long long>(value));\n}");
  }

  void class_type(const Type& type) {
    const bool hides_members = keyword(type) == "class";
    const std::string base =
        type.base ? substitute(hides_members ? " : public $0" : " : $0", {map_.type(*type.base)})
                  : "";
    header_.add(hides_members ? "class $0$1 {\npublic:" : "struct $0$1 {", {name_, base});
    write_verbatim(type, "BEGIN_DECLARATION", header_);
    if (type.kind == TypeKind::union_) {
      union_methods(type);
    } else if (hides_members) {
      accessors(type);
    } else {
      data_members(type);
    }
    // Qualified, since a member may have the name of its structure.
    header_.add("\nbool operator==(const $0& other) const;", {map_.type(type)});
    write_verbatim(type, "END_DECLARATION", header_);
    if (type.kind == TypeKind::union_) {
      union_state(type);
    } else {
      source_.add("\nbool $0::operator==(const $1&) const = default;", {name_, map_.type(type)});
    }
    if (type.kind == TypeKind::structure && hides_members) {
      header_.add(
          "\nprotected:\ntemplate <class>\nfriend struct ::gannet::xtypes::cdr::Codec;\n\n");
      data_members(type);
    }
    header_.add("};");
    printer(type);
  }

  void data_members(const Type& type) {
    for (const Member& member : type.members) {
      if (type.kind != TypeKind::bitset) {
        // Braces would make the compiler look into a type that is not complete yet.
        header_.add(map_.incomplete(member) ? "$0 $1;" : "$0 $1{$2};",
                    {map_.type(member), map_.storage(member), map_.initializer(member)});
      } else if (!member.name.empty()) {
        header_.add("$0 $1 : $2 = {};", {map_.type(*member.type), identifier(member.name),
                                         std::to_string(member.bit_count)});
      }
    }
  }

  // Inline, unless its body needs a type that is not complete yet.
  void method(const Member& member, std::string_view result, const std::string& signature,
              const std::string& body) {
    if (map_.incomplete(member)) {
      header_.add("$0 $1;", {result, signature});
      source_.add("\n$0 $1::$2 {\n$3\n}", {result, name_, signature, body});
    } else {
      const bool is_short = body.find('\n') == std::string::npos &&
                            result.size() + signature.size() + body.size() < 92;
      header_.add(is_short ? "$0 $1 { $2 }" : "$0 $1 {\n$2\n}", {result, signature, body});
    }
  }

  // `place` is where the value is, and `assignment` has `$0` for the new one.
  void member_accessors(const Member& member, const std::string& place,
                        const std::string& assignment, const char* alias = nullptr) {
    const std::string type = map_.type(member);
    const std::string name = alias != nullptr ? alias : map_.name(member);
    const bool scalar =
        holder_kind(*member.type) != TypeKind::none && !member.optional && !map_.boxed(member);
    header_.gap();
    method(member, scalar ? type : "const " + type + "&", name + "() const",
           "return " + place + ";");
    method(member, type + "&", name + "()", "return " + place + ";");
    method(member, "void",
           substitute(scalar ? "$0($1 value)" : "$0(const $1& value)", {name, type}),
           substitute(assignment, {"value"}));
    if (!scalar)
      method(member, "void", substitute("$0($1&& value)", {name, type}),
             substitute(assignment, {"std::move(value)"}));
  }

  void accessors(const Type& type) {
    std::vector<std::string> parameters;
    std::vector<std::string> inherited;
    std::vector<std::string> initializers;
    for (const Member* member : all_members(type)) {
      const std::string name = identifier(member->name) + "_value";
      parameters.push_back(substitute("const $0& $1", {map_.type(*member), name}));
      if (&map_.owner(*member) == &type) {
        initializers.push_back(substitute("$0($1)", {map_.storage(*member), name}));
      } else {
        inherited.push_back(name);
      }
    }
    if (!inherited.empty())
      initializers.insert(initializers.begin(),
                          substitute("$0($1)", {map_.type(*type.base), join(inherited, ", ")}));
    header_.add("$0() = default;", {name_});
    if (!parameters.empty()) {
      header_.add(parameters.size() == 1 ? "explicit $0($1);" : "$0($1);",
                  {name_, join(parameters, ", ")});
      source_.add("\n$0::$0($1) : $2 {}",
                  {name_, join(parameters, ", "), join(initializers, ", ")});
    }
    // The C++ PSM calls the one member of these two built-in types `data` (7.9).
    const bool has_data = type.name == "DDS::String" || type.name == "DDS::Bytes";
    for (const Member& member : type.members) {
      const std::string place = map_.storage(member);
      member_accessors(member, place, place + " = $0;");
      if (has_data) member_accessors(member, place, place + " = $0;", "data");
    }
  }

  // The variant's alternative 0 stands for no case.
  static std::string case_index(const Type& type, const Member& member) {
    return std::to_string(&member - type.members.data() + 1);
  }

  void union_methods(const Type& type) {
    const std::string discriminator = map_.type(*type.discriminator.type);
    const std::optional<std::int64_t> unused = unused_label(type);
    header_.add(
        "$0();\n\n$1 _d() const { return _discriminator; }\n"
        "// If this selects another case, that case gets its default value.\nvoid _d($1 value);",
        {name_, discriminator});
    if (unused && std::ranges::none_of(type.members, &Member::default_case)) {
      header_.add("void _default() { _d($0); }", {map_.label(*unused, type)});
    }
    for (const Member& member : type.members) {
      const std::string index = case_index(type, member);
      const std::string label =
          map_.label(member.labels.empty() ? *unused : member.labels[0], type);
      member_accessors(
          member, substitute("std::get<$0>(_value)", {index}),
          substitute("if (::gannet::xtypes::assign_case<$1>(_value, $0)) _discriminator = $2;",
                     {"$0", index, label}));
      if (member.labels.size() == 1 && !member.default_case) continue;
      method(member, "void",
             substitute("$0(const $1& value, $2 discriminator)",
                        {map_.name(member), map_.type(member), discriminator}),
             substitute("::gannet::xtypes::require_case(_select(discriminator) == "
                        "$0);\nthis->$1(value);\n_discriminator = discriminator;",
                        {index, map_.name(member)}));
    }
  }

  void union_state(const Type& type) {
    const std::string discriminator = map_.type(*type.discriminator.type);
    std::vector<std::string> cases{"std::monostate"};
    for (const Member& member : type.members) cases.push_back(map_.type(member));
    header_.add(
        "\n// The position of the selected case, from 1, or 0 if there is none.\n"
        "std::size_t _index() const { return _value.index(); }\n"
        "// The same for the case that a discriminator selects.\n"
        "static std::size_t _select($0 value);\n\nprivate:\n$0 _discriminator{};\nstd::variant<$1> "
        "_value;",
        {discriminator, join(cases, ", ")});
    source_.add("\n$0::$0() { _d($1); }", {name_, map_.label(default_label(type), type)});

    std::string fallback = "0";
    source_.add("\nstd::size_t $0::_select([[maybe_unused]] $1 value) {", {name_, discriminator});
    for (const Member& member : type.members) {
      std::vector<std::string> tests;
      tests.reserve(member.labels.size());
      for (const std::int64_t label : member.labels)
        tests.push_back("value == " + map_.label(label, type));
      if (member.default_case) {
        fallback = case_index(type, member);
      } else {
        source_.add("if ($0) return $1;", {join(tests, " || "), case_index(type, member)});
      }
    }
    source_.add("return $0;\n}", {fallback});

    source_.add(
        "\nvoid $0::_d($1 value) {\n_discriminator = value;\nconst std::size_t index = "
        "_select(value);\n"
        "if (index == _value.index()) return;\nswitch (index) {",
        {name_, discriminator});
    for (const Member& member : type.members) {
      const std::string initializer = map_.initializer(member);
      source_.add(initializer.empty() ? "case $0: _value.emplace<$0>(); break;"
                                      : "case $0: _value.emplace<$0>($1{$2}); break;",
                  {case_index(type, member), map_.type(member), initializer});
    }
    source_.add("default: _value.emplace<0>();\n}\n}");

    source_.add(
        "\nbool $0::operator==(const $0& other) const {\nif (_discriminator != "
        "other._discriminator) return false;\nswitch (_index()) {",
        {name_});
    for (const Member& member : type.members) {
      source_.add("case $0: return std::get<$0>(_value) == std::get<$0>(other._value);",
                  {case_index(type, member)});
    }
    source_.add("default: return true;\n}\n}");
  }

  void printer(const Type& type) {
    std::vector<const Member*> members = all_members(type);
    std::erase_if(members, [](const Member* member) { return member->name.empty(); });
    source_.add(
        "\nstd::ostream& operator<<(std::ostream& out, const $0&$1) {\n::gannet::xtypes::Printer "
        "printer(out);\nprinter.open(\"$2\");",
        {map_.type(type), members.empty() ? "" : " value", name_});
    if (type.kind == TypeKind::union_) source_.add("printer.member(\"_d\", value._d());");
    for (const Member* member : members) {
      const std::string condition =
          type.kind == TypeKind::union_
              ? "if (value._index() == " + case_index(type, *member) + ") "
              : "";
      source_.add("$0printer.member(\"$1\", $2);",
                  {condition, member->name,
                   type.kind == TypeKind::bitset ? "value." + identifier(member->name)
                                                 : map_.access(*member)});
    }
    source_.add("return printer.close();\n}");
  }

  Mapping& map_;
  Code& header_;
  Code& source_;
  std::string name_;  // of the declaration at hand, within its namespace
};

}  // namespace

void write_verbatim(const Type& type, std::string_view placement, Code& code) {
  for (const Verbatim& verbatim : type.verbatim) {
    if (verbatim.placement != placement) continue;
    const std::string& language = verbatim.language;
    if (language == "*" || language == "c++" || language == "C++" || language == "cpp" ||
        language == "cxx") {
      code.add_verbatim(verbatim.text);
    }
    if (language != "comment") continue;
    for (std::size_t start = 0; start < verbatim.text.size();) {
      const std::size_t end =
          std::min(verbatim.text.find_first_of("\r\n", start), verbatim.text.size());
      std::string line = "// " + verbatim.text.substr(start, end - start);
      // A backslash at the end would draw the next line into the comment.
      line.resize(line.find_last_not_of(" \t\\") + 1);
      code.add("$0", {line});
      start = end + 1;
    }
  }
}

void write_types(Mapping& mapping, Code& header, Code& source) {
  TypeWriter writer(mapping, header, source);
  for (const Step& step : mapping.steps()) writer.write(step);
}

}  // namespace gannet::xtypes::generator
