// How a DynamicData holds its value. A Node means nothing without its Shape.
#pragma once

#include <string>
#include <vector>

#include "xtypes/dynamic/shape.hpp"

namespace gannet::xtypes {

// - A scalar is in `bytes`, in this host's byte order, and so are the elements of a packed shape.
// - A structure has a child for each field; a union one for the discriminator and one for the case.
// - Another collection has `count` children. A map's are sorted, each with a key and a value.
// Children are never removed, only left unused, so that a node keeps the memory it once needed.
struct Node {
  std::string bytes;
  std::vector<Node> children;
  std::size_t count = 0;
  bool present = true;

  // Makes sure that the child exists.
  Node& child(std::size_t index) {
    if (index >= children.size()) children.resize(index + 1);
    return children[index];
  }
};

// A long double holds every integer, and every float but the last digits of a 128-bit one on x86.
long double load_number(TypeKind holder, const void* bytes) noexcept;
// The number must be one that the holder has.
void store_number(TypeKind holder, long double number, void* bytes) noexcept;
// An integer's bits, sign-extended if it is signed, which is how unions keep their labels.
std::int64_t load_integer(const Shape& shape, const void* bytes) noexcept;
void store_integer(const Shape& shape, std::int64_t integer, void* bytes) noexcept;
// A flag or a bit field out of its owner's bits.
long double extract_bits(const Field& field, std::uint64_t bits) noexcept;

// Null if the field's annotations and its enum allow the number, and else why not.
const char* constraint_broken(const Field& field, long double number) noexcept;
inline bool is_constrained(const Field& field) noexcept {
  return field.min || field.max || field.shape->kind == TypeKind::enumeration;
}
long double default_number(const Field& field);

// Gives the node the field's default, which for an optional field is no value.
void reset_field(const Field& field, Node& node);
// The same, but present in any case.
void reset_value(const Field& field, Node& node);
// New elements take their default.
void resize_list(const Shape& shape, Node& node, std::size_t length);
// Makes a union's discriminator `label`, and resets the case if that selects another.
void select_label(const Shape& shape, Node& node, std::int64_t label);

inline std::size_t length_of(const Shape& shape, const Node& node) noexcept {
  return shape.is_packed() ? node.bytes.size() / shape.element.shape->width : node.count;
}
inline const Field* selected_case(const Shape& shape, const Node& node) noexcept {
  return shape.selected_case(load_integer(*shape.fields[0].shape, node.children[0].bytes.data()));
}

// A string's or a wide string's text, as UTF-8.
std::string text_of(const Shape& shape, const Node& node);
std::u16string wide_text_of(const Node& node);
void assign_text(const Shape& shape, Node& node, std::string_view text);

// The place in a map of the first entry whose key is not below `key`, and whether it is equal.
std::pair<std::size_t, bool> find_entry(const Shape& map, const Node& node, const Node& key);
// The value for a key, which is added with the default if it is new.
Node& insert_entry(const Shape& map, Node& node, const Node& key);
// Puts entries in order. Of those with equal keys the last stays.
void sort_entries(const Shape& map, Node& node) noexcept;

bool equal_values(const Shape& shape, const Node& one, const Node& other) noexcept;

}  // namespace gannet::xtypes
