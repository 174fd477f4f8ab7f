// A type laid out for interpreting: aliases followed, inherited members in place, annotations
// merged. Shapes are built once, owned through a DynamicType, and never change.
#pragma once

#include <deque>
#include <unordered_map>

#include "xtypes/model/type.hpp"

namespace gannet::xtypes {

// A DynamicData at its default may take at most this much memory.
inline constexpr std::uint64_t max_default_footprint = 4 * max_type_size;

struct Shape;

// A place that holds a value: a member, a case, a discriminator, an element, a key or a flag.
struct Field {
  const Shape* shape = nullptr;
  const Type* declared = nullptr;  // as written, so perhaps an alias
  const Member* member = nullptr;  // null unless it is one
  std::string_view name;
  std::uint32_t id = 0;
  TryConstruct try_construct = TryConstruct::discard;
  bool key = false;
  bool optional = false;
  bool must_understand = false;
  bool serialized = true;
  // An external member whose default would contain itself. It has no value until it is given one.
  bool endless = false;
  // Where it lies inside a bitmask or a bitset; otherwise `bit_count` is 0.
  std::uint8_t position = 0;
  std::uint8_t bit_count = 0;
  std::optional<long double> min;
  std::optional<long double> max;
  std::optional<Value> default_value;

  bool present_by_default() const noexcept { return !optional && !endless; }
};

struct Shape {
  const Type* type = nullptr;  // never an alias
  TypeKind kind = TypeKind::none;
  // A scalar is a primitive, an enum, a bitmask or a bitset. Other shapes have width 0.
  TypeKind holder = TypeKind::none;
  std::size_t width = 0;

  // Members, flags or bit fields; for a union, the discriminator and then the cases.
  std::vector<Field> fields;
  // The indices of the fields that make the key, in the key's order.
  std::vector<std::size_t> key_order;
  // Of a collection or a string, and any one bit of a bitmask.
  Field element;
  Field key;
  // The type itself, with nothing added.
  Field self;

  std::size_t array_length = 0;
  // Of a union: the discriminator by default, and one that selects the default case.
  std::int64_t default_discriminator = 0;
  std::int64_t default_case_label = 0;
  // The bits that a bitset's named fields cover.
  std::uint64_t named_bits = 0;
  // The memory that the default value takes.
  std::uint64_t footprint = 0;
  // It can take no bytes at all on the wire.
  bool weightless = false;
  bool ros2 = false;

  bool is_scalar() const noexcept { return width != 0; }
  bool is_string() const noexcept {
    return kind == TypeKind::string8 || kind == TypeKind::string16;
  }
  bool is_list() const noexcept { return kind == TypeKind::sequence || kind == TypeKind::array; }
  // Its elements lie side by side in a Node's bytes.
  bool is_packed() const noexcept {
    return is_string() || (is_list() && element.shape->is_scalar());
  }
  bool exceeds_bound(std::uint64_t length) const noexcept {
    return length > (type->bound == 0 ? UINT32_MAX : type->bound);
  }

  // Null if there is none. Members mostly come in order, so the search starts at index `hint`.
  const Field* field_by_id(std::uint32_t id, std::size_t hint = 0) const noexcept;
  const Field* field_by_name(std::string_view name) const noexcept;
  const Field* selected_case(std::int64_t discriminator) const noexcept;
  std::size_t index_of(const Field& field) const noexcept {
    return static_cast<std::size_t>(&field - fields.data());
  }
  // A discriminator that selects the case.
  std::int64_t label_of(const Field& field) const noexcept {
    return field.member->labels.empty() ? default_case_label : field.member->labels.front();
  }
};

// The shapes of a valid type and of all that it refers to.
class ShapeSet {
 public:
  // Throws TypeError if the default value exceeds `max_default_footprint`.
  explicit ShapeSet(std::shared_ptr<const Type> type);
  const Shape& root() const noexcept { return shapes_.front(); }

 private:
  Shape& shape_of(const Type& type);
  Field field_of(const Member& member);
  Field field_of(const Element& element);
  void add_fields(Shape& shape);
  void add_cases(Shape& shape);
  void measure(Shape& shape);

  std::shared_ptr<const Type> type_;
  std::deque<Shape> shapes_;
  std::unordered_map<const Type*, Shape*> by_type_;
};

// A numeric constant's value.
long double number_in(const Value& value) noexcept;

}  // namespace gannet::xtypes
