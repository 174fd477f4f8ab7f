// Finds one member in a payload, passing over everything else.
#include <array>

#include "xtypes/filter/program.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

// It never leaves a region that it has entered: nothing is read after the member.
class MemberSeeker {
 public:
  MemberSeeker(const StreamReader& in, const FilterOperand& operand)
      : in_(in), operand_(operand), path_(operand.path) {}

  FilterValue read() {
    const FilterValue value = follow_path();
    return in_.failure() ? FilterValue{FilterValue::Kind::malformed} : value;
  }

 private:
  enum class Found : std::uint8_t { here, nowhere, left_out };

  FilterValue follow_path() {
    for (std::size_t i = 0; i < path_.size(); ++i) {
      const PathStep& step = path_[i];
      const Shape& owner = *step.owner;
      const Field& holder = i == 0 ? owner.self : path_[i - 1].field;
      if (owner.is_scalar()) {
        const auto bits = static_cast<std::uint64_t>(number(owner));
        return {FilterValue::Kind::number, extract_bits(step.field, bits)};
      }
      const bool inner = i > 0 && is_inner_array(*path_[i - 1].owner, owner);
      if (!inner && has_delimiter(owner, in_.format())) in_.enter_delimited();
      const Found found = owner.kind == TypeKind::structure ? seek_member(step)
                          : owner.kind == TypeKind::union_  ? seek_case(step)
                                                            : seek_element(holder, step);
      if (found == Found::nowhere) return {};
      if (found == Found::left_out) return default_from(i);
    }
    return leaf(path_.back().field);
  }

  // The value when the field of step `first` has its default.
  FilterValue default_from(std::size_t first) const {
    for (std::size_t i = first; i < path_.size(); ++i) {
      const PathStep& step = path_[i];
      const Shape& owner = *step.owner;
      if (!step.field.present_by_default()) return {};
      if (owner.kind == TypeKind::union_ && step.index == 0) {
        const auto bits = static_cast<std::uint64_t>(owner.default_discriminator);
        Field whole{.shape = step.field.shape, .bit_count = 64};
        return {FilterValue::Kind::number,
                extract_bits(i + 1 < path_.size() ? path_[i + 1].field : whole, bits)};
      }
      if (i == first) continue;
      if (owner.kind == TypeKind::sequence || owner.kind == TypeKind::map) return {};
      if (owner.kind == TypeKind::union_ &&
          owner.selected_case(owner.default_discriminator) != &owner.fields[step.index]) {
        return {};
      }
    }
    return operand_.kind == FilterValue::Kind::null ? present : operand_.constant();
  }

  long double number(const Shape& scalar) {
    std::array<char, 16> bytes{};
    read_scalars(in_, scalar, 1, bytes.data());
    return load_number(scalar.holder, bytes.data());
  }

  FilterValue leaf(const Field& field) {
    const Shape& shape = *field.shape;
    FilterValue value = present;
    bool constructed = true;
    if (shape.is_scalar()) {
      value.number = number(shape);
      constructed = !is_constrained(field) || !constraint_broken(field, value.number);
    } else if (shape.is_string()) {
      value = {FilterValue::Kind::text, 0, read_text(in_, shape)};
      constructed = !trim_text(value.text, shape) || field.try_construct == TryConstruct::trim;
    }
    if (constructed) return value;
    if (field.try_construct != TryConstruct::use_default) return {FilterValue::Kind::malformed};
    // A discriminator takes its own default, which need not be that of its union.
    if (shape.is_scalar() && !field.optional)
      return {FilterValue::Kind::number, default_number(field)};
    return default_from(path_.size() - 1);
  }

  Found seek_member(const PathStep& step) {
    const Shape& owner = *step.owner;
    if (!step.field.serialized) return Found::left_out;
    if (is_mutable(owner)) {
      for (MemberHeader header; in_.next_member(header);) {
        const auto outside = in_.enter(header);
        if (header.id == step.field.id) {
          return header.size == 0 && !step.field.shape->weightless ? Found::left_out : Found::here;
        }
        in_.leave(outside);
      }
      return Found::left_out;
    }
    for (std::size_t i = 0; i <= step.index; ++i) {
      if (ends_before(in_, owner, owner.fields[i])) return Found::left_out;
      if (i < step.index) skip_member(in_, owner.fields[i], 0);
    }
    std::optional<StreamReader::Outside> outside;
    return !step.field.optional || enter_optional(in_, outside) ? Found::here : Found::nowhere;
  }

  Found seek_case(const PathStep& step) {
    const Shape& owner = *step.owner;
    const Shape& discriminator = *owner.fields[0].shape;
    MemberHeader header;
    std::optional<StreamReader::Outside> outside;
    if (is_mutable(owner)) {
      if (!in_.next_member(header)) in_.fail("a union has no discriminator");
      outside = in_.enter(header);
    }
    if (step.index == 0) return Found::here;
    std::array<char, 8> bytes{};
    read_discriminator(in_, owner, bytes.data());
    const Field* selected = owner.selected_case(load_integer(discriminator, bytes.data()));
    if (selected != &owner.fields[step.index]) return Found::nowhere;
    if (!outside) return ends_before(in_, owner, step.field) ? Found::left_out : Found::here;
    in_.leave(*outside);
    if (!in_.next_member(header)) return Found::left_out;
    in_.enter(header);
    return Found::here;
  }

  Found seek_element(const Field& holder, const PathStep& step) {
    const Shape& owner = *step.owner;
    std::size_t length = read_length(in_, owner);
    if (owner.exceeds_bound(length)) {
      length = holder.try_construct == TryConstruct::trim ? owner.type->bound : 0;
    }
    if (owner.kind != TypeKind::map) {
      if (step.index >= length) return Found::nowhere;
      skip_elements(in_, owner, step.index, 0);
      return Found::here;
    }
    const Shape& key = *owner.key.shape;
    const Shape& unit = key.is_scalar() ? key : *key.element.shape;
    const WireText wanted{reinterpret_cast<const std::byte*>(step.key.bytes.data()),
                          step.key.bytes.size() / unit.width, unit.width};
    for (; length != 0 && !in_.failure(); --length) {
      if (key.is_scalar() ? number(key) == load_number(key.holder, wanted.units)
                          : compare_text(read_text(in_, key), wanted) == 0) {
        return Found::here;
      }
      skip_value(in_, *owner.element.shape, 0);
    }
    return Found::nowhere;
  }

  // What a structure or a collection is worth when it is compared with null.
  static constexpr FilterValue present{FilterValue::Kind::number};

  StreamReader in_;
  const FilterOperand& operand_;
  const MemberPath& path_;
};

// Takes the code point at `index`. A unit that begins none stands for itself.
char32_t take_code_point(const WireText& text, std::size_t& index) noexcept {
  if (text.width == 1) {
    std::string_view rest(reinterpret_cast<const char*>(text.units) + index, text.count - index);
    const char32_t point = take_utf8(rest);
    index = text.count - rest.size();
    return point;
  }
  const char32_t first = text[index++];
  if (first >> 10 != 0xd800 >> 10 || index == text.count || text[index] >> 10 != 0xdc00 >> 10) {
    return first;
  }
  return 0x10000 + ((first & 0x3ff) << 10 | (text[index++] & 0x3ff));
}

}  // namespace

FilterValue read_operand(StreamReader in, const FilterOperand& operand) noexcept {
  return operand.path.empty() ? operand.constant() : MemberSeeker(in, operand).read();
}

int compare_text(const WireText& left, const WireText& right) noexcept {
  if (left.width == 1 && right.width == 1) {
    return std::string_view(reinterpret_cast<const char*>(left.units), left.count)
        .compare({reinterpret_cast<const char*>(right.units), right.count});
  }
  std::size_t i = 0;
  std::size_t j = 0;
  while (i < left.count && j < right.count) {
    const char32_t one = take_code_point(left, i);
    const char32_t other = take_code_point(right, j);
    if (one != other) return one < other ? -1 : 1;
  }
  return (i < left.count ? 1 : 0) - (j < right.count ? 1 : 0);
}

bool text_is_like(const WireText& text, const WireText& pattern) noexcept {
  // Only the latest `%` ever needs to take more, which bounds the work by the product of the sizes.
  std::optional<std::size_t> after_wildcard;
  std::size_t taken_until = 0;
  std::size_t p = 0;
  for (std::size_t t = 0; t < text.count;) {
    if (p < pattern.count) {
      const char32_t wanted = take_code_point(pattern, p);
      if (wanted == U'%') {
        after_wildcard = p;
        taken_until = t;
        continue;
      }
      if (take_code_point(text, t) == wanted || wanted == U'_') continue;
    }
    if (!after_wildcard) return false;
    take_code_point(text, taken_until);
    t = taken_until;
    p = *after_wildcard;
  }
  while (p < pattern.count && pattern[p] == U'%') ++p;
  return p == pattern.count;
}

}  // namespace gannet::xtypes
