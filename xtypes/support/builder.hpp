// Writes a sample as XCDR straight into a buffer, such as a loan, with no sample object.
//
//   gannet::Builder<Image> image(buffer, representation);
//   image.height(480).width(640);
//   image.build_header().frame_id("camera");
//   std::span<std::uint8_t> pixels = image.build_data(640 * 480);
//   gannet::BuildResult result = image.finish();
//
// Members are set in order of declaration, and those passed over get their defaults. After the
// first mistake every call does nothing, spans are empty, and `finish` names the mistake.
#pragma once

#include "xtypes/cdr/codecs.hpp"

namespace gannet {

// Why a builder has no sample.
enum class BuildError : std::uint8_t {
  none,
  no_room,        // the buffer is too small
  invalid_value,  // beyond a bound or a range, or no literal of its enum
  out_of_order,   // set twice, after a later member, or as a second case of a union
  closed,         // through a builder that is finished, moved from, or left for an outer one
  too_deep,       // nested beyond 64 levels
  misaligned,     // the buffer does not start at a multiple of 4
  unsupported,    // the representation is not XCDR1 or XCDR2
};

// What `finish` returns. True if the buffer holds a whole sample.
struct BuildResult {
  BuildError error = BuildError::none;    // the first that arose
  std::string_view member;                // where the error arose; it lives as long as the program
  std::size_t size = 0;                   // of the body
  xtypes::Encapsulation encapsulation{};  // of the body

  explicit operator bool() const noexcept { return error == BuildError::none; }
  // The member and the error, for people.
  std::string message() const;
};

// An 8-byte number, which XCDR2 aligns to only 4 bytes. It converts to and from a `T`.
template <class T>
class alignas(4) Unaligned {
 public:
  Unaligned& operator=(T value) noexcept {
    std::memcpy(bytes_.data(), &value, sizeof value);
    return *this;
  }
  operator T() const noexcept { return std::bit_cast<T>(bytes_); }

 private:
  std::array<std::byte, sizeof(T)> bytes_;
};

}  // namespace gannet

namespace gannet::xtypes::cdr {

class BuildState;
struct Field;
struct Shape;

// A discriminator as the model has it.
template <class T>
constexpr std::int64_t label(T discriminator) noexcept {
  if constexpr (std::is_same_v<T, char>) {
    return static_cast<unsigned char>(discriminator);
  } else {
    return static_cast<std::int64_t>(discriminator);
  }
}

// Names an open aggregate or collection. The serial tells it from a later one at the same depth.
struct BuildHandle {
  BuildState* state = nullptr;
  std::uint32_t depth = 0;
  std::uint32_t serial = 0;
};

// All that a Builder and its nested builders know. `index` is that of a field of the handle's
// shape, and is ignored in a collection.
class BuildState {
 public:
  BuildState(const TypeSupport& generated, std::span<std::byte> body,
             Representation representation) noexcept;
  BuildState(BuildState&& other) noexcept : out_({}, {}) { *this = std::move(other); }
  BuildState& operator=(BuildState&& other) noexcept;

  // The short way, for a member that has no header: one that is not optional, in a structure that
  // is not mutable. After `arrive`, the caller writes to `out` or calls `enter`.
  GANNET_CDR_INLINE bool arrive(BuildHandle handle, std::uint32_t index) noexcept {
    if ((active_ != handle.serial || next_ != index) && !step_to(handle, index)) return false;
    next_ = index + 1;
    return true;
  }
  Writer& out() noexcept { return out_; }
  BuildHandle enter(std::uint32_t index) noexcept;
  void refuse(std::uint32_t index) noexcept;
  BuildHandle nowhere() noexcept { return {this, UINT32_MAX, UINT32_MAX}; }

  // The writer for a whole value, or null after an error. `end_value` must follow.
  Writer* begin_value(BuildHandle handle, std::size_t index) noexcept;
  void end_value(bool written) noexcept;
  BuildHandle nest(BuildHandle handle, std::size_t index) noexcept;
  // Room for the numbers of a sequence, or of an array, whatever `count` is.
  std::span<std::byte> fill(BuildHandle handle, std::size_t index, std::size_t count) noexcept;
  void choose(BuildHandle handle, std::int64_t label) noexcept;
  BuildResult finish() noexcept;

 private:
  static constexpr std::uint32_t inactive = UINT32_MAX - 1;

  // Trivial, so that only the levels in use cost anything.
  struct OpenValue {
    const Shape* shape;
    const Field* field;  // the one that was begun last
    std::byte* header;
    std::byte* member_value;
    std::uint32_t serial;
    std::uint32_t next;   // `next_`, while another value is open inside
    std::uint32_t whole;  // if not 0, the `next_` at which `close_whole` will do
    // The rest is not set for a value that has `whole`, until `member_value` is.
    std::byte* length;  // of a sequence
    std::byte* member_outer_origin;
    std::int64_t label;
    bool member_extended;
    bool has_label;
  };

  bool fail(BuildError error) noexcept;
  bool check(bool written) noexcept;
  bool return_to(BuildHandle handle) noexcept;
  bool step_to(BuildHandle handle, std::uint32_t index) noexcept;
  bool catch_up(BuildHandle handle, std::size_t index) noexcept;
  const Field* begin(BuildHandle handle, std::size_t index, bool in_place) noexcept;
  bool reach(OpenValue& open, std::size_t index) noexcept;
  bool open_bare(const Shape& shape) noexcept;
  bool open(const Shape& shape) noexcept;
  BuildHandle descend(const Shape& shape) noexcept;
  OpenValue& push(const Shape& shape, std::uint32_t whole) noexcept;
  void pop() noexcept;
  bool close_whole() noexcept;
  bool close() noexcept;
  bool close_all() noexcept;
  bool complete(OpenValue& value) noexcept;
  bool end_member() noexcept;

  Writer out_;
  std::byte* start_ = nullptr;
  BuildResult result_;
  std::uint32_t active_ = inactive;  // the serial of the innermost open value, until an error
  std::uint32_t next_ = 0;  // its first field that may still be set, or its count of elements
  std::uint32_t depth_ = 0;
  std::uint32_t serial_ = 0;
  std::array<OpenValue, 2 * max_nesting> open_;
};

// The names start with an underscore, which those from IDL cannot.
class BuilderBase {
 public:
  explicit BuilderBase(BuildHandle handle) noexcept : _handle(handle) {}

 protected:
  template <class C, class T>
  void _set(std::size_t index, const T& value) const noexcept {
    if (Writer* out = _handle.state->begin_value(_handle, index))
      _handle.state->end_value(C::write(*out, value));
  }
  template <class Part>
  Part _build(std::size_t index, std::size_t count = 0) const noexcept {
    if constexpr (std::is_base_of_v<BuilderBase, Part>) {
      return Part(_handle.state->nest(_handle, index));
    } else {
      using Number = typename Part::element_type;
      const std::span<std::byte> room = _handle.state->fill(_handle, index, count);
      return {reinterpret_cast<Number*>(room.data()), room.size() / sizeof(Number)};
    }
  }

  // The same three for a member without a header.
  template <class C, class T>
  GANNET_CDR_INLINE void _put(std::uint32_t index, const T& value) const noexcept {
    BuildState& state = *_handle.state;
    if (!state.arrive(_handle, index)) return;
    // A structure's codec is a call away, and would read back what the caller has just stored.
    // A builder writes in this host's byte order, so a block fails only for want of room.
    if constexpr (std::is_class_v<T> && C::block_alignment != 0) {
      if (!state.out().block<C::block_alignment, sizeof value>(&value)) state.refuse(index);
    } else if (!C::write(state.out(), value)) {
      state.refuse(index);
    }
  }
  template <class Part>
  GANNET_CDR_INLINE Part _enter(std::uint32_t index) const noexcept {
    BuildState& state = *_handle.state;
    return Part(state.arrive(_handle, index) ? state.enter(index) : state.nowhere());
  }
  template <class Span>
  GANNET_CDR_INLINE Span _claim(std::uint32_t index, std::size_t count,
                                std::uint32_t bound) const noexcept {
    constexpr std::size_t width = sizeof(typename Span::element_type);
    BuildState& state = *_handle.state;
    std::byte* data = nullptr;
    if (!state.arrive(_handle, index)) return {};
    if (state.out().length(count, bound) && state.out().claim<width>(count * width, data)) {
      return {reinterpret_cast<typename Span::pointer>(data), count};
    }
    state.refuse(index);
    return {};
  }

  BuildHandle _handle;
};

// Specialized for each structure and union in NAME.views.hpp.
template <class T>
class NestedBuilder;

// Builds a sequence or an array element by element. `Part` is what builds one element in place.
template <class C, class Argument, class Part = void>
class ListBuilder : public BuilderBase {
 public:
  using BuilderBase::BuilderBase;

  ListBuilder& append(Argument value) noexcept {
    _set<C>(0, value);
    return *this;
  }
  // `count` is for an element that is a sequence of numbers.
  Part build_element(std::size_t count = 0) noexcept
    requires(!std::is_void_v<Part>)
  {
    return _build<Part>(0, count);
  }
};

}  // namespace gannet::xtypes::cdr

namespace gannet {

// What `build_MEMBER()` returns for a structure or union. It refers to its Builder, and is closed
// when a builder further out is used.
using xtypes::cdr::NestedBuilder;

template <class T>
class Builder : public NestedBuilder<T> {
 public:
  explicit Builder(std::span<std::byte> body)
      : Builder(body, xtypes::TopicTraits<T>::support().default_representation()) {}
  Builder(std::span<std::byte> body, xtypes::Representation representation)
      : NestedBuilder<T>(xtypes::cdr::BuildHandle{.state = &state_}),
        state_(xtypes::TopicTraits<T>::support(), body, representation) {}
  // Nested builders stay with the source, and are closed.
  Builder(Builder&& other) noexcept
      : NestedBuilder<T>(xtypes::cdr::BuildHandle{.state = &state_}),
        state_(std::move(other.state_)) {}
  Builder& operator=(Builder&& other) noexcept {
    state_ = std::move(other.state_);
    return *this;
  }

  // Completes the sample with defaults. Only after a result that is true is the buffer a sample.
  [[nodiscard]] BuildResult finish() noexcept { return state_.finish(); }

 private:
  xtypes::cdr::BuildState state_;
};

}  // namespace gannet
