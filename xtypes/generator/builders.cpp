// The typed faces of builders and views. Their work is done in xtypes/support.
#include <array>

#include "xtypes/generator/mapping.hpp"

namespace gannet::xtypes::generator {
namespace {

struct Method {
  std::string result;
  std::string signature;
  std::string body;
  bool always_inline = false;
};

struct Specialization {
  std::string name;
  std::string base;
  std::string constructors;
  std::vector<Method> methods;
};

bool is_list(const cdr::Shape& shape) {
  return shape.kind == TypeKind::sequence || shape.kind == TypeKind::array;
}

// Whether every bit pattern is a value, so that the elements can be handed out as they lie.
bool is_list_of_numbers(const cdr::Shape& shape) {
  return is_list(shape) && shape.element.shape->holder != TypeKind::none &&
         shape.element.shape->block_alignment != 0;
}

std::string method_name(const Member& member) {
  const bool taken = member.name == "finish" || member.name == "View" ||
                     member.name == "NestedBuilder" || member.name == "Builder";
  return taken ? "_cxx_" + member.name : identifier(member.name);
}

std::string text_view(const cdr::Shape& shape) {
  return shape.kind == TypeKind::string8 ? "std::string_view" : "std::wstring_view";
}

std::string viewed_type(const Mapping& map, const cdr::Shape& shape) {
  if (shape.kind == TypeKind::string8) return text_view(shape);
  if (is_aggregate(shape.kind)) return substitute("View<$0>", {map.type(*shape.type)});
  if (!shape.element.shape) return map.type(*shape.type);
  const std::string element = viewed_type(map, *shape.element.shape);
  if (shape.key.shape)
    return substitute("MapView<$0, $1>", {viewed_type(map, *shape.key.shape), element});
  if (!is_list_of_numbers(shape)) return substitute("ListView<$0>", {element});
  return substitute(
      shape.element.shape->object_size == 1 ? "std::span<const $0>" : "NumberView<$0>", {element});
}

// The parameter through which a builder takes a whole value.
std::string argument_type(const Mapping& map, const cdr::Shape& shape) {
  if (shape.holder != TypeKind::none) return map.type(*shape.type);
  if (shape.kind == TypeKind::string8 || shape.kind == TypeKind::string16) return text_view(shape);
  if (shape.kind == TypeKind::sequence && !shape.element.external &&
      shape.element.shape->kind != TypeKind::boolean) {
    return substitute("std::span<const $0>", {map.type(*shape.element.shape->type)});
  }
  return substitute("const $0&", {map.type(*shape.type)});
}

// What builds such a value in place, if anything does.
std::string part_type(const Mapping& map, const cdr::Shape& shape) {
  if (is_aggregate(shape.kind)) return substitute("NestedBuilder<$0>", {map.type(*shape.type)});
  if (!is_list(shape)) return {};
  const cdr::Shape& element = *shape.element.shape;
  if (is_list_of_numbers(shape)) {
    return substitute(element.object_size == 8 ? "std::span<Unaligned<$0>>" : "std::span<$0>",
                      {map.type(*element.type)});
  }
  const std::string part = part_type(map, element);
  return substitute(part.empty() ? "ListBuilder<$0, $1>" : "ListBuilder<$0, $1, $2>",
                    {map.value_codec(shape.element), argument_type(map, element), part});
}

Specialization builder_of(Mapping& map, const Type& type) {
  Specialization builder{substitute("NestedBuilder<$0>", {map.type(type)}), "BuilderBase",
                         "using BuilderBase::BuilderBase;"};
  const std::string self = "NestedBuilder&";
  if (type.kind == TypeKind::union_) {
    builder.methods.push_back(
        {self, substitute("_d($0 value) noexcept", {map.type(*type.discriminator.type)}),
         "_handle.state->choose(_handle, cdr::label(value));\nreturn *this;"});
  }
  const std::vector<cdr::Field>& fields = map.shape(type).fields;
  for (const cdr::Field& field : fields) {
    const cdr::Shape& shape = *field.shape;
    const std::string index = std::to_string(&field - fields.data());
    const bool bare = type.kind == TypeKind::structure &&
                      type.extensibility != Extensibility::mutable_ && !field.optional;
    builder.methods.push_back({self,
                               substitute("$0($1 value) noexcept",
                                          {method_name(*field.member), argument_type(map, shape)}),
                               substitute("$2<$0>($1, value);\nreturn *this;",
                                          {map.value_codec(field), index, bare ? "_put" : "_set"}),
                               // So that a literal's length is a constant.
                               bare && shape.kind == TypeKind::string8});
    const std::string part = part_type(map, shape);
    const bool counted = shape.kind == TypeKind::sequence && is_list_of_numbers(shape);
    if (part.empty() || find_member(type, "build_" + field.member->name)) continue;
    std::string_view body = counted ? "return _build<$0>($1, count);" : "return _build<$0>($1);";
    if (bare && !is_list_of_numbers(shape)) body = "return _enter<$0>($1);";
    if (bare && counted && !shape.delimited()) body = "return _claim<$0>($1, count, $2);";
    builder.methods.push_back(
        {part,
         substitute(counted ? "build_$0(std::size_t count) noexcept" : "build_$0() noexcept",
                    {field.member->name}),
         substitute(body, {part, index, std::to_string(shape.count)})});
  }
  return builder;
}

// Nothing if a member is not simple, or if `steps_left` runs out.
std::string spell_strides(const cdr::Shape& shape, int& steps_left) {
  using cdr::Stride;
  if (shape.strides.empty()) return {};
  std::string text = shape.has_dheader ? "xtypes::cdr::stride::Structure<true"
                                       : "xtypes::cdr::stride::Structure<false";
  for (const Stride& stride : shape.strides) {
    const std::string alignment = std::to_string(stride.alignment);
    const std::string size = std::to_string(stride.size);
    if (stride.kind == Stride::other || --steps_left < 0) return {};
    if (stride.kind == Stride::structure) {
      const std::string nested = spell_strides(*stride.shape, steps_left);
      if (nested.empty()) return {};
      text += ", " + nested;
      continue;
    }
    constexpr std::array<std::string_view, 4> by_kind{"Block<$0, $1>", "Flag", "Text<$1U>",
                                                      "Numbers<$0, $1U>"};
    text += ", xtypes::cdr::stride::" + substitute(by_kind.at(stride.kind), {alignment, size});
  }
  return text + ">";
}

Specialization view_of(Mapping& map, const Type& type) {
  const std::vector<cdr::Field>& fields = map.shape(type).fields;
  const bool is_union = type.kind == TypeKind::union_;
  int most_inline_steps = 32;
  const std::string strides = spell_strides(map.shape(type), most_inline_steps);
  Specialization view{substitute("View<$0>", {map.type(type)}),
                      substitute(strides.empty() ? "xtypes::cdr::MembersView<$0>"
                                                 : "xtypes::cdr::MembersView<$0, $1>",
                                 {std::to_string(is_union ? 1 : fields.size()), strides}),
                      "explicit View(const xtypes::cdr::Source& source) : MembersView(source) {}"};
  if (!type.nested) {
    view.constructors += substitute(
        "\nexplicit View(const xtypes::Payload& payload)\n    : "
        "MembersView(xtypes::TopicTraits<$0>::support(), payload) {}",
        {map.type(type)});
  }
  if (is_union) {
    const std::string discriminator = map.type(*type.discriminator.type);
    view.methods.push_back({discriminator, "_d() const",
                            substitute("return static_cast<$0>(_label);", {discriminator})});
  }
  for (const cdr::Field& field : fields) {
    const std::string result = viewed_type(map, *field.shape);
    view.methods.push_back(
        {is_union || field.optional ? "std::optional<" + result + ">" : result,
         method_name(*field.member) + "() const",
         substitute("return $0<$1>($2);", {is_union         ? "_case"
                                           : field.optional ? "_optional"
                                                            : "_member",
                                           result, std::to_string(&field - fields.data())})});
  }
  return view;
}

// The bodies come after all the classes, since types may refer to each other.
void write_specializations(const std::vector<Specialization>& classes, const std::string& scope,
                           Code& code) {
  code.enter_namespace(scope);
  for (const Specialization& each : classes) code.add("template <>\nclass $0;", {each.name});
  for (const Specialization& each : classes) {
    code.add("\ntemplate <>\nclass $0 : public $1 {\npublic:\n$2\n\n",
             {each.name, each.base, each.constructors});
    for (const Method& method : each.methods) code.add("$0 $1;", {method.result, method.signature});
    code.add("};");
  }
  for (const Specialization& each : classes) {
    code.gap();
    for (const Method& method : each.methods)
      code.add("$4 auto $1::$2 -> $0 {\n$3\n}",
               {method.result, each.name, method.signature, method.body,
                method.always_inline ? "GANNET_CDR_INLINE" : "inline"});
  }
}

}  // namespace

void write_builders_and_views(Mapping& mapping, Code& views) {
  if (mapping.aggregates().empty()) return;
  std::vector<Specialization> builders;
  std::vector<Specialization> readers;
  for (const Type* type : mapping.aggregates()) {
    builders.push_back(builder_of(mapping, *type));
    readers.push_back(view_of(mapping, *type));
  }
  write_specializations(builders, "gannet::xtypes::cdr", views);
  write_specializations(readers, "gannet", views);
}

}  // namespace gannet::xtypes::generator
