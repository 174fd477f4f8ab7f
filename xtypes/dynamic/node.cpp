#include "xtypes/dynamic/node.hpp"

#include "xtypes/dynamic/stream.hpp"
#include "xtypes/model/unicode.hpp"

namespace gannet::xtypes {
namespace {

// Calls `action` with a zero of the C++ type that holds the kind.
template <class Action>
auto with_holder(TypeKind holder, Action&& action) {
  using enum TypeKind;
  if (holder == float32) return action(float{});
  if (holder == float64) return action(double{});
  if (holder == float128) return action(Binary128{});
  const bool is_signed = is_signed_integer(holder);
  switch (primitive_size(holder)) {
    case 1:
      return is_signed ? action(std::int8_t{}) : action(std::uint8_t{});
    case 2:
      return is_signed ? action(std::int16_t{}) : action(std::uint16_t{});
    case 4:
      return is_signed ? action(std::int32_t{}) : action(std::uint32_t{});
    default:
      return is_signed ? action(std::int64_t{}) : action(std::uint64_t{});
  }
}

template <class Result>
Result load_as(TypeKind holder, const void* bytes) {
  return with_holder(holder, [&](auto value) {
    std::memcpy(&value, bytes, sizeof value);
    return static_cast<Result>(value);
  });
}

template <class Source>
void store_as(TypeKind holder, Source source, void* bytes) {
  with_holder(holder, [&]<class Held>(Held) {
    const auto value = static_cast<Held>(source);
    std::memcpy(bytes, &value, sizeof value);
  });
}

bool key_below(const Shape& key, const Node& one, const Node& other) noexcept {
  if (key.kind == TypeKind::string8) return one.bytes < other.bytes;
  const Shape& unit = key.is_scalar() ? key : *key.element.shape;
  for (std::size_t i = 0; i < std::min(one.bytes.size(), other.bytes.size()); i += unit.width) {
    const long double left = load_number(unit.holder, &one.bytes[i]);
    const long double right = load_number(unit.holder, &other.bytes[i]);
    if (left != right) return left < right;
  }
  return one.bytes.size() < other.bytes.size();
}

void reset_union(const Shape& shape, Node& node, std::int64_t label) {
  const Shape& discriminator = *shape.fields[0].shape;
  node.child(1);
  node.children[0].bytes.resize(discriminator.width);
  node.children[0].present = true;
  store_integer(discriminator, label, node.children[0].bytes.data());
  if (const Field* selected = shape.selected_case(label)) reset_field(*selected, node.children[1]);
}

}  // namespace

long double load_number(TypeKind holder, const void* bytes) noexcept {
  return load_as<long double>(holder, bytes);
}

void store_number(TypeKind holder, long double number, void* bytes) noexcept {
  store_as(holder, number, bytes);
}

std::int64_t load_integer(const Shape& shape, const void* bytes) noexcept {
  return load_as<std::int64_t>(shape.holder, bytes);
}

void store_integer(const Shape& shape, std::int64_t integer, void* bytes) noexcept {
  store_as(shape.holder, integer, bytes);
}

long double extract_bits(const Field& field, std::uint64_t bits) noexcept {
  const std::uint64_t top = bits << (64 - field.position - field.bit_count);
  if (!is_signed_integer(field.shape->holder)) return top >> (64 - field.bit_count);
  return static_cast<std::int64_t>(top) >> (64 - field.bit_count);
}

const char* constraint_broken(const Field& field, long double number) noexcept {
  if (field.min && number < *field.min) return "the value is below its @min";
  if (field.max && number > *field.max) return "the value is above its @max";
  const auto has_value = [&](const Literal& literal) { return literal.value == number; };
  if (field.shape->kind == TypeKind::enumeration &&
      std::ranges::none_of(field.shape->type->literals, has_value)) {
    return "the enum has no such literal";
  }
  return nullptr;
}

long double default_number(const Field& field) {
  if (field.default_value) return number_in(*field.default_value);
  if (field.shape->kind == TypeKind::enumeration) return default_literal(*field.shape->type).value;
  return 0;
}

void reset_field(const Field& field, Node& node) {
  node.present = false;
  if (field.present_by_default()) reset_value(field, node);
}

void reset_value(const Field& field, Node& node) {
  const Shape& shape = *field.shape;
  node.present = true;
  node.bytes.clear();
  node.count = 0;
  if (shape.is_scalar()) {
    node.bytes.resize(shape.width);
    store_number(shape.holder, default_number(field), node.bytes.data());
  } else if (shape.is_string() && field.default_value) {
    assign_text(shape, node, std::get<std::string>(*field.default_value));
  } else if (shape.kind == TypeKind::array) {
    resize_list(shape, node, shape.array_length);
  } else if (shape.kind == TypeKind::union_) {
    reset_union(shape, node, shape.default_discriminator);
  } else if (shape.kind == TypeKind::structure) {
    for (std::size_t i = shape.fields.size(); i-- > 0;) reset_field(shape.fields[i], node.child(i));
  }
}

void resize_list(const Shape& shape, Node& node, std::size_t length) {
  const std::size_t before = length_of(shape, node);
  const Shape& element = *shape.element.shape;
  if (shape.is_packed()) {
    node.bytes.resize(length * element.width);
    const long double number = default_number(shape.element);
    for (std::size_t i = before; i < length && number != 0; ++i) {
      store_number(element.holder, number, &node.bytes[i * element.width]);
    }
    return;
  }
  for (std::size_t i = length; i-- > before;) reset_value(shape.element, node.child(i));
  node.count = length;
}

void select_label(const Shape& shape, Node& node, std::int64_t label) {
  if (selected_case(shape, node) != shape.selected_case(label)) {
    return reset_union(shape, node, label);
  }
  store_integer(*shape.fields[0].shape, label, node.children[0].bytes.data());
}

std::u16string wide_text_of(const Node& node) {
  std::u16string text(node.bytes.size() / 2, u'\0');
  std::memcpy(text.data(), node.bytes.data(), node.bytes.size());
  return text;
}

std::string text_of(const Shape& shape, const Node& node) {
  return shape.kind == TypeKind::string8 ? node.bytes : to_utf8(wide_text_of(node));
}

void assign_text(const Shape& shape, Node& node, std::string_view text) {
  if (shape.kind == TypeKind::string8) {
    node.bytes = text;
    return;
  }
  const std::u16string wide = to_utf16(text);
  node.bytes.assign(reinterpret_cast<const char*>(wide.data()), 2 * wide.size());
}

std::pair<std::size_t, bool> find_entry(const Shape& map, const Node& node, const Node& key) {
  const auto entries = std::span(node.children).first(node.count);
  const auto found = std::ranges::partition_point(entries, [&](const Node& entry) {
    return key_below(*map.key.shape, entry.children[0], key);
  });
  return {found - entries.begin(), found != entries.end() && found->children[0].bytes == key.bytes};
}

Node& insert_entry(const Shape& map, Node& node, const Node& key) {
  const auto [index, known] = find_entry(map, node, key);
  if (!known) {
    Node& entry = node.child(node.count);
    reset_value(map.element, entry.child(1));
    entry.children[0] = key;
    const auto moved = std::span(node.children).first(++node.count).subspan(index);
    std::rotate(moved.begin(), moved.end() - 1, moved.end());
  }
  return node.children[index].children[1];
}

void sort_entries(const Shape& map, Node& node) noexcept {
  const auto entries = std::span(node.children).first(node.count);
  // An entry has no other use for its count. It keeps the order stable without allocating.
  for (std::size_t i = 0; i < entries.size(); ++i) entries[i].count = i;
  const auto same_key = [](const Node& one, const Node& other) {
    return one.children[0].bytes == other.children[0].bytes;
  };
  const auto below = [&](const Node& one, const Node& other) {
    return same_key(one, other) ? one.count < other.count
                                : key_below(*map.key.shape, one.children[0], other.children[0]);
  };
  if (!std::is_sorted(entries.begin(), entries.end(), below)) {
    std::sort(entries.begin(), entries.end(), below);
  }
  node.count = 0;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (i + 1 < entries.size() && same_key(entries[i], entries[i + 1])) continue;
    if (node.count != i) std::swap(entries[node.count], entries[i]);
    ++node.count;
  }
}

bool equal_values(const Shape& shape, const Node& one, const Node& other) noexcept {
  if (!one.present || !other.present) return one.present == other.present;
  if (shape.is_scalar() || shape.is_packed()) return one.bytes == other.bytes;
  const auto equal_children = [&](const Field& field, std::size_t i) {
    return equal_values(*field.shape, one.children[i], other.children[i]);
  };
  if (shape.kind == TypeKind::union_) {
    const Field* selected = selected_case(shape, one);
    return equal_children(shape.fields[0], 0) && (!selected || equal_children(*selected, 1));
  }
  if (shape.kind == TypeKind::structure) {
    return std::ranges::all_of(shape.fields, [&](const Field& field) {
      return equal_children(field, shape.index_of(field));
    });
  }
  bool equal = one.count == other.count;
  for (std::size_t i = 0; equal && i < one.count; ++i) {
    const auto& left = one.children[i].children;
    const auto& right = other.children[i].children;
    equal = shape.kind != TypeKind::map ? equal_children(shape.element, i)
                                        : left[0].bytes == right[0].bytes &&
                                              equal_values(*shape.element.shape, left[1], right[1]);
  }
  return equal;
}

}  // namespace gannet::xtypes
