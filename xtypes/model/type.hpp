// The one model of the XTypes type system (XTypes 7.2.2), which every front end builds and every
// back end reads.
//
// Types refer to each other by plain pointers, so that they may be recursive. A TypeLibrary owns
// them, and a `std::shared_ptr<const Type>` keeps the whole library alive. Shared types never
// change.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <variant>
#include <vector>

namespace gannet::xtypes {

// How deep types, modules and samples may nest.
inline constexpr unsigned max_nesting = 64;
// The smallest sample of a type must fit this many bytes.
inline constexpr std::uint64_t max_type_size = 1U << 30;
// Ids have 28 bits.
inline constexpr std::uint32_t max_member_id = 0x0fffffff;

// A type, or a file that describes types, is wrong. The text names the place and the cause.
class TypeError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// The values are those of TypeObject (XTypes annex B).
enum class TypeKind : std::uint8_t {
  none = 0x00,
  boolean = 0x01,
  byte = 0x02,
  int16 = 0x03,
  int32 = 0x04,
  int64 = 0x05,
  uint16 = 0x06,
  uint32 = 0x07,
  uint64 = 0x08,
  float32 = 0x09,
  float64 = 0x0a,
  float128 = 0x0b,
  int8 = 0x0c,
  uint8 = 0x0d,
  char8 = 0x10,
  char16 = 0x11,
  string8 = 0x20,
  string16 = 0x21,
  alias = 0x30,
  enumeration = 0x40,
  bitmask = 0x41,
  annotation = 0x50,
  structure = 0x51,
  union_ = 0x52,
  bitset = 0x53,
  sequence = 0x60,
  array = 0x61,
  map = 0x62,
};

// How a type may differ in another version (XTypes 7.2.3).
enum class Extensibility : std::uint8_t { final, appendable, mutable_ };
// What becomes of a value that the reader's type cannot hold (XTypes 7.2.2.7).
enum class TryConstruct : std::uint8_t { discard, use_default, trim };

// The bits of @data_representation.
inline constexpr std::uint32_t allows_xcdr1 = 1;
inline constexpr std::uint32_t allows_xml = 2;    // the XML representation
inline constexpr std::uint32_t allows_xcdr2 = 4;  // version 2 of XCDR

// A constant. Its type picks the alternative: int64_t for signed integers and enums; uint64_t for
// unsigned integers, bytes, characters and bitmasks; UTF-8 for both kinds of string.
using Value = std::variant<bool, std::int64_t, std::uint64_t, double, std::string>;

struct Type;

// A use of a user-defined annotation, with the parameters that were written.
struct Annotation {
  const Type* type = nullptr;                             // its declaration
  std::vector<std::pair<std::string, Value>> parameters;  // by name
};

// A @verbatim annotation: text for generated code.
struct Verbatim {
  std::string language = "*";                    // `*` for all
  std::string placement = "BEFORE_DECLARATION";  // where it goes
  std::string text;                              // as it is to appear
};

// What can be said of a member, and of an alias on behalf of the members that use it.
struct ValueAnnotations {
  std::optional<Value> default_value;  // @default
  std::optional<Value> min;            // @range sets both
  std::optional<Value> max;            // @max
  std::string unit;                    // @unit
  // A float's limit was written as an integer, which shows in its type's hash.
  bool min_is_integer = false;
  bool max_is_integer = false;  // likewise

  // A limit in the type that it was written in.
  Value written_min() const { return as_written(*min, min_is_integer); }
  // The same for the upper limit.
  Value written_max() const { return as_written(*max, max_is_integer); }

 private:
  static Value as_written(const Value& limit, bool integer) {
    const auto* const real = std::get_if<double>(&limit);
    const bool fits = real != nullptr && *real >= -0x1p63 && *real < 0x1p63;
    return integer && fits ? Value(static_cast<std::int64_t>(*real)) : limit;
  }
};

// A member of a structure, a case of a union, a field of a bitset or a parameter of an annotation.
struct Member {
  std::string name;                    // empty for a bitset's padding
  const Type* type = nullptr;          // which may be an alias
  std::uint32_t id = 0;                // unique within its type and the bases
  std::optional<std::string> hash_id;  // the text of @hashid, empty if it had none

  bool key = false;              // @key
  bool optional = false;         // @optional
  bool must_understand = false;  // as annotated: a key must be understood without saying so
  bool external = false;         // @external
  bool non_serialized = false;   // @non_serialized
  TryConstruct try_construct = TryConstruct::discard;  // @try_construct

  // A union's case. An unsigned 64-bit label keeps its bits.
  std::vector<std::int64_t> labels;
  bool default_case = false;  // it also has the values that no label names

  // A bitset's field, whose `type` is its holder. Positions count from the first base's bit 0.
  std::uint16_t position = 0;
  std::uint8_t bit_count = 0;  // the field's width

  ValueAnnotations values;              // its default, limits and unit
  std::vector<Annotation> annotations;  // the user-defined ones
};

// A literal of an enum, or a flag of a bitmask with its position as `value`.
struct Literal {
  std::string name;                     // without its scope
  std::int32_t value = 0;               // @value or @position
  bool default_literal = false;         // @default_literal
  std::vector<Annotation> annotations;  // the user-defined ones
};

// How a collection holds its elements, or a map its keys.
struct Element {
  const Type* type = nullptr;                          // null where there is no such collection
  TryConstruct try_construct = TryConstruct::discard;  // @try_construct
  bool external = false;                               // @external
};

// Any type. Its kind tells which of the other fields apply.
struct Type {
  TypeKind kind = TypeKind::none;  // `none` until it is filled in
  // Fully qualified, as `a::b::C`. Empty for primitives, strings and collections.
  std::string name;
  // Of structures, unions, enums and bitmasks.
  Extensibility extensibility = Extensibility::appendable;
  bool extensibility_assumed = false;  // nobody chose it, so a peer may have assumed another

  // What an alias names, or what a structure or bitset inherits, which may be an alias.
  const Type* base = nullptr;
  // In order of declaration, without the inherited ones.
  std::vector<Member> members;
  // A union's, with id 0. The cases' ids start at 1.
  Member discriminator;
  std::vector<Literal> literals;  // an enum's, or a bitmask's flags
  // The width of an enum, a bitmask or a bitset, bases included.
  std::uint16_t bit_bound = 0;

  Element element;  // a collection's
  Element key;      // a map's
  // Of a string, a sequence or a map; 0 is unbounded.
  std::uint32_t bound = 0;
  std::vector<std::uint32_t> dimensions;  // an array's, the outermost first

  bool nested = false;  // the outcome of @nested, @default_nested and @topic
  // Of a structure that a key pragma has made: the same, but for its keys and its name.
  const Type* rekeyed_from = nullptr;
  bool autoid_hash = false;               // @autoid(HASH)
  bool ignore_literal_names = false;      // @ignore_literal_names
  std::optional<std::string> topic_name;  // present with @topic, and empty if that gave no name
  std::uint32_t representations = 0;      // @data_representation; 0 where it was not given
  ValueAnnotations values;                // an alias's
  std::vector<Verbatim> verbatim;         // each @verbatim
  std::vector<Annotation> annotations;    // the user-defined ones
};

// The shared type of a primitive kind, which lives for ever.
const Type& primitive_type(TypeKind kind);
// The size of a primitive in XCDR, and 0 for every other kind.
std::size_t primitive_size(TypeKind kind) noexcept;
// Whether it is a number, a boolean, a byte or a character.
inline bool is_primitive(TypeKind kind) noexcept { return primitive_size(kind) != 0; }
// From int8 to int64.
bool is_signed_integer(TypeKind kind) noexcept;
// Bytes count as unsigned integers; booleans and characters do not.
bool is_unsigned_integer(TypeKind kind) noexcept;
// Of 32, 64 or 128 bits.
bool is_floating_point(TypeKind kind) noexcept;
// Whether it is a structure or a union.
inline bool is_aggregate(TypeKind kind) noexcept {
  return kind == TypeKind::structure || kind == TypeKind::union_;
}

// Follows aliases.
const Type& resolve(const Type& type) noexcept;
// The primitive that carries a primitive, an enum, a bitmask or a bitset; otherwise `none`.
TypeKind holder_kind(const Type& type) noexcept;
// The product of an array's dimensions.
std::uint64_t element_count(const Type& array) noexcept;

// The members of a structure or bitset, inherited ones first, or the cases of a union.
std::vector<const Member*> all_members(const Type& type);
// Inherited ones too. Null if there is none.
const Member* find_member(const Type& type, std::string_view name) noexcept;
// The case that a discriminator's value selects, if any.
const Member* select_case(const Type& union_type, std::int64_t discriminator) noexcept;
// The first value from 0 up, or the first literal, that no case names. Nothing if all are named.
std::optional<std::int64_t> unused_label(const Type& union_type);
// What a union's discriminator is by default: its @default, else a value that selects the default
// case, else the lowest label.
std::int64_t default_label(const Type& union_type);
// A boolean or an integer as a union's label.
std::optional<std::int64_t> label_of(const Value& value) noexcept;
// The @default_literal, or else the first.
const Literal& default_literal(const Type& enumeration);
// A member's @default, @min, @max and @unit, completed from the aliases of its type.
ValueAnnotations effective_values(const Member& member);

// Whether a structure has a key member, inherited or not, or a union a key discriminator.
bool has_key(const Type& type) noexcept;
// The members that make a structure's key, by rising id (RTPS 9.6.4.8): those marked, or all the
// serialized ones if none is, as holds for a structure that is itself part of a key.
std::vector<const Member*> key_members(const Type& structure);
// The member id that @hashid and @autoid(HASH) give.
std::uint32_t hashed_member_id(std::string_view name) noexcept;

// The type as IDL would spell it where it is used: `sequence<a::B, 4>`, `int32[2][3]`.
std::string type_name(const Type& type);
// `C` of `a::b::C`.
std::string_view unqualified(std::string_view name) noexcept;
// `a::b` of `a::b::C`.
std::string_view scope_of(std::string_view name) noexcept;

// Whether the type has a ROS 2 name, `package::msg::dds_::Name_`. ROS 2 writes wide strings as Fast
// DDS 2 does, whichever middleware is under it.
bool is_ros2_type(const Type& type) noexcept;

// The type and all that it refers to, each once, a type after its parts except across a cycle.
std::vector<const Type*> reachable_types(const Type& type);

}  // namespace gannet::xtypes
