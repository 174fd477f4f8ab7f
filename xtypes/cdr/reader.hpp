// Reads XCDR1 and XCDR2 in either byte order. A call returns false for malformed bytes, and never
// reads outside them, even while a peer changes them.
//
// A well-formed value that the reader's type cannot hold is not a failure: it is consumed and
// `rejected` is set, so that a member further out can fall back to its default (XTypes 7.2.2.7).
#pragma once

#include <span>
#include <string>
#include <string_view>

#include "xtypes/cdr/bytes.hpp"

namespace gannet::xtypes::cdr {

// An element may take far more memory than wire bytes, since absent members take none. A sample may
// make its reader allocate this much, and this much again for each of its bytes.
inline constexpr std::size_t decoding_allowance = std::size_t{64} << 20;
inline constexpr std::size_t decoding_allowance_per_byte = 64;

// A place to resume reading. Null for a value that the sample lacks.
struct Position {
  const std::byte* at = nullptr;
  const std::byte* end = nullptr;
  const std::byte* origin = nullptr;
};

// The extent of an aggregate or a collection.
struct Frame {
  const std::byte* outer_end = nullptr;  // null if no length delimits it
  bool may_end_early = false;
};

struct MemberHeader {
  const std::byte* outer_end = nullptr;  // null unless a member is open
  const std::byte* outer_origin = nullptr;
  std::uint32_t id = 0;
  bool must_understand = false;
};

enum class Next : std::uint8_t { member, end, malformed };

class Reader {
 public:
  Reader() = default;
  Reader(Position position, Format format) noexcept
      : at_(position.at),
        end_(position.end),
        origin_(position.origin),
        allowance_(decoding_allowance + decoding_allowance_per_byte * remaining()),
        widest_mask_(format.xcdr2 ? 3 : 7),
        format_(format) {}
  Reader(std::span<const std::byte> body, Format format) noexcept
      : Reader(Position{body.data(), body.data() + body.size(), body.data()}, format) {}

  const Format& format() const noexcept { return format_; }
  Position position() const noexcept { return {at_, end_, origin_}; }
  std::size_t remaining() const noexcept { return static_cast<std::size_t>(end_ - at_); }

  // Consumes `size` aligned bytes.
  GANNET_CDR_INLINE bool take(std::size_t alignment, std::size_t size,
                              const std::byte*& from) noexcept {
    if (!find(alignment, size, from)) return false;
    at_ = from + size;
    return true;
  }

  template <class T>
  GANNET_CDR_INLINE bool get(T& value) noexcept {
    const std::byte* from = nullptr;
    if (!find(sizeof(T), sizeof(T), from)) return false;
    value = load<T>(from, format_.swapped);
    // The cursor is stored last, here and below, so that the next call finds it in a register.
    at_ = from + sizeof(T);
    return true;
  }
  GANNET_CDR_INLINE bool get(bool& value) noexcept {
    std::uint8_t byte = 0;
    if (!get(byte) || byte > 1) return false;
    value = byte == 1;
    return true;
  }
  bool get(wchar_t& value) noexcept;
  bool get(long double& value) noexcept;

  // Members that lie in memory as they do in XCDR. False, with nothing consumed, if they are not
  // all there or the byte order is foreign, and the caller then reads them one by one.
  template <std::size_t Alignment, std::size_t Size>
  GANNET_CDR_INLINE bool block(void* object, std::size_t offset = 0) noexcept {
    const std::byte* from = nullptr;
    if (format_.swapped || !find(Alignment, Size, from)) [[unlikely]] {
      return false;
    }
    copy_block<Size>(static_cast<std::byte*>(object) + offset, from);
    at_ = from + Size;
    return true;
  }

  // `size` bytes of numbers that are each `Width` wide. No padding comes before none.
  template <std::size_t Width>
  GANNET_CDR_INLINE bool numbers(void* data, std::size_t size) noexcept {
    if (size == 0) return true;
    const std::byte* from = nullptr;
    if (!find(Width, size, from)) return false;
    copy_bytes(data, from, size);
    if (Width > 1 && format_.swapped) [[unlikely]] {
      swap_elements(data, size / Width, Width);
    }
    at_ = from + size;
    return true;
  }

  // A count of elements, refused unless the bytes left could hold them.
  GANNET_CDR_INLINE bool length(std::uint32_t& count, std::size_t smallest_element) noexcept {
    return get(count) && count * smallest_element <= remaining();
  }
  // Draws on the allowance. Even an empty element costs, so that no count makes a loop endless.
  GANNET_CDR_INLINE bool afford(std::size_t count, std::size_t element_memory) noexcept {
    const std::size_t each =
        element_memory > decoding_allowance_per_byte ? element_memory : decoding_allowance_per_byte;
    std::size_t total = 0;
    return !__builtin_mul_overflow(count, each, &total) &&
           !__builtin_sub_overflow(allowance_, total, &allowance_);
  }
  // How many of `count` elements to keep.
  GANNET_CDR_INLINE std::uint32_t within(std::uint32_t count, std::uint32_t bound,
                                         bool trim) noexcept {
    if (bound == 0 || count <= bound) [[likely]] {
      return count;
    }
    rejected |= !trim;
    return bound;
  }

  GANNET_CDR_INLINE bool text(std::string_view& value, std::uint32_t bound, bool trim) noexcept {
    std::uint32_t size = 0;
    if (!length(size, 1) || (size != 0 && at_[size - 1] != std::byte{0})) return false;
    // Some writers give an empty string no terminator.
    value = {reinterpret_cast<const char*>(at_), within(size == 0 ? 0 : size - 1, bound, trim)};
    at_ += size;
    return true;
  }
  // Only checks the text if `value` is null. The bound counts UTF-16 units.
  bool wide_text(std::wstring* value, std::uint32_t bound, bool trim);

  // A DHEADER, in XCDR2 only. Ending the frame skips what a newer type has added.
  GANNET_CDR_INLINE bool begin_delimited(Frame& frame) noexcept {
    // XCDR1 has only the end of the sample, or of a parameter, to show that members are missing.
    frame.may_end_early = format_.xcdr2 || at_ == origin_;
    if (!format_.xcdr2) return true;
    std::uint32_t size = 0;
    if (!length(size, 1)) return false;
    frame.outer_end = end_;
    end_ = at_ + size;
    return true;
  }
  GANNET_CDR_INLINE bool end_delimited(const Frame& frame) noexcept {
    if (frame.outer_end) {
      at_ = end_;
      end_ = frame.outer_end;
    }
    return true;
  }
  // Whether an appendable aggregate ends before its next member, of at least `size` bytes.
  GANNET_CDR_INLINE bool lacks(const Frame& frame, std::size_t size) noexcept {
    if (remaining() >= 4 || !frame.may_end_early) [[likely]] {
      return false;
    }
    // An XCDR1 body may end in padding that nothing marks.
    if (at_ != end_ && (format_.xcdr2 || size <= remaining())) return false;
    at_ = end_;
    return true;
  }

  // Consumes the next EMHEADER only if it is this one. Most writers keep the order of declaration.
  GANNET_CDR_INLINE bool expect_member(std::uint32_t id, unsigned length_code) noexcept {
    const std::byte* from = nullptr;
    if (!format_.xcdr2 || !find(4, 4, from) ||
        (load<std::uint32_t>(from, format_.swapped) & ~must_understand_flag) !=
            (length_code << 28 | id)) [[unlikely]] {
      return false;
    }
    at_ = from + 4;
    return true;
  }
  // Opens the next member of a mutable aggregate, and confines reading to it until end_member.
  GANNET_CDR_INLINE Next next_member(MemberHeader& header) noexcept {
    if (!format_.xcdr2) [[unlikely]] {
      return next_parameter(header);
    }
    std::uint32_t word = 0;
    if (!get(word)) return remaining() < 4 ? Next::end : Next::malformed;  // only padding is left
    const unsigned code = word >> 28 & 7;
    std::size_t size = std::size_t{1} << code;
    if (code >= length_follows) {
      if (remaining() < 4) return Next::malformed;
      size = load<std::uint32_t>(at_, format_.swapped);
      if (code == length_follows) {
        at_ += 4;
      } else {
        size = 4 + (code == length_is_first_word ? size : size << (code - 4));
      }
    }
    if (size > remaining()) return Next::malformed;
    header = {end_, origin_, word & max_member_id, (word & must_understand_flag) != 0};
    end_ = at_ + size;
    return Next::member;
  }
  GANNET_CDR_INLINE bool end_member(MemberHeader& header) noexcept {
    if (!header.outer_end) return true;
    at_ = end_;
    end_ = std::exchange(header.outer_end, nullptr);
    if (!keeps_member_origin()) origin_ = header.outer_origin;
    return true;
  }
  bool keeps_member_origin() const noexcept {
    return rules_of(format_.dialect).keeps_member_origin && !format_.xcdr2;
  }

  // An optional member of a structure that is not mutable. It ends with end_member.
  bool begin_optional(MemberHeader& header, bool& present) noexcept;

  bool rejected = false;
  Nesting nesting;

 private:
  GANNET_CDR_INLINE bool find(std::size_t alignment, std::size_t size,
                              const std::byte*& from) const noexcept {
    const std::size_t mask = alignment >= 8 ? widest_mask_ : alignment - 1;
    const std::size_t padding = static_cast<std::size_t>(origin_ - at_) & mask;
    if (padding + size > remaining()) [[unlikely]] {
      return false;
    }
    from = at_ + padding;
    return true;
  }

  Next next_parameter(MemberHeader& header) noexcept;

  const std::byte* at_ = nullptr;
  const std::byte* end_ = nullptr;     // of the innermost frame or member
  const std::byte* origin_ = nullptr;  // where alignment counts from
  std::size_t allowance_ = 0;
  std::uint8_t widest_mask_ = 7;
  Format format_;
};

}  // namespace gannet::xtypes::cdr
