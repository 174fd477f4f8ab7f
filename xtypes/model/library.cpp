#include "xtypes/model/library.hpp"

namespace gannet::xtypes {

Type& TypeLibrary::add(Type type) { return types_.emplace_back(std::move(type)); }

const Type& TypeLibrary::string(TypeKind kind, std::uint32_t bound) {
  return add({.kind = kind, .bound = bound});
}

const Type& TypeLibrary::sequence(const Type& element, std::uint32_t bound) {
  return add({.kind = TypeKind::sequence, .element = {&element}, .bound = bound});
}

const Type& TypeLibrary::array(const Type& element, std::vector<std::uint32_t> dimensions) {
  return add({.kind = TypeKind::array, .element = {&element}, .dimensions = std::move(dimensions)});
}

const Type& TypeLibrary::map(const Type& key, const Type& element, std::uint32_t bound) {
  return add({.kind = TypeKind::map, .element = {&element}, .key = {&key}, .bound = bound});
}

const Type& TypeLibrary::keep(std::shared_ptr<const Type> type) {
  return *kept_.emplace_back(std::move(type));
}

void TypeLibrary::list(const std::string& name, Declaration declaration) {
  if (!by_name_.emplace(name, declaration).second) {
    throw TypeError("'" + name + "' is already declared");
  }
  declarations_.push_back(declaration);
}

void TypeLibrary::declare(const Type& type, bool included) {
  list(type.name, {.type = &type, .included = included});
}

const Constant& TypeLibrary::declare(Constant constant, bool included) {
  const Constant& stored = constants_.emplace_back(std::move(constant));
  list(stored.name, {.constant = &stored, .included = included});
  return stored;
}

Declaration TypeLibrary::lookup(std::string_view name) const {
  if (name.starts_with("::")) name.remove_prefix(2);
  const auto found = by_name_.find(name);
  return found == by_name_.end() ? Declaration{} : found->second;
}

std::shared_ptr<const Type> TypeLibrary::find(std::string_view name) const {
  const Type* type = lookup(name).type;
  return type ? share(*type) : nullptr;
}

const Constant* TypeLibrary::find_constant(std::string_view name) const {
  return lookup(name).constant;
}

std::shared_ptr<const Type> TypeLibrary::share(const Type& type) const {
  return {shared_from_this(), &type};
}

}  // namespace gannet::xtypes
