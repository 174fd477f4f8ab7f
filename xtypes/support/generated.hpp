// What a generated header needs, kept small because every user of a type includes it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <iosfwd>

#include "xtypes/support/type_support.hpp"

namespace gannet {

// Usable with the generated NAME.views.hpp.
template <class T>
class Builder;
template <class T>
class View;

}  // namespace gannet

namespace gannet::xtypes {

// An array, of any number of dimensions, of an enum whose default literal is not 0.
template <class Array, class Enum>
constexpr Array filled(Enum value) {
  if constexpr (std::is_same_v<Array, Enum>) {
    return value;
  } else {
    Array result{};
    result.fill(filled<typename Array::value_type>(value));
    return result;
  }
}

}  // namespace gannet::xtypes

namespace gannet::xtypes::cdr {

class Nesting;
class Reader;
class Writer;

// Decides whether a collection of the type has a DHEADER.
enum class Category : std::uint8_t { primitive, enumerated, composite };

// The constants of a codec, with the values that suit most aggregates. Shape has the same ones.
template <class T>
struct CodecTraits {
  using Value = T;
  static constexpr Category category = Category::composite;
  static constexpr bool optional = false;
  static constexpr unsigned length_code = 4;
  static constexpr std::size_t min_size = 0;
  static constexpr std::size_t block_alignment = 0;
};

template <class T, std::size_t MinSize, std::size_t BlockAlignment = 0>
struct AggregateTraits : CodecTraits<T> {
  static constexpr std::size_t min_size = MinSize;
  static constexpr std::size_t block_alignment = BlockAlignment;
};

// Specialized for each structure, union, enum and bitset.
template <class T>
struct Codec;

// Writes and reads the part of a `T` that belongs to the key of `Topic`.
template <class Topic, class T>
struct KeyCodec;

// Specialized for each member of `Owner` that has a @default or a range.
template <class Owner, std::size_t Index>
struct Rules;

}  // namespace gannet::xtypes::cdr
