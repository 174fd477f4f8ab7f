// The codecs of the generated types, and the TopicTraits that lead to them.
#include <algorithm>

#include "xtypes/cdr/extent.hpp"
#include "xtypes/cdr/members.hpp"
#include "xtypes/generator/mapping.hpp"
#include "xtypes/model/archive.hpp"
#include "xtypes/model/validate.hpp"

namespace gannet::xtypes::generator {
namespace {

using cdr::Field;
using cdr::Form;
using cdr::Shape;
using Fields = std::vector<const Field*>;

// Members that are copied as one block, or else a single member.
struct Run {
  Fields fields;
  std::uint32_t alignment = 0;
  std::uint32_t size = 0;
};

// Members fuse while they follow each other in memory without padding, and the first is aligned for
// them all.
std::vector<Run> find_runs(const Fields& fields, bool fuse) {
  std::vector<Run> runs;
  for (const Field* field : fields) {
    const bool plain = fuse && !field->optional && !field->external && !field->has_range();
    const std::uint32_t alignment = plain ? field->shape->block_alignment : 0;
    const bool continues = alignment != 0 && !runs.empty() && alignment <= runs.back().alignment &&
                           runs.back().size % alignment == 0 &&
                           runs.back().fields.back()->member + 1 == field->member;
    if (!continues) runs.push_back({.alignment = alignment});
    runs.back().fields.push_back(field);
    runs.back().size += field->shape->object_size;
  }
  return runs;
}

// Whether a limit excludes any value of the type. Compilers warn of a comparison that cannot fail.
bool excludes_values(const Value& limit, int step, const Type& type) {
  if (const auto* number = std::get_if<std::int64_t>(&limit)) {
    return *number != (step < 0 ? INT64_MIN : INT64_MAX) && is_value_of(*number + step, type);
  }
  if (const auto* number = std::get_if<std::uint64_t>(&limit)) {
    return *number != (step < 0 ? 0 : UINT64_MAX) &&
           is_value_of(*number + static_cast<std::uint64_t>(step), type);
  }
  return true;
}

// Writes the functions of one Codec or KeyCodec.
class AggregateWriter {
 public:
  AggregateWriter(Mapping& mapping, Code& code, const Shape& shape, const Type* topic)
      : map_(mapping),
        code_(code),
        shape_(shape),
        topic_(topic),
        extensibility_(shape.extensibility(topic ? Form::key : Form::sample)),
        type_(mapping.type(*shape.type)),
        codec_(topic ? substitute("KeyCodec<$0, $1>", {mapping.type(*topic), type_})
                     : "Codec<" + type_ + ">") {
    for (const std::uint32_t index : shape.members(topic ? Form::key : Form::sample))
      fields_.push_back(&shape.fields[index]);
  }

  void declare() {
    if (topic_) {
      code_.add(
          "\ntemplate <>\nstruct $0 : Codec<$1> {\nstatic constexpr std::size_t min_size = 0;\n"
          "static constexpr std::size_t block_alignment = 0;",
          {codec_, type_});
    } else {
      code_.add(
          shape_.block_alignment == 0 ? "\ntemplate <>\nstruct $0 : AggregateTraits<$1, $2> {"
                                      : "\ntemplate <>\nstruct $0 : AggregateTraits<$1, $2, $3> {",
          {codec_, type_, std::to_string(shape_.min_size), std::to_string(shape_.block_alignment)});
    }
    code_.add(
        "static bool write(Writer& out, const Value& value) noexcept;\nstatic bool read(Reader& "
        "in, Value& value);\nstatic bool check(Reader& in) noexcept;");
    if (!topic_) {
      code_.add("static void reset(Value& value);");
      code_.add(
          shape_.fixed_size
              ? "static constexpr std::size_t size(Nesting&, const Value&) noexcept { return $0; }"
              : "static std::size_t size(Nesting& nesting, const Value& value) noexcept;",
          {std::to_string(constant_size())});
    }
    code_.add("};");
  }

  void define() {
    const bool is_union = shape_.kind == TypeKind::union_;
    begin("bool $0::write(Writer& out, const Value& value) noexcept {", "out.nesting", "false");
    is_union ? write_union() : write_structure();
    code_.add("}");
    begin("bool $0::read(Reader& in, Value& value) {", "in.nesting", "false");
    for (const Member* member : all_members(*shape_.type)) {
      if (member->non_serialized && !topic_) add_reset(*member);
    }
    is_union                                    ? read_union()
    : extensibility_ == Extensibility::mutable_ ? read_by_id(true)
                                                : read_in_order();
    code_.add("}");
    begin("bool $0::check(Reader& in) noexcept {", "in.nesting", "false");
    is_union                                    ? check_union()
    : extensibility_ == Extensibility::mutable_ ? read_by_id(false)
                                                : check_in_order();
    code_.add("}");
    if (topic_) return;
    reset();
    if (!shape_.fixed_size) size();
  }

 private:
  std::string codec(const Field& field) const { return map_.codec(field, extensibility_, topic_); }
  std::string access(const Field& field) const { return map_.access(*field.member); }
  std::string case_index(const Field& field) const {
    return std::to_string(&field - shape_.fields.data() + 1);
  }
  std::string_view extensibility_name() const {
    return extensibility_ == Extensibility::final        ? "final"
           : extensibility_ == Extensibility::appendable ? "appendable"
                                                         : "mutable_";
  }

  void begin(std::string_view signature, std::string_view nesting, std::string_view refusal) {
    code_.gap();
    code_.add(signature, {codec_});
    if (shape_.recursive)
      code_.add("const Level level($0);\nif (!level) return $1;", {nesting, refusal});
  }

  // A term for each run, which falls back to the terms of its members.
  template <class Term>
  std::vector<std::string> terms(std::string_view stream, const Term& term) {
    std::vector<std::string> result;
    for (const Run& run :
         find_runs(fields_, !topic_ && extensibility_ != Extensibility::mutable_)) {
      const std::size_t first = result.size();
      for (const Field* field : run.fields) result.push_back(term(*field));
      if (run.fields.size() == 1) continue;
      const std::string start = map_.storage(*run.fields[0]->member);
      if (stream == "out") {
        code_.add("static_assert(offsetof(Value, $0) == offsetof(Value, $1) + $2);",
                  {map_.storage(*run.fields.back()->member), start,
                   std::to_string(run.size - run.fields.back()->shape->object_size)});
      }
      for (std::size_t i = first + 1; i < result.size(); ++i) result[i].insert(0, "  ");
      result[first].insert(
          0, substitute("($0.block<$1, $2>(&value, offsetof(Value, $3)) ||\n (",
                        {stream, std::to_string(run.alignment), std::to_string(run.size), start}));
      result.back() += "))";
    }
    return result;
  }

  void write_structure() {
    const bool is_mutable = extensibility_ == Extensibility::mutable_;
    if (shape_.object_size != 0 && !topic_)
      code_.add("static_assert(sizeof(Value) == $0);", {std::to_string(shape_.object_size)});
    std::vector<std::string> all = terms("out", [&](const Field& field) {
      const std::string_view pattern = !is_mutable      ? "$0::write(out, $1)"
                                       : field.optional ? "(!$1 || write_member<$0>(out, $2, $1))"
                                                        : "write_member<$0>(out, $2, $1)";
      return substitute(pattern, {codec(field), access(field), Mapping::tag(field)});
    });
    if (extensibility_ != Extensibility::final) {
      code_.add("std::byte* header = nullptr;");
      all.insert(all.begin(), "out.begin_delimited(header)");
      all.emplace_back(is_mutable ? "out.end_members(header)" : "out.end_delimited(header)");
    }
    if (all.empty()) all.emplace_back("true");
    code_.add_return(all);
  }

  void read_in_order() {
    const bool appendable = extensibility_ == Extensibility::appendable;
    std::vector<std::string> all = terms("in", [&](const Field& field) {
      return substitute(appendable ? "read_appended<$0>(in, frame, $1)" : "$0::read(in, $1)",
                        {codec(field), access(field)});
    });
    return_in_order(std::move(all));
  }

  void check_in_order() {
    const bool appendable = extensibility_ == Extensibility::appendable;
    std::vector<std::string> all;
    all.reserve(fields_.size());
    for (const Field* field : fields_) {
      all.push_back(substitute(appendable ? "check_appended<$0>(in, frame)" : "check_value<$0>(in)",
                               {codec(*field)}));
    }
    return_in_order(std::move(all));
  }

  void return_in_order(std::vector<std::string> all) {
    if (extensibility_ == Extensibility::appendable) {
      code_.add("Frame frame;");
      all.insert(all.begin(), "in.begin_delimited(frame)");
      all.emplace_back("in.end_delimited(frame)");
    }
    if (all.empty()) all.emplace_back("true");
    code_.add_return(all);
  }

  void read_by_id(bool keeps_values) {
    const auto for_each_member = [&](std::string_view pattern) {
      for (std::size_t i = 0; i < fields_.size(); ++i) {
        code_.add(pattern, {codec(*fields_[i]), keeps_values ? ", " + access(*fields_[i]) : "",
                            std::to_string(fields_[i]->id()), std::to_string(i)});
      }
    };
    code_.add("MemberList<$0> members(in);\nconst bool in_order =",
              {std::to_string(fields_.size())});
    for_each_member("    members.expect<$0>($2$1) &&");
    code_.add(
        "    members.exhausted();\nif (in_order) return members.end();\nwhile (members.next()) "
        "{\nswitch (members.id()) {");
    for_each_member("case $2: members.read<$0>($3$1); break;");
    code_.add("default: members.skip();\n}\n}");
    if (keeps_values) for_each_member("members.complete<$0>($3$1);");
    code_.add("return members.end();");
  }

  void for_each_case(std::string_view pattern) {
    for (const Field* field : fields_) {
      code_.add(substitute("if (value._index() == $0) ", {case_index(*field)}).append(pattern),
                {codec(*field), access(*field), Mapping::tag(*field)});
    }
  }

  void write_union() {
    code_.add(
        "UnionWriter cases(out, Extensibility::$0);\ncases.write<$1>(must_understand_flag, "
        "value._d());",
        {extensibility_name(), codec(shape_.discriminator)});
    for_each_case("cases.write<$0>($2, $1);");
    code_.add("return cases.end();");
  }

  void read_union() {
    code_.add(
        "UnionReader cases(in, Extensibility::$0);\nauto discriminator = value._d();\n"
        "if (!cases.select<$1>(discriminator)) return cases.end();\nvalue._d(discriminator);",
        {extensibility_name(), codec(shape_.discriminator)});
    for_each_case("cases.read<$0>($1);");
    code_.add("return cases.end();");
  }

  void check_union() {
    code_.add(
        "UnionReader cases(in, Extensibility::$0);\n$2 discriminator{};\n"
        "if (!cases.select<$1>(discriminator)) return cases.end();\n"
        "[[maybe_unused]] const std::size_t index = Value::_select(discriminator);",
        {extensibility_name(), codec(shape_.discriminator),
         map_.type(*shape_.type->discriminator.type)});
    for (const Field* field : fields_)
      code_.add("if (index == $0) cases.check<$1>();", {case_index(*field), codec(*field)});
    code_.add("return cases.end();");
  }

  void add_reset(const Member& member) {
    code_.add("$0::reset($1);", {codec(map_.field(member)), map_.access(member)});
  }

  void reset() {
    code_.add("\nvoid $0::reset(Value& value) {", {codec_});
    if (shape_.kind == TypeKind::union_) {
      code_.add("value._d($0);", {map_.label(shape_.default_label, *shape_.type)});
      if (const Member* member = select_case(*shape_.type, shape_.default_label))
        add_reset(*member);
    } else {
      for (const Member* member : all_members(*shape_.type)) add_reset(*member);
    }
    code_.add("}");
  }

  static bool varies(const Field& field) { return field.optional || !field.shape->fixed_size; }

  // The most that members of fixed size take, wherever they start and in any format.
  std::uint64_t largest_size(const Fields& fields) const {
    std::uint64_t largest = 0;
    for (const cdr::Format format :
         {cdr::Format{.dialect = Dialect::fast_dds_2}, cdr::Format{.xcdr2 = true}}) {
      cdr::Extents extents(format, Form::sample);
      for (std::uint64_t start = 0; start < 8; ++start) {
        std::uint64_t end = start;
        for (const Field* field : fields) end = extents.after(*field, extensibility_, end);
        largest = std::max(largest, end - start);
      }
    }
    return largest;
  }

  // What a structure takes besides the values of its members of varying size.
  std::uint64_t constant_size() const {
    const bool is_mutable = extensibility_ == Extensibility::mutable_;
    std::uint64_t total = extensibility_ == Extensibility::final ? 0 : cdr::word_overhead;
    if (shape_.kind == TypeKind::union_)
      return total + largest_size({&shape_.discriminator}) +
             (is_mutable ? cdr::member_overhead : 0);
    Fields stretch;
    for (const Field* field : fields_) {
      if (varies(*field)) {
        total += largest_size(std::exchange(stretch, {})) +
                 (is_mutable || field->optional ? cdr::member_overhead : 0);
      } else {
        stretch.push_back(field);
      }
    }
    return total + largest_size(stretch);
  }

  void size() {
    begin("std::size_t $0::size(Nesting& nesting, const Value& value) noexcept {", "nesting", "0");
    std::vector<std::string> all{std::to_string(constant_size())};
    if (shape_.kind == TypeKind::union_) {
      for_each_case("return " + all[0] + " + $0::size(nesting, $1);");
    } else {
      for (const Field* field : fields_) {
        if (varies(*field))
          all.push_back(substitute("$0::size(nesting, $1)", {codec(*field), access(*field)}));
      }
    }
    code_.add_return(all, "+");
    code_.add("}");
  }

  Mapping& map_;
  Code& code_;
  const Shape& shape_;
  const Type* topic_;
  Extensibility extensibility_;
  std::string type_;
  std::string codec_;
  Fields fields_;
};

void write_enum_codec(Mapping& map, const Type& type, Code& header) {
  std::vector<std::int64_t> values;
  values.reserve(type.literals.size());
  for (const Literal& each : type.literals) values.push_back(each.value);
  std::ranges::sort(values);
  std::vector<std::string> tests;
  for (std::size_t first = 0, last = 0; first < values.size(); first = ++last) {
    while (last + 1 < values.size() && values[last + 1] == values[last] + 1) ++last;
    tests.push_back(substitute(first == last ? "number == $0" : "(number >= $0 && number <= $1)",
                               {std::to_string(values[first]), std::to_string(values[last])}));
  }
  header.add(
      "\ntemplate <>\nstruct Codec<$0> {\nstatic constexpr auto default_value = $1;\n"
      "static constexpr bool has(std::int64_t number) noexcept {\nreturn $2;\n}\n};",
      {map.type(type), map.value(std::int64_t{default_literal(type).value}, type),
       join(tests, " || ")});
}

void write_bitset_codec(Mapping& map, const Type& type, Code& header, Code& source) {
  const std::string name = map.type(type);
  header.add(
      "\ntemplate <>\nstruct Codec<$0> {\nusing Holder = $1;\nstatic Holder pack(const $0& value) "
      "noexcept;\n"
      "static void unpack(Holder bits, $0& value) noexcept;\n};",
      {name, primitive_name(holder_kind(type))});
  const auto for_each_field = [&](std::string_view pattern) {
    for (const Member* field : all_members(type)) {
      if (field->name.empty()) continue;
      source.add(pattern,
                 {identifier(field->name), std::to_string(field->position),
                  std::to_string(UINT64_MAX >> (64 - field->bit_count)), map.type(*field->type)});
    }
  };
  source.add(
      "\nauto Codec<$0>::pack(const $0& value) noexcept -> Holder {\nstd::uint64_t bits = 0;",
      {name});
  for_each_field("bits |= (static_cast<std::uint64_t>(value.$0) & $2U) << $1;");
  source.add(
      "return static_cast<Holder>(bits);\n}\n\nvoid Codec<$0>::unpack(Holder bits, $0& value) "
      "noexcept {",
      {name});
  for_each_field("value.$0 = static_cast<$3>(std::uint64_t{bits} >> $1 & $2U);");
  source.add("}");
}

void write_rules(Mapping& map, const Member& member, Code& header) {
  const Field field = map.field(member);
  const std::string name = map.rules(field);
  if (name.empty()) return;
  const Type& type = *field.shape->type;
  const auto& stated = field.values.default_value;
  const auto& min = field.values.min;
  const auto& max = field.values.max;
  std::vector<std::string> tests;
  if (min && excludes_values(*min, -1, type)) tests.push_back("value >= " + map.value(*min, type));
  if (max && excludes_values(*max, 1, type)) tests.push_back("value <= " + map.value(*max, type));
  header.add("\ntemplate <>\nstruct $0 {", {name});
  header.add(tests.empty() ? "static constexpr bool allows(const auto&) noexcept { return true; }"
                           : "static constexpr bool allows($0 value) noexcept { return $1; }",
             {map.type(type), join(tests, " && ")});
  header.add("static void reset($0& value) { value = $1; }\n};",
             {map.type(type), stated ? map.value(*stated, type) : "{}"});
}

void find_key_aggregates(const Shape* shape, std::vector<const Shape*>& found) {
  if (!shape || std::ranges::count(found, shape) != 0) return;
  if (!is_aggregate(shape->kind)) return find_key_aggregates(shape->element.shape, found);
  found.push_back(shape);
  for (const std::uint32_t index : shape->members(Form::key))
    find_key_aggregates(shape->fields[index].shape, found);
}

void write_key_codecs(Mapping& map, const Type& topic, Code& source) {
  std::vector<const Shape*> parts;
  find_key_aggregates(&map.shape(topic), parts);
  std::set<std::string> names;
  for (const Shape* part : parts) {
    if (names.insert(map.type(*part->type)).second) continue;
    throw TypeError("error: the key of '" + topic.name +
                    "' names two different sets of members of one structure, " +
                    map.type(*part->type));
  }
  for (const Shape* part : parts) AggregateWriter(map, source, *part, &topic).declare();
  for (const Shape* part : parts) AggregateWriter(map, source, *part, &topic).define();
}

void write_topic_traits(Mapping& map, const std::vector<const Type*>& topics, Code& header,
                        Code& source) {
  header.enter_namespace("gannet::xtypes");
  source.enter_namespace("gannet::xtypes");
  // Named after a type, so that it differs among the files of a unity build.
  const std::string model =
      substitute("model_$0_$1",
                 {map.name(*topics[0]).local, std::to_string(hashed_member_id(topics[0]->name))});
  source.add(
      "// The types above as data, for discovery, keys and views.\nstatic const GeneratedModel& "
      "$0() {\n"
      "static const GeneratedModel& model = load_generated_model(",
      {model});
  const std::string archive = write_archive(topics);
  for (std::size_t start = 0; start < archive.size(); start += 84) {
    source.add(start + 84 < archive.size() ? "    $0" : "    $0);",
               {string_literal(archive.substr(start, 84))});
  }
  source.add("return model;\n}");
  for (const Type* topic : topics) {
    header.add("\ntemplate <>\nstruct TopicTraits<$0> {\nstatic const TypeSupport& support();\n};",
               {map.type(*topic)});
    source.add(
        "\nconst TypeSupport& TopicTraits<$0>::support() {\n"
        "static const TypeSupport& instance = make_generated_support($1(), \"$2\", "
        "$3_functions<$0>);\nreturn instance;\n}",
        {map.type(*topic), model, topic->name, has_key(*topic) ? "keyed" : "keyless"});
  }
}

}  // namespace

void write_codecs(Mapping& mapping, Code& header, Code& source) {
  for (const Step& step : mapping.steps()) {
    const Type* type = step.declaration.type;
    if (!type || step.forward || type->kind == TypeKind::alias || type->kind == TypeKind::bitmask)
      continue;
    header.enter_namespace("gannet::xtypes::cdr");
    source.enter_namespace("gannet::xtypes::cdr");
    if (type->kind == TypeKind::enumeration) {
      write_enum_codec(mapping, *type, header);
    } else if (type->kind == TypeKind::bitset) {
      write_bitset_codec(mapping, *type, header, source);
    } else {
      if (type->discriminator.type) write_rules(mapping, type->discriminator, header);
      for (const Member& member : type->members) write_rules(mapping, member, header);
      AggregateWriter(mapping, header, mapping.shape(*type), nullptr).declare();
      AggregateWriter(mapping, source, mapping.shape(*type), nullptr).define();
    }
  }
  std::vector<const Type*> topics = mapping.aggregates();
  std::erase_if(topics, [](const Type* type) { return type->nested; });
  for (const Type* topic : topics) {
    if (has_key(*topic)) write_key_codecs(mapping, *topic, source);
  }
  if (!topics.empty()) write_topic_traits(mapping, topics, header, source);
}

}  // namespace gannet::xtypes::generator
