// Finds its way through XCDR by a shape, without building a sample and without allocating.
#pragma once

#include "xtypes/cdr/reader.hpp"
#include "xtypes/cdr/shape.hpp"

namespace gannet::xtypes::cdr {

// A scalar of up to eight bytes, sign-extended if it is a signed integer or an enum.
bool read_scalar(Reader& in, const Shape& shape, std::uint64_t& bits) noexcept;
// Whether it is one of the enum's literals, or within the member's range.
bool allows_scalar(const Field& field, std::uint64_t bits) noexcept;

// The format of a payload, if its encapsulation is one that the type can have.
std::optional<Format> format_of(const Payload& payload, const Shape& shape, bool ros2) noexcept;

struct Selection {
  std::int64_t label = 0;
  const Field* field = nullptr;  // null if the label selects no case
  Position position;
};

// A value that is missing, or gives way to its default, is reported at a null position.
class Walker {
 public:
  enum class Effort : std::uint8_t {
    check,     // refuses and rejects what a generated decoder would
    skim,      // jumps over whatever has a length
    find_key,  // skims, and leaves the outermost structure after its last key member
  };

  Walker(Reader& in, Form form, Effort effort) noexcept
      : in_(in),
        form_(form),
        checks_(effort == Effort::check),
        stops_at_key_(effort == Effort::find_key) {}

  bool pass(const Field& field, Position* position = nullptr) noexcept;
  // `positions`, if given, has a null entry for each of the shape's fields.
  bool structure(const Shape& shape, Position* positions) noexcept;
  bool choice(const Shape& shape, Selection& selection) noexcept;
  // Opens a collection. The count is the writer's, which may be above our bound.
  bool begin_collection(const Shape& shape, Frame& frame, std::uint32_t& count) noexcept;

 private:
  bool value(const Field& field) noexcept;
  bool scalar(const Field& field) noexcept;
  bool collection(const Field& field) noexcept;
  bool framed(const Field& field, Position* position) noexcept;
  bool members_by_id(const Shape& shape, Position* positions) noexcept;

  Reader& in_;
  Form form_;
  bool checks_;
  bool stops_at_key_;
};

}  // namespace gannet::xtypes::cdr
