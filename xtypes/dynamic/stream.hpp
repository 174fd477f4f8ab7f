// The XCDR stream (XTypes 7.4.3) under everything that interprets a type at run time: the dynamic
// codec, the filters and the TypeObjects.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <string_view>
#include <vector>

#include "xtypes/support/payload.hpp"

namespace gannet::xtypes {

class LongDoubleSource;

struct StreamFormat {
  bool version2 = true;
  std::endian order = std::endian::little;
  Dialect dialect = Dialect::standard;
  bool ros2 = false;  // in XCDR1 its wide characters are those of Fast DDS 2, under any vendor
  // Without one, a dialect's native `long double` is taken to be this processor's.
  LongDoubleSource* long_doubles = nullptr;

  // Of an XCDR payload.
  static StreamFormat of(const Payload& payload) noexcept {
    const auto code = static_cast<unsigned>(payload.encapsulation);
    return {code >= static_cast<unsigned>(Encapsulation::cdr2_big),
            (code & 1) != 0 ? std::endian::little : std::endian::big, payload.dialect};
  }
  const DialectRules& rules() const noexcept { return rules_of(dialect); }
  bool terminates_wide_strings() const noexcept {
    return rules().legacy_wide_strings && !version2 && !ros2;
  }
  bool long_wide_characters() const noexcept {
    return rules().long_wide_characters || (!version2 && (ros2 || rules().legacy_wide_strings));
  }
  bool wide_strings_count_bytes() const noexcept {
    return !long_wide_characters() && !rules().wide_strings_count_units;
  }
  bool swapped() const noexcept { return order != std::endian::native; }
  std::size_t padding(std::size_t offset, std::size_t width) const noexcept {
    return (0 - offset) & (std::min<std::size_t>(width, version2 ? 4 : 8) - 1);
  }
};

// Copies `count` numbers of `width` bytes each.
void copy_numbers(void* to, const void* from, std::size_t count, std::size_t width,
                  bool swap) noexcept;

class StreamWriter {
 public:
  // Replaces the vector's content.
  explicit StreamWriter(std::vector<std::byte>& growing, StreamFormat format = {})
      : format_(format), growing_(&growing) {
    growing.clear();
  }
  // Counts on beyond the end of `fixed`, so that an empty span measures.
  StreamWriter(std::span<std::byte> fixed, StreamFormat format) : format_(format), room_(fixed) {}

  const StreamFormat& format() const noexcept { return format_; }
  std::size_t size() const noexcept { return size_; }
  // Where alignment counts from.
  std::size_t origin = 0;

  void align(std::size_t width);
  void numbers(const void* values, std::size_t count, std::size_t width);
  void bytes(std::span<const std::byte> values) { numbers(values.data(), values.size(), 1); }
  template <class Number>
  void put(Number value) {
    numbers(&value, 1, sizeof value);
  }
  void string(std::string_view text);

  // Overwrites a number that was written before.
  template <class Number>
  void patch(std::size_t offset, Number value) noexcept {
    if (offset + sizeof value > room_.size()) return;
    copy_numbers(room_.data() + offset, &value, 1, sizeof value, format_.swapped());
  }
  // Makes `count` bytes of room at `offset`, moving what follows.
  void insert(std::size_t offset, std::size_t count);

  // Writes what `content` does behind its length, as for a DHEADER.
  template <class Content>
  void delimited(Content&& content) {
    put<std::uint32_t>(0);
    const std::size_t start = size_;
    content();
    patch(start - 4, static_cast<std::uint32_t>(size_ - start));
  }

 private:
  std::byte* extend(std::size_t count);

  StreamFormat format_;
  std::vector<std::byte>* growing_ = nullptr;
  std::span<std::byte> room_;
  std::size_t size_ = 0;
};

// What precedes a member of a mutable type, or an optional one in XCDR1.
struct MemberHeader {
  std::uint32_t id = 0;
  bool must_understand = false;
  std::size_t size = 0;
};

// Never reads out of bounds. After the first failure it is at its end, and gives zeros.
class StreamReader {
 public:
  // The surroundings of a nested region.
  struct Outside {
    std::size_t end;
    std::size_t origin;
  };

  StreamReader(std::span<const std::byte> body, StreamFormat format) noexcept
      : format_(format), data_(body.data()), end_(body.size()) {}
  explicit StreamReader(const Payload& payload) noexcept
      : StreamReader(payload.body, StreamFormat::of(payload)) {}

  const StreamFormat& format() const noexcept { return format_; }
  std::size_t position() const noexcept { return position_; }
  std::size_t remaining() const noexcept { return failure_ ? 0 : end_ - position_; }
  // Whether a value of this width would begin at the end or beyond it.
  bool exhausted(std::size_t width = 1) const noexcept {
    return remaining() <= format_.padding(position_ - origin_, width);
  }
  const char* failure() const noexcept { return failure_; }
  void fail(const char* cause) noexcept {
    if (!failure_) failure_ = cause;
  }

  // Passes `count` numbers and gives their bytes as they lie, or null on failure.
  const std::byte* take(std::uint64_t count, std::size_t width = 1) noexcept {
    const std::size_t padding = count == 0 ? 0 : format_.padding(position_ - origin_, width);
    if (failure_ || padding + count * width > end_ - position_) {
      fail("a value or a length runs past the end of the data");
      return nullptr;
    }
    const std::byte* values = data_ + position_ + padding;
    position_ += padding + count * width;
    return values;
  }
  template <class Number>
  Number get() noexcept {
    Number value{};
    if (const std::byte* bytes = take(1, sizeof value)) {
      std::memcpy(&value, bytes, sizeof value);
      if (format_.swapped()) copy_numbers(&value, bytes, 1, sizeof value, true);
    }
    return value;
  }
  // Without its terminator.
  std::string_view string() noexcept;

  // Confines reading to the next `size` bytes, until `leave` passes whatever is left of them.
  Outside enter(std::size_t size) noexcept;
  Outside enter_delimited() noexcept { return enter(get<std::uint32_t>()); }
  Outside enter(const MemberHeader& header) noexcept;
  void leave(const Outside& outside) noexcept;

  // False at the end of the list, or on failure.
  bool next_member(MemberHeader& header) noexcept;

 private:
  bool next_parameter(MemberHeader& header) noexcept;

  StreamFormat format_;
  const std::byte* data_;
  std::size_t position_ = 0;
  std::size_t end_;
  std::size_t origin_ = 0;
  const char* failure_ = nullptr;
};

// The parameter ids and flags of XCDR1 (7.4.1.2.1).
namespace parameter_id {
inline constexpr std::uint16_t last_short = 0x3f00;
inline constexpr std::uint16_t extended = 0x3f01;
inline constexpr std::uint16_t list_end = 0x3f02;
inline constexpr std::uint16_t must_understand = 0x4000;
inline constexpr std::uint16_t vendor_specific = 0x8000;
}  // namespace parameter_id

// IEEE 754 binary128, which is what `long double` is on the wire.
#ifdef __SIZEOF_FLOAT128__
using Binary128 = __float128;
#else
using Binary128 = long double;
#endif
static_assert(sizeof(Binary128) == 16);

}  // namespace gannet::xtypes
