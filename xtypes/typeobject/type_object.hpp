// Types as TypeObjects and TypeIdentifiers (XTypes 7.3.4), and back.
#pragma once

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

enum class Equivalence : std::uint8_t { minimal = 0xf1, complete = 0xf2 };

// A direct hash TypeIdentifier (7.3.4.6.3): the only kind that has a TypeObject to ask for.
struct TypeId {
  Equivalence equivalence = Equivalence::minimal;
  std::array<std::byte, 14> hash{};
  // For a recursive type, the number of types in its strongly connected component, and its place
  // among them from 1. Place 0 stands for the whole component.
  std::uint32_t component_size = 0;
  std::uint32_t component_index = 0;

  auto operator<=>(const TypeId&) const = default;
};

// As `complete:0123...`, with `#2/3` behind a recursive type's.
std::string to_string(const TypeId& id);

// A TypeObject in the form that is hashed: XCDR2, little-endian, with no encapsulation header.
struct TypeObject {
  std::vector<std::byte> bytes;
  // The identifiers that it mentions.
  std::vector<TypeId> references;
};

// A type's identifier, and the TypeObjects of the type and of all that it refers to.
struct TypeObjects {
  TypeId id;
  std::map<TypeId, TypeObject> objects;
};

// Throws TypeError for a type that has no TypeObject: a primitive, a string or a collection.
TypeObjects to_type_objects(const Type& type, Equivalence equivalence);

// The valid type that `id` stands for. `find` gives a TypeObject, or null. Throws TypeError.
// Minimal TypeObjects hold no names: a type is then named after its hash, and a member `#` and the
// eight hexadecimal digits of its name's hash.
std::shared_ptr<const Type> from_type_objects(
    const TypeId& id, const std::function<const TypeObject*(const TypeId&)>& find);

// The NameHash of a name (annex B), whether it is spelt out or came from a minimal TypeObject.
std::uint32_t name_hash(std::string_view name) noexcept;

}  // namespace gannet::xtypes
