// The codecs that generated code composes, as `Sequence<String<8>, 4>`. Each has:
//
//   Value         the C++ type
//   write, read   as Writer and Reader define success
//   check         does what `read` does to the Reader, and keeps no value; a scalar needs none
//   size          at least what `write` takes in any format, padding included
//   reset         gives the default value, and keeps capacity
//
// and the constants of CodecTraits. `Codec<T>` is the codec of a generated structure or union.
#pragma once

#include <array>
#include <map>
#include <vector>

#include "xtypes/cdr/reader.hpp"
#include "xtypes/cdr/writer.hpp"
#include "xtypes/support/external.hpp"
#include "xtypes/support/generated.hpp"

namespace gannet::xtypes::cdr {

// Padding and a length or a DHEADER, at worst.
inline constexpr std::size_t word_overhead = 7;

template <class C>
GANNET_CDR_INLINE bool check_value(Reader& in) noexcept {
  if constexpr (requires { C::check(in); }) {
    return C::check(in);
  } else {
    typename C::Value
        value{};  // NOLINT(bugprone-invalid-enum-default-initialization): read sets it
    return C::read(in, value);
  }
}

template <class T>
struct Scalar : CodecTraits<T> {
  static constexpr std::size_t min_size = std::is_same_v<T, wchar_t> ? 2 : sizeof(T);
  static constexpr unsigned length_code = length_code_of_scalar(min_size);

  static constexpr std::size_t size(Nesting&, const T&) noexcept { return 2 * sizeof(T) - 1; }
  static void reset(T& value) noexcept { value = {}; }
};

template <class T>
struct Primitive : Scalar<T> {
  static constexpr Category category = Category::primitive;
  static constexpr bool is_number =
      !std::is_same_v<T, bool> && !std::is_same_v<T, wchar_t> && !std::is_same_v<T, long double>;
  static constexpr std::size_t block_alignment = is_number ? sizeof(T) : 0;

  GANNET_CDR_INLINE static bool write(Writer& out, T value) noexcept { return out.put(value); }
  GANNET_CDR_INLINE static bool read(Reader& in, T& value) noexcept { return in.get(value); }
};

template <class T>
struct Bitmask : Primitive<T> {
  static constexpr Category category = Category::enumerated;
};

template <class E>
struct Enumeration : Scalar<E> {
  using Holder = std::underlying_type_t<E>;
  static constexpr Category category = Category::enumerated;

  GANNET_CDR_INLINE static bool write(Writer& out, E value) noexcept {
    return Codec<E>::has(static_cast<Holder>(value)) && out.put(static_cast<Holder>(value));
  }
  GANNET_CDR_INLINE static bool read(Reader& in, E& value) noexcept {
    Holder number = 0;
    if (!in.get(number)) return false;
    if (Codec<E>::has(number)) [[likely]] {
      value = static_cast<E>(number);
    } else {
      reset(value);
      in.rejected = true;
    }
    return true;
  }
  static void reset(E& value) noexcept { value = Codec<E>::default_value; }
};

template <class B>
struct Bitset : CodecTraits<B> {
  using Holder = typename Codec<B>::Holder;
  static constexpr std::size_t min_size = sizeof(Holder);
  static constexpr unsigned length_code = length_code_of_scalar(min_size);

  static bool write(Writer& out, const B& value) noexcept { return out.put(Codec<B>::pack(value)); }
  static bool read(Reader& in, B& value) noexcept {
    Holder bits = 0;
    if (!in.get(bits)) return false;
    Codec<B>::unpack(bits, value);
    return true;
  }
  static constexpr std::size_t size(Nesting&, const B&) noexcept { return 2 * sizeof(Holder) - 1; }
  static void reset(B& value) noexcept { value = {}; }
};

// Strings, sequences and maps.
template <class Container>
struct Growing : CodecTraits<Container> {
  static constexpr std::size_t min_size = 4;
  static constexpr unsigned length_code = length_is_first_word;

  static void reset(Container& value) noexcept { value.clear(); }
};

// A bound of 0 is none. `Trim` is @try_construct(TRIM).
template <std::uint32_t Bound = 0, bool Trim = false>
struct String : Growing<std::string> {
  GANNET_CDR_INLINE static bool write(Writer& out, std::string_view value) noexcept {
    return out.text(value, Bound);
  }
  GANNET_CDR_INLINE static bool read(Reader& in, std::string& value) {
    std::string_view text;
    if (!in.text(text, Bound, Trim)) return false;
    // A reused sample tends to get names of the same length again.
    if (value.size() == text.size()) {
      copy_bytes(value.data(), text.data(), text.size());
    } else {
      value.assign(text.data(), text.size());
    }
    return true;
  }
  GANNET_CDR_INLINE static bool check(Reader& in) noexcept {
    std::string_view text;
    return in.text(text, Bound, Trim);
  }
  static std::size_t size(Nesting&, const std::string& value) noexcept {
    return word_overhead + value.size() + 1;
  }
};

template <std::uint32_t Bound = 0, bool Trim = false>
struct WideString : Growing<std::wstring> {
  static bool write(Writer& out, std::wstring_view value) noexcept {
    return out.wide_text(value, Bound);
  }
  static bool read(Reader& in, std::wstring& value) { return in.wide_text(&value, Bound, Trim); }
  static bool check(Reader& in) noexcept { return in.wide_text(nullptr, Bound, Trim); }
  static std::size_t size(Nesting&, const std::wstring& value) noexcept {
    return word_overhead + 4 * value.size();
  }
};

// Whether a collection of such elements has a DHEADER in XCDR2.
constexpr bool is_delimited(Category element, Category key, Dialect dialect) {
  if (rules_of(dialect).bare_scalar_collections) return element == Category::composite;
  return element != Category::primitive || key != Category::primitive;
}

template <class C, Category Key = Category::primitive>
GANNET_CDR_INLINE bool begin_collection(Writer& out, std::byte*& header) noexcept {
  return !is_delimited(C::category, Key, Dialect::standard) || out.begin_delimited(header);
}
template <class C, Category Key = Category::primitive>
GANNET_CDR_INLINE bool begin_collection(Reader& in, Frame& frame) noexcept {
  return !is_delimited(C::category, Key, in.format().dialect) || in.begin_delimited(frame);
}

// Whether elements can be copied as one block. Foreign byte order is mended only in numbers.
template <class C>
GANNET_CDR_INLINE bool copies_as_block(const Format& format) noexcept {
  return C::category != Category::composite || !format.swapped;
}

// The size of each element where no padding comes between them, and otherwise 0. A `wchar`, the one
// primitive of two bytes that is no block, takes four in ROS 2.
template <class C>
inline constexpr std::size_t even_size = C::block_alignment != 0 ? sizeof(typename C::Value)
                                         : C::category == Category::composite ? 0
                                         : C::min_size == 2                   ? 4
                                                                              : C::min_size;

template <class C>
GANNET_CDR_INLINE bool check_elements(Reader& in, std::size_t count) noexcept {
  constexpr std::size_t alignment =
      std::is_same_v<C, Primitive<long double>> ? 8 : C::block_alignment;
  if constexpr (alignment != 0) {
    const std::byte* skipped = nullptr;
    return count == 0 || in.take(alignment, count * sizeof(typename C::Value), skipped);
  } else {
    for (; count > 0; --count) {
      if (!check_value<C>(in)) return false;
    }
    return true;
  }
}

// Reads past the elements beyond a bound, which no longer matter to the sample.
template <class... Parts>
[[gnu::noinline]] bool drop_elements(Reader& in, const Frame& frame, std::uint32_t count) noexcept {
  if (frame.outer_end) return true;
  const bool was_rejected = in.rejected;
  if constexpr (sizeof...(Parts) == 1) {
    if (!check_elements<Parts...>(in, count)) return false;
  } else {
    for (; count > 0; --count) {
      if (!(check_value<Parts>(in) && ...)) return false;
    }
  }
  in.rejected = was_rejected;
  return true;
}

template <class C, std::uint32_t Bound = 0, bool Trim = false>
struct Sequence : Growing<std::vector<typename C::Value>> {
  using Element = typename C::Value;
  static constexpr unsigned length_code = C::category == Category::primitive
                                              ? length_code_of_primitives(C::min_size)
                                              : length_is_first_word;

  template <class Range>
  GANNET_CDR_INLINE static bool write(Writer& out, const Range& value) noexcept {
    std::byte* header = nullptr;
    if (!begin_collection<C>(out, header) || !out.length(value.size(), Bound)) return false;
    if constexpr (C::block_alignment != 0) {
      if (copies_as_block<C>(out.format())) {
        return out.numbers<C::block_alignment>(value.data(), value.size() * sizeof(Element)) &&
               out.end_delimited(header);
      }
    }
    for (const Element& element : value) {
      if (!C::write(out, element)) return false;
    }
    return out.end_delimited(header);
  }

  GANNET_CDR_INLINE static bool read(Reader& in, std::vector<Element>& value) {
    Frame frame;
    std::uint32_t count = 0;
    if (!open(in, frame, count)) return false;
    const std::uint32_t kept = in.within(count, Bound, Trim);
    if (value.size() != kept) value.resize(kept);
    return read_elements(in, value) && close(in, frame, count - kept);
  }
  GANNET_CDR_INLINE static bool check(Reader& in) noexcept {
    Frame frame;
    std::uint32_t count = 0;
    if (!open(in, frame, count)) return false;
    const std::uint32_t kept = in.within(count, Bound, Trim);
    return check_elements<C>(in, kept) && close(in, frame, count - kept);
  }

  static std::size_t size(Nesting& nesting, const std::vector<Element>& value) noexcept {
    std::size_t total = word_overhead + (C::category == Category::primitive ? 0 : 4);
    if constexpr (even_size<C> != 0) {
      return total + (even_size<C> > 4 ? 4 : 0) + value.size() * even_size<C>;
    } else {
      for (const Element& element : value) total += C::size(nesting, element);
      return total;
    }
  }

 private:
  GANNET_CDR_INLINE static bool open(Reader& in, Frame& frame, std::uint32_t& count) noexcept {
    return begin_collection<C>(in, frame) && in.length(count, C::min_size) &&
           (C::block_alignment != 0 || in.afford(count, sizeof(Element)));
  }
  GANNET_CDR_INLINE static bool close(Reader& in, const Frame& frame,
                                      [[maybe_unused]] std::uint32_t excess) noexcept {
    if constexpr (Bound != 0) {
      if (excess != 0 && !drop_elements<C>(in, frame, excess)) return false;
    }
    return in.end_delimited(frame);
  }
  GANNET_CDR_INLINE static bool read_elements(Reader& in, std::vector<Element>& value) {
    if constexpr (C::block_alignment != 0) {
      if (copies_as_block<C>(in.format()))
        return in.numbers<C::block_alignment>(value.data(), value.size() * sizeof(Element));
    }
    for (auto&& element : value) {
      if constexpr (std::is_same_v<Element, bool>) {
        bool flag = false;
        if (!C::read(in, flag)) return false;
        element = flag;
      } else if (!C::read(in, element)) {
        return false;
      }
    }
    return true;
  }
};

// The elements of an array, without its DHEADER.
template <class C, std::size_t... Dimensions>
struct Rows : C {};

template <class C, std::size_t First, std::size_t... Rest>
struct Rows<C, First, Rest...> {
  using Row = Rows<C, Rest...>;
  using Value = std::array<typename Row::Value, First>;

  static bool write(Writer& out, const Value& value) noexcept {
    for (const auto& row : value) {
      if (!Row::write(out, row)) return false;
    }
    return true;
  }
  static bool read(Reader& in, Value& value) {
    for (auto& row : value) {
      if (!Row::read(in, row)) return false;
    }
    return true;
  }
  static std::size_t size(Nesting& nesting, const Value& value) noexcept {
    std::size_t total = 0;
    for (const auto& row : value) total += Row::size(nesting, row);
    return total;
  }
  static void reset(Value& value) {
    for (auto& row : value) Row::reset(row);
  }
};

template <class C, std::size_t... Dimensions>
struct Array : CodecTraits<typename Rows<C, Dimensions...>::Value> {
  using Elements = Rows<C, Dimensions...>;
  using Value = typename Elements::Value;
  static constexpr bool of_primitives = C::category == Category::primitive;
  static constexpr std::size_t min_size = C::category == Category::composite
                                              ? (C::min_size == 0 ? 0 : 1)
                                              : (C::min_size * ... * Dimensions);
  static constexpr unsigned length_code = of_primitives ? length_follows : length_is_first_word;
  static constexpr std::size_t block_alignment = of_primitives ? C::block_alignment : 0;

  GANNET_CDR_INLINE static bool write(Writer& out, const Value& value) noexcept {
    std::byte* header = nullptr;
    if (!begin_collection<C>(out, header)) return false;
    if constexpr (C::block_alignment != 0) {
      if (out.block<C::block_alignment, sizeof(Value)>(&value)) return out.end_delimited(header);
    }
    return Elements::write(out, value) && out.end_delimited(header);
  }
  GANNET_CDR_INLINE static bool read(Reader& in, Value& value) {
    Frame frame;
    if (!begin_collection<C>(in, frame)) return false;
    if constexpr (C::block_alignment != 0) {
      if (in.block<C::block_alignment, sizeof(Value)>(&value)) return in.end_delimited(frame);
    }
    // At -O3, GCC 12 unrolls a loop over bytes and then warns of a store past their end.
    if constexpr (block_alignment == 1) {
      return in.numbers<1>(&value, sizeof(Value));
    } else {
      return Elements::read(in, value) && in.end_delimited(frame);
    }
  }
  GANNET_CDR_INLINE static bool check(Reader& in) noexcept {
    Frame frame;
    return begin_collection<C>(in, frame) && check_elements<C>(in, (Dimensions * ...)) &&
           in.end_delimited(frame);
  }
  static std::size_t size(Nesting& nesting, const Value& value) noexcept {
    if constexpr (even_size<C> != 0) {
      return 2 * word_overhead + (even_size<C> * ... * Dimensions);
    } else {
      return word_overhead + Elements::size(nesting, value);
    }
  }
  static void reset(Value& value) { Elements::reset(value); }
};

template <class K, class C, std::uint32_t Bound = 0, bool Trim = false>
struct Map : Growing<std::map<typename K::Value, typename C::Value>> {
  using Value = std::map<typename K::Value, typename C::Value>;
  static constexpr unsigned length_code = is_delimited(C::category, K::category, Dialect::standard)
                                              ? length_is_first_word
                                              : length_follows;

  static bool write(Writer& out, const Value& value) noexcept {
    std::byte* header = nullptr;
    if (!begin_collection<C, K::category>(out, header) || !out.length(value.size(), Bound))
      return false;
    for (const auto& entry : value) {
      if (!K::write(out, entry.first) || !C::write(out, entry.second)) return false;
    }
    return out.end_delimited(header);
  }

  // Of entries with one key the last stands.
  static bool read(Reader& in, Value& value) {
    Frame frame;
    std::uint32_t count = 0;
    if (!open(in, frame, count)) return false;
    const std::uint32_t kept = in.within(count, Bound, Trim);
    // The old nodes are filled again, so that a reused sample allocates nothing.
    Value spare;
    spare.swap(value);
    for (std::uint32_t i = 0; i < kept; ++i) {
      auto node = spare.extract(spare.empty() ? spare.try_emplace({}).first : spare.begin());
      if (!K::read(in, node.key()) || !C::read(in, node.mapped())) return false;
      value.erase(node.key());
      value.insert(value.end(), std::move(node));
    }
    return close(in, frame, count - kept);
  }
  static bool check(Reader& in) noexcept {
    Frame frame;
    std::uint32_t count = 0;
    if (!open(in, frame, count)) return false;
    const std::uint32_t kept = in.within(count, Bound, Trim);
    for (std::uint32_t i = 0; i < kept; ++i) {
      if (!check_value<K>(in) || !check_value<C>(in)) return false;
    }
    return close(in, frame, count - kept);
  }

  static std::size_t size(Nesting& nesting, const Value& value) noexcept {
    std::size_t total = word_overhead + 4;
    for (const auto& entry : value)
      total += K::size(nesting, entry.first) + C::size(nesting, entry.second);
    return total;
  }

 private:
  static bool open(Reader& in, Frame& frame, std::uint32_t& count) noexcept {
    return begin_collection<C, K::category>(in, frame) &&
           in.length(count, K::min_size + C::min_size) &&
           in.afford(count, sizeof(typename Value::value_type));
  }
  static bool close(Reader& in, const Frame& frame,
                    [[maybe_unused]] std::uint32_t excess) noexcept {
    if constexpr (Bound != 0) {
      if (excess != 0 && !drop_elements<K, C>(in, frame, excess)) return false;
    }
    return in.end_delimited(frame);
  }
};

// A codec that is `C` on the wire but is never copied as a block.
template <class C, class T = typename C::Value>
struct Wrapper : CodecTraits<T> {
  static constexpr Category category = C::category;
  static constexpr std::size_t min_size = C::min_size;
  static constexpr unsigned length_code = C::length_code;
};

// @external.
template <class C>
struct Boxed : Wrapper<C, External<typename C::Value>> {
  using Value = External<typename C::Value>;

  static bool write(Writer& out, const Value& value) noexcept { return C::write(out, *value); }
  static bool read(Reader& in, Value& value) {
    return in.afford(1, sizeof(typename C::Value)) && C::read(in, *value);
  }
  static bool check(Reader& in) noexcept {
    return in.afford(1, sizeof(typename C::Value)) && check_value<C>(in);
  }
  static std::size_t size(Nesting& nesting, const Value& value) noexcept {
    return C::size(nesting, *value);
  }
  static void reset(Value& value) {
    if (value.allocated()) C::reset(*value);
  }
};

// @try_construct(USE_DEFAULT).
template <class C>
struct OrDefault : C {
  static constexpr std::size_t block_alignment = 0;

  static bool read(Reader& in, typename C::Value& value) {
    const bool was_rejected = std::exchange(in.rejected, false);
    if (!C::read(in, value)) return false;
    if (std::exchange(in.rejected, was_rejected)) C::reset(value);
    return true;
  }
  static bool check(Reader& in) noexcept {
    const bool was_rejected = std::exchange(in.rejected, false);
    if (!check_value<C>(in)) return false;
    in.rejected = was_rejected;
    return true;
  }
};

// @default, @min, @max and @range, which `R`, a generated Rules, spells out.
template <class C, class R>
struct Ruled : C {
  static constexpr std::size_t block_alignment = 0;

  template <class T>
  GANNET_CDR_INLINE static bool write(Writer& out, const T& value) noexcept {
    return R::allows(value) && C::write(out, value);
  }
  GANNET_CDR_INLINE static bool read(Reader& in, typename C::Value& value) {
    if (!C::read(in, value)) return false;
    in.rejected |= !R::allows(value);
    return true;
  }
  static void reset(typename C::Value& value) { R::reset(value); }
};

}  // namespace gannet::xtypes::cdr
