// Writes XCDR1 and XCDR2 into a buffer of fixed size. Each call returns false, having written
// nothing outside the buffer, if the value does not fit or breaks its bound. Padding is zero.
#pragma once

#include <span>
#include <string_view>

#include "xtypes/cdr/bytes.hpp"

namespace gannet::xtypes::cdr {

// A member whose length is still to be filled in.
struct OpenMember {
  std::byte* value = nullptr;  // null if its header needs no length
  std::byte* outer_origin = nullptr;
  std::uint32_t tag = 0;
  bool extended = false;
};

class Writer {
 public:
  // Of the dialects only Fast DDS 2's is written, for ROS 2's wide text. A length has 32 bits, so
  // no more of the buffer is used.
  Writer(std::span<std::byte> body, Format format) noexcept
      : at_(body.data()),
        end_(at_ + (body.size() < UINT32_MAX ? body.size() : UINT32_MAX)),
        origin_(at_),
        widest_mask_(format.xcdr2 ? 3 : 7),
        format_(format) {}

  const Format& format() const noexcept { return format_; }
  std::byte* cursor() const noexcept { return at_; }
  // Whether a call failed for want of room.
  bool full() const noexcept { return full_; }

  template <class T>
  GANNET_CDR_INLINE bool put(T value) noexcept {
    std::byte* to = nullptr;
    if (!reserve<sizeof(T)>(sizeof(T), to)) return false;
    store(to, value, format_.swapped);
    // The cursor is stored last, here and below, so that the next call finds it in a register.
    at_ = to + sizeof(T);
    return true;
  }
  bool put(bool value) noexcept { return put<std::uint8_t>(value ? 1 : 0); }
  bool put(wchar_t value) noexcept;
  bool put(long double value) noexcept;

  // Members that lie in memory as they do in XCDR. False also if the byte order is foreign, and the
  // caller then writes them one by one.
  template <std::size_t Alignment, std::size_t Size>
  GANNET_CDR_INLINE bool block(const void* object, std::size_t offset = 0) noexcept {
    std::byte* to = nullptr;
    if (format_.swapped || !reserve<Alignment>(Size, to)) [[unlikely]] {
      return false;
    }
    copy_block<Size>(to, static_cast<const std::byte*>(object) + offset);
    at_ = to + Size;
    return true;
  }

  // `size` bytes of numbers that are each `Width` wide. No padding comes before none.
  template <std::size_t Width>
  GANNET_CDR_INLINE bool numbers(const void* data, std::size_t size) noexcept {
    if (size == 0) return true;
    std::byte* to = nullptr;
    if (!reserve<Width>(size, to)) return false;
    copy_bytes(to, data, size);
    if (Width > 1 && format_.swapped) [[unlikely]] {
      swap_elements(to, size / Width, Width);
    }
    at_ = to + size;
    return true;
  }
  // The same room, left as it is for the caller to fill.
  template <std::size_t Width>
  GANNET_CDR_INLINE bool claim(std::size_t size, std::byte*& data) noexcept {
    if (!(size == 0 ? reserve<1>(size, data) : reserve<Width>(size, data))) return false;
    at_ = data + size;
    return true;
  }
  bool claim(std::size_t width, std::size_t size, std::byte*& data) noexcept;

  GANNET_CDR_INLINE bool length(std::size_t count, std::uint32_t bound) noexcept {
    return count <= (bound == 0 ? UINT32_MAX : bound) && put(static_cast<std::uint32_t>(count));
  }

  GANNET_CDR_INLINE bool text(std::string_view value, std::uint32_t bound) noexcept {
    const std::size_t size = value.size();
    std::byte* to = nullptr;
    if ((bound != 0 && size > bound) || !reserve<4>(size + 5, to)) return false;
    store(to, static_cast<std::uint32_t>(size + 1), format_.swapped);
    copy_bytes(to + 4, value.data(), size);
    to[4 + size] = std::byte{0};
    at_ = to + size + 5;
    return true;
  }
  // The bound counts UTF-16 units.
  bool wide_text(std::wstring_view value, std::uint32_t bound) noexcept;

  // A DHEADER, in XCDR2 only. `header` must start null.
  GANNET_CDR_INLINE bool begin_delimited(std::byte*& header) noexcept {
    if (!format_.xcdr2) return true;
    if (!reserve<4>(4, header)) return false;
    at_ = header + 4;
    return true;
  }
  GANNET_CDR_INLINE bool end_delimited(std::byte* header) noexcept {
    std::byte* const end = at_;
    if (header) store(header, static_cast<std::uint32_t>(end - header - 4), format_.swapped);
    at_ = end;
    return true;
  }
  // Ends a mutable aggregate, which began with begin_delimited.
  GANNET_CDR_INLINE bool end_members(std::byte* header) noexcept {
    return header ? end_delimited(header) : empty_parameter(list_end_id);
  }

  // In XCDR1 a value that outgrows a short header is moved, unless `member.extended` was set.
  GANNET_CDR_INLINE bool begin_member(OpenMember& member, std::uint32_t tag,
                                      unsigned length_code) noexcept {
    if (!format_.xcdr2) [[unlikely]] {
      return begin_parameter(member, tag);
    }
    if (!put(member_header(tag, length_code))) return false;
    if (length_code != length_follows) return true;
    if (!put(std::uint32_t{0})) return false;
    member.value = at_;
    return true;
  }
  GANNET_CDR_INLINE bool end_member(const OpenMember& member) noexcept {
    if (!member.value) return true;
    return format_.xcdr2 ? end_delimited(member.value - 4) : end_parameter(member);
  }

  // A whole member of XCDR2, where no padding follows a header. Each move of the cursor waits for
  // the last, and this saves one.
  template <class T>
  GANNET_CDR_INLINE bool number_member(std::uint32_t tag, T value) noexcept {
    const bool swapped = format_.swapped;
    std::byte* to = nullptr;
    if (!reserve<4>(4 + sizeof value, to)) return false;
    store(to, member_header(tag, length_code_of_scalar(sizeof value)), swapped);
    store(to + 4, value, swapped);
    at_ = to + 4 + sizeof value;
    return true;
  }

  // An optional member of a structure that is not mutable. A present one ends with end_member.
  bool begin_optional(OpenMember& member, std::uint32_t tag) noexcept {
    return format_.xcdr2 ? put(true) : begin_parameter(member, tag);
  }
  bool absent_optional(std::uint32_t tag) noexcept {
    OpenMember member;
    return format_.xcdr2 ? put(false) : begin_parameter(member, tag) && end_parameter(member);
  }

  Nesting nesting;

 private:
  // The EMHEADER (XTypes 7.4.3.4.2).
  static constexpr std::uint32_t member_header(std::uint32_t tag, unsigned length_code) noexcept {
    const std::uint32_t flag = tag > max_member_id ? must_understand_flag : 0;
    return flag | length_code << 28 | (tag & max_member_id);
  }

  // Finds aligned room for `size` bytes, which are at least `Alignment`, and clears the padding.
  template <std::size_t Alignment>
  GANNET_CDR_INLINE bool reserve(std::size_t size, std::byte*& to) noexcept {
    const std::size_t mask = Alignment >= 8 ? widest_mask_ : Alignment - 1;
    const std::size_t padding = static_cast<std::size_t>(origin_ - at_) & mask;
    if (padding + size > static_cast<std::size_t>(end_ - at_)) [[unlikely]] {
      full_ = true;
      return false;
    }
    to = at_ + padding;
    if constexpr (Alignment > 1) std::memset(at_, 0, Alignment);
    return true;
  }

  bool empty_parameter(std::uint16_t id) noexcept;
  bool begin_parameter(OpenMember& member, std::uint32_t tag) noexcept;
  bool end_parameter(const OpenMember& member) noexcept;

  std::byte* at_;
  std::byte* end_;
  std::byte* origin_;  // where alignment counts from
  std::uint8_t widest_mask_;
  Format format_;
  bool full_ = false;
};

}  // namespace gannet::xtypes::cdr
