// XCDR2 for the types that `gannet-idl --xrce` generates. Generated code adds an `encode` and a
// `decode` for each named type, which these templates find through their first argument.
#pragma once

#include <array>
#include <new>
#include <optional>

#include "xrce/wire/cdr.hpp"
#include "xrce/wire/fixed.hpp"

namespace gannet::xrce {

// Generated code specializes it for each topic type, with the `name` and the `xml` of the type.
template <class T>
struct TypeTraits;

// An element of an IDL map.
template <class Key, class Value>
struct MapEntry {
  Key key{};      // on the wire it comes first
  Value value{};  // what the key maps to

  friend bool operator==(const MapEntry&, const MapEntry&) = default;
};

// A collection of anything else starts with its length in bytes. Arrays of arrays count as one.
template <class T>
inline constexpr bool is_primitive = std::is_arithmetic_v<T>;
template <class Key, class Value>
inline constexpr bool is_primitive<MapEntry<Key, Value>> = is_primitive<Key> && is_primitive<Value>;
// Whether it is an IDL array.
template <class T>
inline constexpr bool is_array = false;
template <class T, std::size_t Size>
inline constexpr bool is_array<std::array<T, Size>> = true;
// Whether it is primitive, or an array of such in any number of dimensions.
template <class T>
inline constexpr bool holds_primitives = is_primitive<T>;
template <class T, std::size_t Size>
inline constexpr bool holds_primitives<std::array<T, Size>> = holds_primitives<T>;

// In place, since a temporary could be larger than a small device's stack.
template <class T>
void reset(T& value) {
  ::new (static_cast<void*>(&value)) T();
}

// While it lives, what is written or read belongs to one DHEADER.
class EncodedScope {
 public:
  explicit EncodedScope(Encoder& encoder, bool delimited = true)
      : encoder_(delimited ? &encoder : nullptr), length_(delimited ? encoder.placeholder() : 0) {}
  EncodedScope(const EncodedScope&) = delete;
  ~EncodedScope() {
    if (encoder_ != nullptr) encoder_->fill_length(length_);
  }

 private:
  Encoder* encoder_;
  std::size_t length_;
};

// The same for reading. Its end skips what the reader's type lacks.
class DecodedScope {
 public:
  explicit DecodedScope(Decoder& decoder, bool delimited = true)
      : decoder_(delimited ? &decoder : nullptr),
        end_(delimited ? decoder.enter(decoder.read<std::uint32_t>()) : 0) {}
  DecodedScope(const DecodedScope&) = delete;
  ~DecodedScope() {
    if (decoder_ != nullptr) decoder_->leave(end_);
  }

 private:
  Decoder* decoder_;
  std::size_t end_;
};

// Writes a value in XCDR2. Generated code adds an overload for each type.
template <class T>
  requires std::is_arithmetic_v<T>
void encode(Encoder& encoder, T value) {
  encoder.field(value);
}

// Reads a value. A failure shows in the decoder.
template <class T>
  requires std::is_arithmetic_v<T>
void decode(Decoder& decoder, T& value) {
  decoder.field(value);
}

template <std::size_t Capacity, class Char>
void encode(Encoder& encoder, const FixedString<Capacity, Char>& text) {
  if constexpr (sizeof(Char) == 1) {
    encoder.field(text.view());
  } else {
    encoder.field(static_cast<std::uint32_t>(text.size() * sizeof(Char)));
    encoder.scalars(text.c_str(), sizeof(Char), text.size());
  }
}

template <std::size_t Capacity, class Char>
void decode(Decoder& decoder, FixedString<Capacity, Char>& text) {
  if constexpr (sizeof(Char) == 1) {
    if (!text.assign(decoder.read<std::string_view>())) decoder.fail();
  } else {
    const auto size = decoder.read<std::uint32_t>();
    if (size % sizeof(Char) != 0 || !text.resize(size / sizeof(Char))) return decoder.fail();
    decoder.scalars(text.data(), sizeof(Char), text.size());
  }
}

template <class Key, class Value>
void encode(Encoder& encoder, const MapEntry<Key, Value>& entry) {
  encode(encoder, entry.key);
  encode(encoder, entry.value);
}

template <class Key, class Value>
void decode(Decoder& decoder, MapEntry<Key, Value>& entry) {
  decode(decoder, entry.key);
  decode(decoder, entry.value);
}

template <class T>
void encode(Encoder& encoder, const std::optional<T>& optional) {
  encoder.field(optional.has_value());
  if (optional) encode(encoder, *optional);
}

template <class T>
void decode(Decoder& decoder, std::optional<T>& optional) {
  optional.reset();
  if (decoder.read<bool>()) decode(decoder, optional.emplace());
}

// The elements of a collection, without its length.
template <class Items>
void encode_items(Encoder& encoder, const Items& items) {
  using T = typename Items::value_type;
  if constexpr (std::is_arithmetic_v<T>) {
    encoder.scalars(items.data(), sizeof(T), items.size());
  } else if constexpr (is_array<Items> && is_array<T>) {
    for (const T& row : items) encode_items(encoder, row);
  } else {
    for (const T& item : items) encode(encoder, item);
  }
}

// As many as it has room for.
template <class Items>
void decode_items(Decoder& decoder, Items& items) {
  using T = typename Items::value_type;
  if constexpr (std::is_arithmetic_v<T> && !std::is_same_v<T, bool>) {
    decoder.scalars(items.data(), sizeof(T), items.size());
  } else if constexpr (is_array<Items> && is_array<T>) {
    for (T& row : items) decode_items(decoder, row);
  } else {
    for (T& item : items) decode(decoder, item);
  }
}

template <class T, std::size_t Size>
void encode(Encoder& encoder, const std::array<T, Size>& array) {
  const EncodedScope scope(encoder, !holds_primitives<T>);
  encode_items(encoder, array);
}

template <class T, std::size_t Size>
void decode(Decoder& decoder, std::array<T, Size>& array) {
  const DecodedScope scope(decoder, !holds_primitives<T>);
  decode_items(decoder, array);
}

template <class T, std::size_t Capacity>
void encode(Encoder& encoder, const FixedVector<T, Capacity>& vector) {
  const EncodedScope scope(encoder, !is_primitive<T>);
  encoder.field(static_cast<std::uint32_t>(vector.size()));
  encode_items(encoder, vector);
}

template <class T, std::size_t Capacity>
void decode(Decoder& decoder, FixedVector<T, Capacity>& vector) {
  const DecodedScope scope(decoder, !is_primitive<T>);
  vector.clear();
  if (!vector.resize(decoder.read<std::uint32_t>())) decoder.fail();
  decode_items(decoder, vector);
}

// A member of a mutable type (XTypes 7.4.3.4.2).
inline constexpr std::uint32_t must_understand = 0x80000000;

// A member of a mutable type, with its header.
template <class T>
void encode_member(Encoder& encoder, std::uint32_t id_and_flag, const T& value) {
  const auto length_code = static_cast<std::uint32_t>(Scalar<T> ? std::countr_zero(sizeof(T)) : 4);
  encoder.field(id_and_flag | length_code << 28);
  const EncodedScope scope(encoder, !Scalar<T>);
  encode(encoder, value);
}

// Calls `decode_member(id)` for each member of a mutable type; it returns false for an unknown id.
template <class DecodeMember>
void decode_members(Decoder& decoder, DecodeMember decode_member) {
  const DecodedScope scope(decoder);
  while (decoder.remaining() >= 4) {
    const auto header = decoder.read<std::uint32_t>();
    const std::uint32_t length_code = header >> 28 & 7;
    std::uint64_t size = 1U << length_code;
    if (length_code == 4) {
      size = decoder.read<std::uint32_t>();
    } else if (length_code > 4) {
      // The length is also the member's own first word.
      const std::uint64_t count = Decoder(decoder).read<std::uint32_t>();
      size = 4 + count * (length_code == 5 ? 1 : length_code == 6 ? 4 : 8);
    }
    if (size > decoder.remaining()) return decoder.fail();
    const std::size_t end = decoder.enter(static_cast<std::size_t>(size));
    if (!decode_member(header & 0x0fffffff) && (header & must_understand) != 0) decoder.fail();
    decoder.leave(end);
  }
}

}  // namespace gannet::xrce
