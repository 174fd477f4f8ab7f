#include "xtypes/generator/mapping.hpp"

#include <algorithm>

#include "xtypes/cdr/bytes.hpp"

namespace gannet::xtypes::generator {
namespace {

// The trailing arguments of the codec of a string, a sequence or a map.
std::vector<std::string> bound_arguments(const cdr::Field& field) {
  if (field.shape->count == 0) return {};
  if (!field.trims()) return {std::to_string(field.shape->count)};
  return {std::to_string(field.shape->count), "true"};
}

}  // namespace

Mapping::Mapping(const TypeLibrary& library, const Options& options)
    : library_(library), options_(options) {
  for (const Declaration& declaration : library.declarations()) {
    const Type* type = declaration.type;
    if (!type || type->kind == TypeKind::annotation) continue;
    if (!declaration.included) undefined_.insert(type);
    if (is_aggregate(type->kind)) aggregate_names_.insert(idl_name(*type));
    note_members(*type);
  }
  check_names();
  for (const Declaration& declaration : library.declarations()) {
    if (declaration.type) {
      define(*declaration.type);
    } else if (!declaration.included) {
      steps_.push_back({declaration});
    }
  }
}

void Mapping::note_members(const Type& type) {
  owners_[&type.discriminator] = &type;
  if (type.base && type.base->rekeyed_from) note_members(*type.base);
  for (const Member& member : type.members) {
    owners_[&member] = &type;
    if (member.type->rekeyed_from) note_members(*member.type);
    // A std::optional holds its value in place, so it cannot close a cycle.
    const Type* const original = type.rekeyed_from ? type.rekeyed_from : &type;
    if (std::set<const Type*> seen; member.optional && contains(*member.type, {original}, seen))
      boxed_.insert(&member);
  }
}

void Mapping::check_names() {
  std::map<std::string, std::string> taken;
  const auto take = [&](const std::string& idl) {
    const auto [entry, added] = taken.emplace(name(idl).qualified(), idl);
    if (added) return;
    throw TypeError(substitute("$0: error: '$1' and '$2' would both be '$3' in C++",
                               {library_.files.at(0), entry->second, idl, entry->first}));
  };
  for (const Declaration& declaration : library_.declarations()) {
    const Type* type = declaration.type;
    if (type && type->kind == TypeKind::annotation) continue;
    take(type ? idl_name(*type) : declaration.constant->name);
    if (!type || type->kind != TypeKind::bitmask) continue;
    take(type->name + "Bits");
  }
  // Flags stand beside their bitmask while their names are free.
  for (const Declaration& declaration : library_.declarations()) {
    const Type* type = declaration.type;
    if (!type || type->kind != TypeKind::bitmask) continue;
    const auto beside = [&](const Literal& flag) {
      return std::string(type->name, 0, type->name.rfind(':') + 1) + flag.name;
    };
    if (std::ranges::any_of(type->literals, [&](const Literal& flag) {
          return taken.contains(name(beside(flag)).qualified());
        })) {
      scoped_bitmasks_.insert(type);
      continue;
    }
    for (const Literal& flag : type->literals) take(beside(flag));
  }
}

// Whether a C++ object of the type has one of the targets inside it.
bool Mapping::contains(const Type& type, const std::set<const Type*>& targets,
                       std::set<const Type*>& seen) const {
  if (targets.contains(&type)) return true;
  if (!seen.insert(&type).second) return false;
  if (type.kind == TypeKind::array)
    return !type.element.external && contains(*type.element.type, targets, seen);
  return (type.base && contains(*type.base, targets, seen)) ||
         std::ranges::any_of(type.members, [&](const Member& member) {
           return !boxed(member) && contains(*member.type, targets, seen);
         });
}

void Mapping::need(const Type& type, bool complete) {
  if (is_aggregate(type.kind)) {
    std::set<const Type*> seen;
    if (complete || (undefined_.contains(&type) && !contains(type, in_progress_, seen)))
      define(type);
    if (undefined_.contains(&type) && announced_.insert(&type).second)
      steps_.push_back({{.type = &type}, true});
    return;
  }
  if (type.kind == TypeKind::alias) need(*type.base, complete);
  if (type.key.type) need(*type.key.type, true);
  if (type.element.type)
    need(*type.element.type, complete && type.kind == TypeKind::array && !type.element.external);
  if (!undefined_.contains(&type)) return;
  if (type.kind == TypeKind::bitset && type.base) need(*type.base, true);
  if (type.kind == TypeKind::bitset) {
    for (const Member& member : type.members) need(*member.type, true);
  }
  undefined_.erase(&type);
  steps_.push_back({{.type = &type}});
}

void Mapping::define(const Type& type) {
  if (!undefined_.contains(&type)) return;
  if (!is_aggregate(type.kind)) return need(type, false);
  if (!in_progress_.insert(&type).second) return;
  for (const Type* part : {type.base, type.discriminator.type}) {
    if (part) need(*part, true);
  }
  for (const Member& member : type.members) need(*member.type, !boxed(member));
  in_progress_.erase(&type);
  undefined_.erase(&type);
  const auto is_undefined = [&](const Type* part) {
    return is_aggregate(part->kind) && undefined_.contains(part);
  };
  for (const Member& member : type.members) {
    if (!announced_.empty() && std::ranges::any_of(reachable_types(*member.type), is_undefined))
      incomplete_.insert(&member);
  }
  steps_.push_back({{.type = &type}});
  aggregates_.push_back(&type);
}

cdr::Field Mapping::field(const Member& member) {
  shapes_.of(*member.type);
  return shapes_.field(member);
}

std::string Mapping::idl_name(const Type& type) const {
  if (type.rekeyed_from) return idl_name(*type.rekeyed_from);
  if (!options_.ros2 || type.kind != TypeKind::structure) return type.name;
  std::string name(scope_of(scope_of(type.name)));
  name.append(name.empty() ? "" : "::").append(unqualified(type.name)).pop_back();
  return name;
}

// A type declared inside a structure or union stands beside it, as `Outer_Inner`.
CppName Mapping::name(const std::string& idl_name) const {
  const std::string scope(scope_of(idl_name));
  const std::string_view own = unqualified(idl_name);
  if (scope.empty()) return {.local = identifier(own)};
  CppName outer = name(scope);
  if (aggregate_names_.contains(scope)) return {outer.scope, outer.local.append("_").append(own)};
  if (outer.local == "std") outer.local.insert(0, "_cxx_");
  return {outer.qualified().substr(2), identifier(own)};
}

std::string Mapping::element_type(const Element& element) const {
  if (!element.external) return type(*element.type);
  return substitute(
      options_.standard_wrappers ? "::dds::core::external<$0>" : "::gannet::External<$0>",
      {type(*element.type)});
}

std::string Mapping::type(const Type& type) const {
  switch (type.kind) {
    case TypeKind::string8:
      return "std::string";
    case TypeKind::string16:
      return "std::wstring";
    case TypeKind::sequence:
      return substitute("std::vector<$0>", {element_type(type.element)});
    case TypeKind::map:
      return substitute("std::map<$0, $1>", {element_type(type.key), element_type(type.element)});
    case TypeKind::array: {
      std::string result = element_type(type.element);
      for (std::size_t i = type.dimensions.size(); i-- > 0;) {
        result = substitute("std::array<$0, $1>", {result, std::to_string(type.dimensions[i])});
      }
      return result;
    }
    default:
      return is_primitive(type.kind) ? primitive_name(type.kind) : name(type).qualified();
  }
}

std::string Mapping::type(const Member& member) const {
  if (shares(member)) return element_type({.type = member.type, .external = true});
  std::string held =
      substitute(boxed(member) ? "::gannet::External<$0>" : "$0", {type(*member.type)});
  if (!member.optional) return held;
  return substitute(options_.standard_wrappers ? "::dds::core::optional<$0>" : "std::optional<$0>",
                    {held});
}

std::string Mapping::value(const Value& value, const Type& type) const {
  const Type& actual = resolve(type);
  if (actual.kind != TypeKind::enumeration) return literal(value, actual.kind);
  const auto found =
      std::ranges::find(actual.literals, std::get<std::int64_t>(value), &Literal::value);
  return name(actual).qualified() + "::" + identifier(found->name);
}

std::string Mapping::label(std::int64_t label, const Type& union_type) const {
  const Type& discriminator = *union_type.discriminator.type;
  const TypeKind holder = holder_kind(discriminator);
  if (holder == TypeKind::boolean) return value(label != 0, discriminator);
  return value(is_signed_integer(holder) ? Value(label) : Value(static_cast<std::uint64_t>(label)),
               discriminator);
}

std::string Mapping::name(const Member& member) const {
  // C++ keeps a class's name for its constructors.
  const bool is_class_name = identifier(member.name) == name(owner(member)).local;
  const bool has_constructor = options_.accessors || owner(member).kind == TypeKind::union_;
  return is_class_name && has_constructor ? "_cxx_" + identifier(member.name)
                                          : identifier(member.name);
}

std::string Mapping::storage(const Member& member) const {
  return options_.accessors ? "_m_" + member.name : name(member);
}

std::string Mapping::access(const Member& member) const {
  const bool by_call = options_.accessors || owner(member).kind == TypeKind::union_;
  return substitute(by_call ? "value.$0()" : "value.$0", {name(member)});
}

std::string Mapping::initializer(const Member& member) const {
  const Type& actual = resolve(*member.type);
  if (member.optional || shares(member)) return {};
  std::optional<Value> stated = effective_values(member).default_value;
  if (!stated && actual.kind == TypeKind::enumeration && default_literal(actual).value != 0) {
    stated = std::int64_t{default_literal(actual).value};
  }
  if (stated)
    return substitute(boxed(member) ? "$1{$0}" : "$0",
                      {value(*stated, actual), type(*member.type)});
  const Type* leaf = &actual;
  for (; leaf->kind == TypeKind::array; leaf = &resolve(*leaf->element.type)) {
    if (leaf->element.external && options_.standard_wrappers) return {};
  }
  if (leaf->kind != TypeKind::enumeration || default_literal(*leaf).value == 0) return {};
  return substitute("::gannet::xtypes::filled<$0>($1)",
                    {type(*member.type), value(std::int64_t{default_literal(*leaf).value}, *leaf)});
}

std::string Mapping::rules(const cdr::Field& field) const {
  if (!field.member || (!field.has_range() && !field.values.default_value)) return {};
  const Type& declarer = owner(*field.member);
  const std::size_t index = field.member == &declarer.discriminator
                                ? declarer.members.size()
                                : field.member - declarer.members.data();
  return substitute("Rules<$0, $1>", {type(declarer), std::to_string(index)});
}

std::string Mapping::value_codec(const cdr::Field& field, const Type* topic) const {
  const cdr::Shape& shape = *field.shape;
  std::vector<std::string> arguments;
  for (const cdr::Field* part : {&shape.key, &shape.element}) {
    if (part->shape) arguments.push_back(codec(*part, Extensibility::final, topic));
  }
  std::string_view family;
  switch (shape.kind) {
    case TypeKind::string8:
      family = "String";
      break;
    case TypeKind::string16:
      family = "WideString";
      break;
    case TypeKind::sequence:
      family = "Sequence";
      break;
    case TypeKind::map:
      family = "Map";
      break;
    case TypeKind::array:
      family = "Array";
      break;
    case TypeKind::enumeration:
      family = "Enumeration";
      break;
    case TypeKind::bitmask:
      family = "Bitmask";
      break;
    case TypeKind::bitset:
      family = "Bitset";
      break;
    default:
      family = !is_aggregate(shape.kind) ? "Primitive" : topic ? "KeyCodec" : "Codec";
  }
  if (family == "KeyCodec") arguments.push_back(type(*topic));
  if (shape.holder != TypeKind::none || is_aggregate(shape.kind)) {
    arguments.push_back(type(*shape.type));
  } else if (shape.kind == TypeKind::array) {
    for (const std::uint32_t dimension : shape.dimensions)
      arguments.push_back(std::to_string(dimension));
  } else {
    for (const std::string& argument : bound_arguments(field)) arguments.push_back(argument);
  }
  const std::string own_rules = topic ? "" : rules(field);
  return substitute(own_rules.empty() ? "$0<$1>" : "Ruled<$0<$1>, $2>",
                    {family, join(arguments, ", "), own_rules});
}

std::string Mapping::wrapped_codec(const cdr::Field& field, const Type* topic) const {
  std::string result = value_codec(field, topic);
  if (field.external && options_.standard_wrappers) {
    const cdr::Shape* leaf = field.shape;
    while (leaf->kind == TypeKind::array) leaf = leaf->element.shape;
    const char* const family = field.optional    ? "SharedOptional"
                               : leaf->recursive ? "SharedOrEmpty"
                                                 : "Shared";
    return substitute("$0<$1, ::dds::core::external>", {family, result});
  }
  if (field.member ? boxed(*field.member) : field.external)
    result = substitute("Boxed<$0>", {result});
  return field.optional ? substitute("Optional<$0>", {result}) : result;
}

std::string Mapping::codec(const cdr::Field& field, Extensibility owner, const Type* topic) const {
  std::string result = wrapped_codec(field, topic);
  if (field.optional && owner != Extensibility::mutable_)
    result = substitute("Flagged<$0, $1>", {result, tag(field)});
  return field.try_construct == TryConstruct::use_default ? substitute("OrDefault<$0>", {result})
                                                          : result;
}

std::string Mapping::tag(const cdr::Field& field) {
  const bool must_understand = (field.tag & cdr::must_understand_flag) != 0;
  return std::to_string(field.id()) + (must_understand           ? " | must_understand_flag"
                                       : field.tag != field.id() ? " | key_flag"
                                                                 : "");
}

}  // namespace gannet::xtypes::generator
