#include "xtypes/idl/declarations.hpp"

#include "xtypes/model/validate.hpp"

namespace gannet::xtypes::idl {

void Declarations::add(Symbol& symbol, bool included) {
  symbol.defined = true;
  places_[{symbol.type, ""}] = symbol.location;
  declared_.push_back({.type = symbol.type, .included = included});
}

void Declarations::add(Constant constant, bool included) {
  declared_.push_back({.constant = std::move(constant), .included = included});
}

void Declarations::use_early(const Symbol& symbol, const Location& location) {
  early_uses_.emplace_back(&symbol, location);
}

void Declarations::place(const Type& owner, const Member& member, const Location& location) {
  places_[{&owner, member.name}] = location;
}

void Declarations::require_definitions() const {
  for (const auto& [symbol, location] : early_uses_) {
    if (!symbol->defined)
      fail(location, "'" + symbol->type->name + "' is declared but never defined");
  }
}

void accept_unknown_values(TypeLibrary& library) {
  const auto accept = [](auto& place) {
    if (place.type && resolve(*place.type).kind == TypeKind::enumeration &&
        place.try_construct == TryConstruct::discard) {
      place.try_construct = TryConstruct::use_default;
    }
  };
  library.for_each_type([&](Type& type) {
    accept(type.element);
    if (!type.discriminator.key) accept(type.discriminator);
    for (Member& member : type.members) {
      if (is_aggregate(type.kind) && !member.key) accept(member);
    }
  });
}

void Declarations::validate() const {
  std::vector<const Type*> types;
  for (const Declared& declared : declared_) {
    if (declared.type) types.push_back(declared.type);
  }
  try {
    xtypes::validate(types);
  } catch (const InvalidType& error) {
    const auto member = places_.find({error.type, error.member ? error.member->name : ""});
    fail(member != places_.end() ? member->second : places_.at({error.type, ""}), error.what());
  }
}

void Declarations::move_to(TypeLibrary& library, Scopes& scopes, bool ros2_names) {
  for (auto& [type, constant, included] : declared_) {
    if (!type) {
      library.declare(std::move(constant), included);
      continue;
    }
    if (ros2_names && type->kind == TypeKind::structure) {
      const std::string scope(scope_of(type->name));
      type->name = scope + (scope.empty() ? "dds_::" : "::dds_::") +
                   std::string(unqualified(type->name)) + "_";
    }
    // An annotation that shares its name is reached through its uses only.
    if (type->kind != TypeKind::annotation || !scopes.find("::" + type->name)->type)
      library.declare(*type, included);
  }
}

}  // namespace gannet::xtypes::idl
