// A type as XCDR sees it: aliases resolved, bases and arrays of arrays flattened, and what follows
// for the wire worked out once. The generator emits code by it; keys, views and builders walk by
// it.
#pragma once

#include <array>
#include <deque>
#include <unordered_map>

#include "xtypes/cdr/bytes.hpp"
#include "xtypes/support/generated.hpp"

namespace gannet::xtypes::cdr {

struct Shape;
// Which members of each aggregate are present, and how they are framed.
enum class Form : std::uint8_t {
  sample,
  key_payload,  // the key members in order of declaration, with the type's usual headers
  key,          // the key members by id, with every aggregate final (RTPS 9.6.4.8)
};

struct DefaultBytes;

// A member, a discriminator, an element or a map's key.
struct Field {
  const Shape* shape = nullptr;
  const Member* member = nullptr;  // null for elements and keys
  std::uint32_t tag = 0;
  bool optional = false;
  bool external = false;
  TryConstruct try_construct = TryConstruct::discard;
  ValueAnnotations values;
  std::uint32_t offset = 0;  // in the generated structure, if that is flat
  std::shared_ptr<DefaultBytes> default_bytes;

  std::uint32_t id() const { return tag & max_member_id; }
  bool has_range() const { return values.min || values.max; }
  bool trims() const { return try_construct == TryConstruct::trim; }
};

// How to get past a member of a structure in the usual case, without looking at its Field.
struct Stride {
  enum Kind : std::uint8_t { block, flag, text, numbers, structure, other };

  Kind kind = other;
  std::uint8_t alignment = 1;  // of a block, or of the numbers
  std::uint32_t size = 0;      // of a block, or else the bound
  bool zero = false;           // a single number or flag, whose default is zero
  const Shape* shape = nullptr;
};

struct Shape {
  const Type* type = nullptr;
  TypeKind kind = TypeKind::none;
  TypeKind holder = TypeKind::none;  // of a scalar
  Category category = Category::composite;
  unsigned length_code = length_follows;
  std::uint32_t min_size = 0;  // in any format, from any version of the type

  Field element;
  Field key;
  std::vector<std::uint32_t> dimensions;
  std::uint32_t count = 0;  // an array's elements, or else the bound

  std::vector<Field> fields;  // the serialized members, or a union's cases
  Field discriminator;
  std::int64_t default_label = 0;
  std::int64_t unused_label = 0;                    // for the default case
  std::array<std::vector<std::uint32_t>, 3> order;  // indices of `fields`, for each Form
  bool recursive = false;
  // One for each field of a structure that is not mutable and has no optional member; else empty.
  std::vector<Stride> strides;
  bool has_dheader = false;  // an aggregate, in XCDR2

  // Its size in XCDR does not depend on its value.
  bool fixed_size = false;
  // A flat type is made of numbers, booleans and enums alone. These describe its C++ object, whose
  // size is 0 for any other type.
  std::uint32_t object_size = 0;
  std::uint32_t object_alignment = 1;
  bool has_padding = false;
  bool needs_check = false;  // some bit patterns are not values
  // Not 0 if the object, once so aligned, is its own XCDR in both versions.
  std::uint32_t block_alignment = 0;

  Extensibility extensibility(Form form) const {
    return form == Form::key ? Extensibility::final : type->extensibility;
  }
  const std::vector<std::uint32_t>& members(Form form) const {
    return order[static_cast<std::size_t>(form)];
  }
  // Whether a collection has a DHEADER in XCDR2.
  bool delimited(Dialect dialect = Dialect::standard) const;
  // The case for a discriminator, if there is one and the form has it.
  const Field* select(std::int64_t label, Form form) const;
};

// Owns the shapes of valid types, which must outlive it.
class Shapes {
 public:
  const Shape& of(const Type& type);
  Field field(const Member& member);

 private:
  const Shape& build(const Type& type);
  Field field(const Element& element);
  void describe_collection(Shape& shape);
  void describe_aggregate(Shape& shape);

  std::deque<Shape> shapes_;
  std::size_t finished_ = 0;
  std::unordered_map<const Type*, Shape*> by_type_;
};

}  // namespace gannet::xtypes::cdr
