// Reads the members of a serialized sample where they lie.
//
//   gannet::View<Image> image(payload);
//   if (image) use(image.header().frame_id(), image.data());
//
// The constructor checks the whole sample as `deserialize` would, stepping over sequences of
// numbers. Members that the writer's type lacks have their defaults, as do all those of a view that
// is false. A view and all that it returns point into the payload.
#pragma once

#include <iterator>
#include <optional>

#include "xtypes/cdr/codecs.hpp"
#include "xtypes/cdr/defaults.hpp"
#include "xtypes/support/strides.hpp"

namespace gannet::xtypes::cdr {

// A Format in one word. Compilers copy a Format byte by byte, and to read it whole then stalls.
class PackedFormat {
 public:
  PackedFormat() = default;
  PackedFormat(const Format& format) noexcept
      : word_((format.xcdr2 ? 1U : 0U) | (format.swapped ? 2U : 0U) |
              static_cast<std::uint32_t>(format.dialect) << 2) {}
  operator Format() const noexcept {
    return {(word_ & 1) != 0, swapped(), static_cast<Dialect>(word_ >> 2)};
  }
  bool swapped() const noexcept { return (word_ & 2) != 0; }

 private:
  std::uint32_t word_ = 0;
};

// A value to read: in the payload, or with a null position its field's default.
struct Source {
  const Position& position;
  PackedFormat format;
  const Field& field;

  GANNET_CDR_INLINE Reader reader() const {
    return position.at ? Reader(position, format) : read_default(field);
  }
};

struct NumberRun {
  const std::byte* data = nullptr;
  std::size_t count = 0;
};

// The long ways take a Source apart, so that the short ones can keep it in registers.
NumberRun view_any_numbers(const std::byte* at, const std::byte* end, const std::byte* origin,
                           PackedFormat format, const Field& field);

template <std::size_t Width>
GANNET_CDR_INLINE NumberRun view_numbers(const Source& source) {
  const Shape& shape = *source.field.shape;
  const auto [start, end, origin] = source.position;
  const Stepper step{origin, source.format};
  const std::byte* at = start;
  std::uint32_t count = 0;
  if (at && shape.kind == TypeKind::sequence &&
      shape.element.shape->category == Category::primitive && step.word(at, end, count) &&
      (shape.count == 0 || count <= shape.count)) [[likely]] {
    at = count != 0 ? step.block(at, end, Width, count * Width) : nullptr;
    return at ? NumberRun{at - count * Width, count} : NumberRun{};
  }
  return view_any_numbers(start, end, origin, source.format, source.field);
}

std::string_view view_text(const Source& source);
std::wstring view_wide_text(const Source& source);

template <class Result>
GANNET_CDR_INLINE Result view_as(const Source& source) {
  if constexpr (std::is_same_v<Result, std::string_view>) {
    return view_text(source);
  } else if constexpr (std::is_same_v<Result, std::wstring>) {
    return view_wide_text(source);
  } else if constexpr (requires { typename Result::element_type; }) {
    const NumberRun run = view_numbers<sizeof(typename Result::element_type)>(source);
    return {reinterpret_cast<typename Result::pointer>(run.data), run.count};
  } else if constexpr (std::is_class_v<Result> && !std::is_aggregate_v<Result>) {
    return Result(source);
  } else {
    using C = std::conditional_t<
        std::is_enum_v<Result>, Enumeration<Result>,
        std::conditional_t<std::is_class_v<Result>, Bitset<Result>, Primitive<Result>>>;
    Result value{};
    // Two readers, so that the usual one stays in registers.
    if (Reader in(source.position, source.format); source.position.at) [[likely]] {
      C::read(in, value);
    } else {
      Reader defaults = read_default(source.field);
      C::read(defaults, value);
    }
    return value;
  }
}

// Steps through the elements of a collection.
class ElementCursor {
 public:
  ElementCursor() = default;
  explicit ElementCursor(const Source& source);

  std::size_t left() const noexcept { return left_; }
  void advance() noexcept;
  Source key() const noexcept { return {key_, in_.format(), shape_->key}; }
  Source element() const noexcept { return {element_, in_.format(), shape_->element}; }

 private:
  void locate() noexcept;

  Reader in_;
  const Shape* shape_ = nullptr;
  std::uint32_t left_ = 0;
  Position key_;
  Position element_;
};

// The names start with an underscore, which those from IDL cannot.
class AggregateView {
 public:
  // False if the bytes are malformed, or hold a value that this type cannot.
  explicit operator bool() const noexcept { return _valid; }

 protected:
  // `positions` has an entry for each field of a structure, or one for a union's case.
  void _open(const TypeSupport& generated, const Payload& payload,
             std::span<Position> positions) noexcept;
  void _open(const Source& source, std::span<Position> positions);
  // The short ways, in this host's byte order. If false, `_open` must follow.
  template <class Strides>
  GANNET_CDR_INLINE bool _stride(const TypeSupport& generated, const Payload& payload,
                                 Position* positions) noexcept {
    const std::byte* const body = payload.body.data();
    return _find_format(generated, payload) &&
           _stride<Strides>({body, body + payload.body.size(), body}, positions);
  }
  template <class Strides>
  GANNET_CDR_INLINE bool _stride(const Source& source, Position* positions) noexcept {
    _shape = source.field.shape;
    _format = source.format;
    return _stride<Strides>(source.position, positions);
  }
  Source _source(std::size_t index, const Position& position) const noexcept {
    return {position, _format, _shape->fields[index]};
  }
  bool _selects(std::size_t index) const noexcept { return _selected == &_shape->fields[index]; }

  std::int64_t _label = 0;

 private:
  bool _find_format(const TypeSupport& generated, const Payload& payload) noexcept;
  template <class Strides>
  GANNET_CDR_INLINE bool _stride(const Position& start, Position* positions) noexcept {
    return _valid = !_format.swapped() && start.at &&
                    Strides::pass({start.origin, {.xcdr2 = Format(_format).xcdr2}}, start.at,
                                  start.end, positions) != nullptr;
  }
  void _walk(Reader in, bool check, std::span<Position> positions) noexcept;

  const Shape* _shape = nullptr;
  const Field* _selected = nullptr;
  PackedFormat _format;
  bool _valid = false;
};

template <std::size_t Count, class Strides = void>
class MembersView : public AggregateView {
 protected:
  MembersView(const TypeSupport& generated, const Payload& payload) noexcept {
    if constexpr (!std::is_void_v<Strides>) {
      if (_stride<Strides>(generated, payload, _positions.data())) return;
    }
    _open(generated, payload, _positions);
  }
  explicit MembersView(const Source& source) {
    if constexpr (!std::is_void_v<Strides>) {
      if (!_stride<Strides>(source, _positions.data())) [[unlikely]]
        *this = _opened(source.position.at, source.position.end, source.position.origin,
                        source.format, source.field);
    } else {
      _open(source, _positions);
    }
  }

  template <class Result>
  Result _member(std::size_t index) const {
    return view_as<Result>(_source(index, _positions[index]));
  }
  template <class Result>
  std::optional<Result> _optional(std::size_t index) const {
    return _positions[index].at ? std::optional(_member<Result>(index)) : std::nullopt;
  }
  template <class Result>
  std::optional<Result> _case(std::size_t index) const {
    return _selects(index) ? std::optional(view_as<Result>(_source(index, _positions[0])))
                           : std::nullopt;
  }

 private:
  MembersView() noexcept {}
  // By value, so that the short way's view can stay in registers, and its unused members vanish.
  [[gnu::noinline]] static MembersView _opened(const std::byte* at, const std::byte* end,
                                               const std::byte* origin, PackedFormat format,
                                               const Field& field) {
    MembersView view;
    view._open({{at, end, origin}, format, field}, view._positions);
    return view;
  }

  // In a union, to leave it to _open: clearing it first would take as long as filling it.
  union {
    std::array<Position, Count> _positions;
  };
};

}  // namespace gannet::xtypes::cdr

namespace gannet {

// A sequence or an array of numbers wider than a byte, which may be misaligned or in the other byte
// order. Arrays of several dimensions are seen as one row.
template <class T>
class NumberView {
 public:
  // Yields the numbers by value, in this host's byte order.
  class Iterator {
   public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = T;
    using difference_type = std::ptrdiff_t;
    using pointer = void;
    using reference = T;

    Iterator() = default;
    Iterator(const std::byte* at, bool swapped) noexcept : at_(at), swapped_(swapped) {}
    T operator*() const noexcept { return xtypes::cdr::load<T>(at_, swapped_); }
    Iterator& operator++() noexcept { return at_ += sizeof(T), *this; }
    Iterator operator++(int) noexcept { return {std::exchange(at_, at_ + sizeof(T)), swapped_}; }
    bool operator==(const Iterator&) const = default;

   private:
    const std::byte* at_ = nullptr;
    bool swapped_ = false;
  };

  explicit NumberView(const xtypes::cdr::Source& source)
      : run_(xtypes::cdr::view_numbers<sizeof(T)>(source)),
        swapped_(source.position.at && source.format.swapped()) {}

  // The number of elements.
  std::size_t size() const noexcept { return run_.count; }
  // Whether there is none.
  bool empty() const noexcept { return run_.count == 0; }
  Iterator begin() const noexcept { return at_index(0); }
  Iterator end() const noexcept { return at_index(size()); }
  // Throws std::out_of_range.
  T operator[](std::size_t index) const {
    if (index >= size()) throw std::out_of_range("the index is beyond the view's elements");
    return *at_index(index);
  }
  // The numbers as they lie, if they are aligned and in this host's byte order.
  std::optional<std::span<const T>> span() const noexcept {
    if (swapped_ || reinterpret_cast<std::uintptr_t>(run_.data) % alignof(T) != 0)
      return std::nullopt;
    return std::span(reinterpret_cast<const T*>(run_.data), size());
  }

 private:
  Iterator at_index(std::size_t index) const noexcept {
    return {run_.data + index * sizeof(T), swapped_};
  }

  xtypes::cdr::NumberRun run_;
  bool swapped_;
};

// Any other sequence or array, or with `Key` a map, whose elements are then pairs. An element is
// reached by stepping over those before it.
template <class Element, class Key = void>
class ListView {
 public:
  // Steps through the elements where they lie.
  class Iterator {
   public:
    using iterator_category = std::forward_iterator_tag;
    using value_type = std::conditional_t<std::is_void_v<Key>, Element, std::pair<Key, Element>>;
    using difference_type = std::ptrdiff_t;
    using pointer = void;
    using reference = value_type;

    Iterator() = default;
    explicit Iterator(const xtypes::cdr::ElementCursor& cursor) noexcept : cursor_(cursor) {}
    value_type operator*() const {
      if constexpr (std::is_void_v<Key>) {
        return xtypes::cdr::view_as<Element>(cursor_.element());
      } else {
        return {xtypes::cdr::view_as<Key>(cursor_.key()),
                xtypes::cdr::view_as<Element>(cursor_.element())};
      }
    }
    Iterator& operator++() noexcept { return cursor_.advance(), *this; }
    Iterator operator++(int) noexcept {
      Iterator before = *this;
      cursor_.advance();
      return before;
    }
    bool operator==(const Iterator& other) const noexcept {
      return cursor_.left() == other.cursor_.left();
    }

   private:
    xtypes::cdr::ElementCursor cursor_;
  };

  explicit ListView(const xtypes::cdr::Source& source) : first_(source) {}

  // The number of elements.
  std::size_t size() const noexcept { return first_.left(); }
  // Whether there is none.
  bool empty() const noexcept { return size() == 0; }
  Iterator begin() const noexcept { return Iterator(first_); }
  Iterator end() const noexcept { return {}; }
  // Throws std::out_of_range.
  auto operator[](std::size_t index) const {
    if (index >= size()) throw std::out_of_range("the index is beyond the view's elements");
    Iterator found = begin();
    while (index-- > 0) ++found;
    return *found;
  }

 private:
  xtypes::cdr::ElementCursor first_;
};

// The entries of a map, where they lie.
template <class Key, class Element>
using MapView = ListView<Element, Key>;

}  // namespace gannet
