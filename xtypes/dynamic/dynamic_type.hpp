// A type that a program meets at run time (XTypes 7.5.2.8), and the means to build one (7.5.2.9).
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "xtypes/model/library.hpp"

namespace gannet::xtypes {

struct Field;
struct Shape;

// A cheap handle on a valid, immutable type. `->` reaches the description, aliases and all.
class DynamicType {
 public:
  DynamicType() = default;
  // Throws TypeError if the type is null or not valid.
  DynamicType(std::shared_ptr<const Type> type);

  // A number, a boolean, a byte or a character.
  static DynamicType primitive(TypeKind kind);
  // A bound of 0 is no bound.
  static DynamicType string(std::uint32_t bound = 0);
  // The same of wide characters.
  static DynamicType wstring(std::uint32_t bound = 0);
  // Of at most `bound` elements, unless that is 0.
  static DynamicType sequence(const DynamicType& element, std::uint32_t bound = 0);
  // The outermost dimension comes first.
  static DynamicType array(const DynamicType& element, std::vector<std::uint32_t> dimensions);
  // Of at most `bound` entries, unless that is 0.
  static DynamicType map(const DynamicType& key, const DynamicType& element,
                         std::uint32_t bound = 0);
  // A typedef.
  static DynamicType alias(std::string name, const DynamicType& base);

  explicit operator bool() const noexcept { return type_ != nullptr; }
  const Type& operator*() const noexcept { return *type_; }
  const Type* operator->() const noexcept { return type_.get(); }
  // The description, for those who keep it.
  const std::shared_ptr<const Type>& share() const noexcept { return type_; }

  // As IDL spells it.
  std::string name() const;
  // These look through aliases, and count inherited members. A lookup that fails throws TypeError.
  TypeKind kind() const;
  // Of a structure, union or bitset.
  std::size_t member_count() const;
  // In order of declaration.
  const Member& member_at(std::size_t index) const;
  // By its name.
  const Member& member(std::string_view name) const;
  // By its id.
  const Member& member_by_id(std::uint32_t id) const;
  // The type of the member of that name.
  DynamicType member_type(std::string_view name) const;
  DynamicType element_type() const;

  // Whether the two are described alike, down to their names.
  bool operator==(const DynamicType& other) const;

  // The form that the codec and the filters work from.
  const Shape& shape() const;

 private:
  friend class DynamicData;
  DynamicType part(const Field& field) const;

  std::shared_ptr<const Type> type_;  // its owner also holds the shapes
  const Shape* shape_ = nullptr;
};

// Where two valid types are described differently, as `a::B.x`. Nothing if they are alike.
std::optional<std::string> find_difference(const Type& one, const Type& other);

// Collects a named type. Nothing is checked until `build`.
class DynamicTypeBuilder {
 public:
  // It inherits the members of `base`, if there is one.
  static DynamicTypeBuilder structure(std::string name,
                                      Extensibility extensibility = Extensibility::appendable,
                                      const DynamicType& base = {});
  // To be filled by `add_case`.
  static DynamicTypeBuilder union_(std::string name, const DynamicType& discriminator,
                                   Extensibility extensibility = Extensibility::appendable);
  // To be filled by `add_literal`.
  static DynamicTypeBuilder enumeration(std::string name, std::uint16_t bit_bound = 32);
  // To be filled by `add_literal`.
  static DynamicTypeBuilder bitmask(std::string name, std::uint16_t bit_bound = 32);
  // To be filled by `add_field`.
  static DynamicTypeBuilder bitset(std::string name);
  // Its members are its parameters.
  static DynamicTypeBuilder annotation(std::string name);
  // Starts from a copy of a type, to make its next version.
  explicit DynamicTypeBuilder(const DynamicType& type);

  // Each gives the new member, whose id follows the last one's, for the caller to adjust until the
  // next is added: `builder.add_member("id", int32).key = true`.
  Member& add_member(std::string name, const DynamicType& type);
  // No labels make the default case.
  Member& add_case(std::string name, const DynamicType& type, std::vector<std::int64_t> labels);
  // A bitset's next field, held by the smallest unsigned type that fits. No name makes padding.
  Member& add_field(std::string name, std::uint8_t bit_count);
  // An enum's literal or a bitmask's flag; without a value, the one after the last.
  Literal& add_literal(std::string name, std::optional<std::int32_t> value = {});
  // Makes a type recursive: a member that is a sequence of the type being built.
  Member& add_sequence_of_self(std::string name, std::uint32_t bound = 0);
  // The same with an optional, external member of that type.
  Member& add_optional_self(std::string name);
  // A use of an annotation, to put among the `annotations` of the type or of a member.
  Annotation apply(const DynamicType& annotation,
                   std::vector<std::pair<std::string, Value>> parameters = {});

  // Everything else that can be said of the type.
  Type& descriptor() noexcept { return type_; }

  // Throws TypeError with the member and the rule. The builder can go on, and build again.
  DynamicType build() const;

 private:
  struct SelfReference {
    std::string member;
    std::optional<std::uint32_t> sequence_bound;
  };

  DynamicTypeBuilder(TypeKind kind, std::string name);
  const Type* keep(const DynamicType& type);
  Member& append(std::string name, const Type* type);

  Type type_;
  std::vector<std::shared_ptr<const Type>> kept_;
  std::vector<SelfReference> self_references_;
};

}  // namespace gannet::xtypes
