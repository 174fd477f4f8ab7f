// Follows the decoder step by step, but builds nothing.
#include <array>

#include "xtypes/dynamic/node_codec.hpp"

namespace gannet::xtypes {
namespace {

// Each function passes its whole value, and returns whether the decoder could construct it.
class NodeChecker {
 public:
  explicit NodeChecker(const StreamReader& in) noexcept
      : in_(in), allowance_(decoded_size_allowance + decoded_size_per_byte * in.remaining()) {}

  bool run(const Shape& shape) noexcept { return field(shape.self) && !in_.failure(); }

 private:
  bool afford(std::uint64_t size) noexcept {
    if (size > allowance_) in_.fail("too large");
    allowance_ -= std::min(size, allowance_);
    return !in_.failure();
  }

  void take_default(const Field& place) noexcept {
    afford(place.present_by_default() ? place.shape->footprint : 0);
  }

  bool field(const Field& place, bool inner_array = false) noexcept {
    if (!afford(sizeof(Node))) return false;
    const bool constructed = value(place, inner_array);
    if (in_.failure()) return false;
    if (constructed || place.try_construct != TryConstruct::use_default) return constructed;
    take_default(place);
    return true;
  }

  bool value(const Field& place, bool inner_array) noexcept {
    const Shape& shape = *place.shape;
    if (shape.is_scalar()) return scalars(place, 1, false);
    if (shape.is_string()) return string(place);
    const bool aggregate = is_aggregate(shape.kind);
    std::optional<StreamReader::Outside> outside;
    if (!inner_array && has_delimiter(shape, in_.format())) outside = in_.enter_delimited();
    if (aggregate && ++depth_ > max_nesting) in_.fail(nested_too_deeply);
    if (in_.failure()) return false;
    const bool constructed = !aggregate                       ? elements(place)
                             : shape.kind == TypeKind::union_ ? union_value(shape)
                                                              : structure(shape);
    if (aggregate) --depth_;
    if (outside) in_.leave(*outside);
    return constructed;
  }

  bool scalars(const Field& place, std::size_t count, bool contained) noexcept {
    const Shape& shape = *place.shape;
    const bool constrained =
        is_constrained(place) && !(contained && place.try_construct == TryConstruct::use_default);
    if (!constrained && shape.kind != TypeKind::boolean) {
      in_.take(count, wire_width(shape, in_.format()));
      return true;
    }
    bool constructed = true;
    for (std::array<std::byte, 16> bytes{}; count != 0 && !in_.failure(); --count) {
      read_scalars(in_, shape, 1, bytes.data());
      if (constrained && constraint_broken(place, load_number(shape.holder, bytes.data())))
        constructed = false;
    }
    return constructed;
  }

  bool string(const Field& place) noexcept {
    WireText text = read_text(in_, *place.shape);
    if (trim_text(text, *place.shape) && place.try_construct != TryConstruct::trim) return false;
    for (std::size_t i = 0; text.width == 4 && i < text.count; ++i) {
      if (text[i] > 0x10ffff) in_.fail("not Unicode");
    }
    return true;
  }

  bool elements(const Field& place) noexcept {
    const Shape& shape = *place.shape;
    const std::size_t sent = read_length(in_, shape);
    std::size_t kept = sent;
    bool constructed = true;
    if (shape.exceeds_bound(sent)) {
      constructed = place.try_construct == TryConstruct::trim;
      kept = constructed ? shape.type->bound : 0;
    }
    std::size_t passed = 0;
    if (shape.is_packed()) {
      constructed = scalars(shape.element, kept, true) && constructed;
      passed = kept;
    }
    for (; passed < kept && constructed; ++passed) {
      if (shape.kind == TypeKind::map) constructed = field(shape.key);
      constructed =
          field(shape.element, is_inner_array(shape, *shape.element.shape)) && constructed;
    }
    skip_elements(in_, shape, sent - passed, depth_);
    return constructed;
  }

  bool member(const Shape& owner, const Field& place) noexcept {
    if (!place.serialized || ends_before(in_, owner, place)) {
      take_default(place);
      return true;
    }
    std::optional<StreamReader::Outside> outside;
    const bool present = !place.optional || enter_optional(in_, outside);
    const bool constructed = !present || field(place);
    if (outside) in_.leave(*outside);
    return constructed;
  }

  bool structure(const Shape& shape) noexcept {
    if (!afford(shape.fields.size() * sizeof(Node))) return false;
    if (is_mutable(shape)) return listed_members(shape);
    bool constructed = true;
    for (const Field& place : shape.fields) constructed = member(shape, place) && constructed;
    return constructed;
  }

  bool listed_members(const Shape& shape) noexcept {
    bool constructed = true;
    std::size_t expected = 0;
    DefaultsOwed owed(shape);
    for (MemberHeader header; in_.next_member(header);) {
      const auto outside = in_.enter(header);
      if (const Field* place = shape.field_by_id(header.id, expected); place && place->serialized) {
        expected = shape.index_of(*place) + 1;
        owed.found(expected - 1);
        const bool absent = header.size == 0 && !place->shape->weightless && place->optional;
        constructed = (absent || field(*place)) && constructed;
      } else if (header.must_understand) {
        in_.fail("not understood");
      }
      in_.leave(outside);
    }
    afford(owed.total());
    return constructed;
  }

  bool union_value(const Shape& shape) noexcept {
    const bool listed = is_mutable(shape);
    MemberHeader header;
    if (listed && !in_.next_member(header)) in_.fail("no discriminator");
    std::optional<StreamReader::Outside> outside;
    if (listed) outside = in_.enter(header);
    std::array<std::byte, 8> bytes{};
    const bool known = read_discriminator(in_, shape, bytes.data());
    if (outside) in_.leave(*outside);

    const Field* selected = shape.selected_case(load_integer(*shape.fields[0].shape, bytes.data()));
    if (!listed) return (!selected || member(shape, *selected)) && known;
    bool constructed = true;
    while (in_.next_member(header)) {
      outside = in_.enter(header);
      if (selected) constructed = field(*std::exchange(selected, nullptr));
      in_.leave(*outside);
    }
    if (selected) take_default(*selected);
    return known && constructed;
  }

  StreamReader in_;
  std::uint64_t allowance_;
  unsigned depth_ = 0;
};

}  // namespace

bool check_node(StreamReader in, const Shape& shape) noexcept { return NodeChecker(in).run(shape); }

}  // namespace gannet::xtypes
