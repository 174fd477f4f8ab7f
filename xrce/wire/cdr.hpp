// Bounds-checked CDR over a caller's bytes. An error sticks, so one test at the end is enough.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <type_traits>

namespace gannet::xrce {

using Bytes = std::span<const std::byte>;

// The text of the standard, or what eProsima's client sends and expects.
enum class Dialect : std::uint8_t { standard, eprosima };

struct Encoding {
  // The standard uses XCDR2. eProsima uses XCDR1, which aligns to 8 and has no length headers.
  Dialect dialect = Dialect::standard;
  bool little_endian = std::endian::native == std::endian::little;

  constexpr bool xcdr2() const { return dialect == Dialect::standard; }
  constexpr bool native() const {
    return little_endian == (std::endian::native == std::endian::little);
  }
  friend constexpr bool operator==(const Encoding&, const Encoding&) = default;
};

template <class T>
concept Scalar = std::is_arithmetic_v<T> || std::is_enum_v<T>;

// What both directions share.
class Cursor {
 public:
  bool ok() const { return ok_; }
  void fail() { ok_ = false; }
  std::size_t position() const { return position_; }
  const Encoding& encoding() const { return encoding_; }
  // Makes alignment count from `origin`, and returns where it counted from before.
  std::size_t align_from(std::size_t origin) {
    const std::size_t before = origin_;
    origin_ = origin;
    return before;
  }

 protected:
  explicit Cursor(Encoding encoding) : encoding_(encoding) {}
  std::size_t padding(std::size_t size) const {
    const std::size_t most = encoding_.xcdr2() ? 4 : 8;
    return (origin_ - position_) & ((size < most ? size : most) - 1);
  }

  std::size_t position_ = 0;
  std::size_t origin_ = 0;
  Encoding encoding_;
  bool ok_ = true;
};

// Past the end of its buffer it goes on counting, so an Encoder without a buffer measures.
class Encoder : public Cursor {
 public:
  explicit Encoder(std::span<std::byte> buffer = {}, Encoding encoding = {})
      : Cursor(encoding), buffer_(buffer) {}

  bool fits() const { return position_ <= buffer_.size(); }
  // Empty unless everything was valid and fitted.
  Bytes written() const { return ok_ && fits() ? buffer_.first(position_) : Bytes{}; }

  void align(std::size_t size);
  void bytes(Bytes bytes);
  // `count` values of `size` bytes each, in the host's byte order.
  void scalars(const void* values, std::size_t size, std::size_t count);
  template <Scalar T>
  void field(const T& value) {
    scalars(&value, sizeof value, 1);
  }
  void field(std::string_view text);
  void field(Bytes sequence);

  // Leaves room for a 32-bit value that `fill` sets later.
  std::size_t placeholder();
  void fill(std::size_t placeholder, std::uint32_t value);
  // The same with the number of bytes written since.
  void fill_length(std::size_t placeholder, std::uint32_t flags = 0) {
    fill(placeholder, static_cast<std::uint32_t>(position_ - placeholder - 4) | flags);
  }

 private:
  std::byte* advance(std::size_t size);

  std::span<std::byte> buffer_;
};

// What it gives out as views points into its input. After an error, every value reads as zero.
class Decoder : public Cursor {
 public:
  explicit Decoder(Bytes input, Encoding encoding = {})
      : Cursor(encoding), input_(input.data()), end_(input.size()) {}

  std::size_t remaining() const { return ok_ ? end_ - position_ : 0; }

  void align(std::size_t size) { bytes(padding(size)); }
  Bytes bytes(std::size_t size);
  Bytes rest() { return bytes(remaining()); }
  void scalars(void* values, std::size_t size, std::size_t count);
  template <Scalar T>
  void field(T& value) {
    scalars(&value, sizeof value, 1);
  }
  void field(bool& value);
  void field(std::string_view& text);
  void field(Bytes& sequence) { sequence = bytes(read<std::uint32_t>()); }
  template <class T>
  T read() {
    T value{};
    field(value);
    return value;
  }

  // Confines reading to the next `size` bytes. `leave`, given the result, skips what is left of
  // them.
  std::size_t enter(std::size_t size);
  void leave(std::size_t outer_end);

 private:
  const std::byte* input_;
  std::size_t end_;
};

}  // namespace gannet::xrce
