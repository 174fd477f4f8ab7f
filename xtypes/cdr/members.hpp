// How generated codecs frame the members of structures and unions.
#pragma once

#include <optional>

#include "xtypes/cdr/codecs.hpp"

namespace gannet::xtypes::cdr {

// Padding and the longest member header.
inline constexpr std::size_t member_overhead = 15;

// A member of a mutable aggregate.
template <class C, class T>
GANNET_CDR_INLINE bool write_member(Writer& out, std::uint32_t tag, const T& value) noexcept {
  if constexpr (std::is_arithmetic_v<T> && C::block_alignment != 0) {
    if (out.format().xcdr2) [[likely]]
      return out.number_member(tag, value);
  }
  OpenMember member;
  return out.begin_member(member, tag, C::length_code) && C::write(out, value) &&
         out.end_member(member);
}

// An optional member of a mutable structure, whose header shows that it is present.
template <class C>
struct Optional : Wrapper<C, std::optional<typename C::Value>> {
  using Value = std::optional<typename C::Value>;
  static constexpr bool optional = true;

  static bool write(Writer& out, const Value& value) noexcept { return C::write(out, *value); }
  static bool read(Reader& in, Value& value) {
    return C::read(in, value ? *value : value.emplace());
  }
  static bool check(Reader& in) noexcept { return check_value<C>(in); }
  static std::size_t size(Nesting& nesting, const Value& value) noexcept {
    return value ? C::size(nesting, *value) : 0;
  }
  static void reset(Value& value) noexcept { value.reset(); }
};

// An optional member of any other structure. `C` is its codec in a mutable one.
template <class C, std::uint32_t Tag>
struct Flagged : C {
  using Value = typename C::Value;
  static constexpr std::size_t min_size = 4;  // in XCDR1, where it matters

  static bool write(Writer& out, const Value& value) noexcept {
    if (!value) return out.absent_optional(Tag);
    OpenMember member;
    return out.begin_optional(member, Tag) && C::write(out, value) && out.end_member(member);
  }
  static bool read(Reader& in, Value& value) {
    MemberHeader header;
    bool present = false;
    if (!in.begin_optional(header, present)) return false;
    if (!present) C::reset(value);
    return (!present || C::read(in, value)) && in.end_member(header);
  }
  static bool check(Reader& in) noexcept {
    MemberHeader header;
    bool present = false;
    return in.begin_optional(header, present) && (!present || C::check(in)) &&
           in.end_member(header);
  }
};

// A member of an appendable structure, which an older writer lacks.
template <class C>
GANNET_CDR_INLINE bool read_appended(Reader& in, const Frame& frame, typename C::Value& value) {
  if (in.lacks(frame, C::min_size)) [[unlikely]] {
    C::reset(value);
    return true;
  }
  return C::read(in, value);
}

template <class C>
GANNET_CDR_INLINE bool check_appended(Reader& in, const Frame& frame) noexcept {
  return in.lacks(frame, C::min_size) || check_value<C>(in);
}

// Reads a member into `value`, or without one only checks it.
template <class C, class... Value>
GANNET_CDR_INLINE bool read_or_check(Reader& in, Value&... value) {
  if constexpr (sizeof...(Value) == 0) {
    return check_value<C>(in);
  } else {
    return C::read(in, value...);
  }
}

// Reads a mutable structure of `Count` members: first in the order of declaration, with `expect`,
// and from the first surprise on by id, with `next` and `read`. A failure shows at `end`.
// Given no values, it only checks.
template <std::size_t Count>
class MemberList {
 public:
  GANNET_CDR_INLINE explicit MemberList(Reader& in) noexcept
      : in_(in), ok_(in.begin_delimited(frame_)) {}

  template <class C, class... Value>
  GANNET_CDR_INLINE bool expect(std::uint32_t id, Value&... value) {
    if (!ok_) return false;
    if (!in_.expect_member(id, C::length_code)) {
      // An optional member may be absent, or come later. Which, `complete` settles.
      if constexpr (C::optional) deferred_ = true;
      return C::optional && (++in_order_, true);
    }
    if constexpr (C::optional) seen_[in_order_] = true;
    ++in_order_;
    if constexpr (C::length_code == length_follows) {
      Frame extent;
      return ok_ = in_.begin_delimited(extent) && read_or_check<C>(in_, value...) &&
                   in_.end_delimited(extent);
    } else {
      return ok_ = read_or_check<C>(in_, value...);
    }
  }
  // After every `expect` has passed: whether that was all.
  GANNET_CDR_INLINE bool exhausted() const noexcept {
    return !deferred_ && frame_.outer_end && in_.remaining() == 0;
  }

  GANNET_CDR_INLINE bool next() noexcept {
    if (!ok_) return false;
    in_.end_member(header_);
    const Next next = in_.next_member(header_);
    ok_ = next != Next::malformed;
    return next == Next::member;
  }
  std::uint32_t id() const noexcept { return header_.id; }
  template <class C, class... Value>
  GANNET_CDR_INLINE void read(std::size_t index, Value&... value) {
    seen_[index] = true;
    ok_ = read_or_check<C>(in_, value...);
  }
  void skip() noexcept { ok_ = !header_.must_understand; }

  // Gives the member its default if the sample did not have it.
  template <class C>
  GANNET_CDR_INLINE void complete(std::size_t index, typename C::Value& value) {
    if (!seen_[index] && (C::optional || index >= in_order_)) C::reset(value);
  }
  GANNET_CDR_INLINE bool end() noexcept { return ok_ && in_.end_delimited(frame_); }

 private:
  Reader& in_;
  Frame frame_;
  MemberHeader header_;
  bool ok_;
  bool deferred_ = false;
  std::size_t in_order_ = 0;
  std::array<bool, Count> seen_{};
};

// Writes a union: the discriminator, then the case if there is one.
class UnionWriter {
 public:
  UnionWriter(Writer& out, Extensibility extensibility) noexcept
      : out_(out),
        is_mutable_(extensibility == Extensibility::mutable_),
        ok_(extensibility == Extensibility::final || out.begin_delimited(header_)) {}

  template <class C>
  void write(std::uint32_t tag, const typename C::Value& value) noexcept {
    OpenMember member;
    ok_ = ok_ && (!is_mutable_ || out_.begin_member(member, tag, C::length_code)) &&
          C::write(out_, value) && out_.end_member(member);
  }
  bool end() noexcept {
    return ok_ && (is_mutable_ ? out_.end_members(header_) : out_.end_delimited(header_));
  }

 private:
  Writer& out_;
  std::byte* header_ = nullptr;
  bool is_mutable_;
  bool ok_;
};

// Reads a union. The ids in a mutable one are not compared: vendors number them differently.
class UnionReader {
 public:
  UnionReader(Reader& in, Extensibility extensibility) noexcept;

  // Returns whether to go on to the case.
  template <class C>
  bool select(typename C::Value& discriminator) {
    return begin_discriminator() && end_discriminator(C::read(in_, discriminator));
  }
  template <class C>
  void read(typename C::Value& value) {
    if (begin_case(C::min_size)) {
      end_case(C::read(in_, value));
    } else {
      C::reset(value);
    }
  }
  template <class C>
  void check() noexcept {
    if (begin_case(C::min_size)) end_case(check_value<C>(in_));
  }
  bool end() noexcept;

  bool begin_discriminator() noexcept;
  bool end_discriminator(bool succeeded) noexcept;
  // False if the writer's type has no case for this discriminator.
  bool begin_case(std::size_t min_size) noexcept;
  void end_case(bool succeeded) noexcept { ok_ = succeeded; }

 private:
  bool next_member() noexcept;

  Reader& in_;
  Frame frame_;
  MemberHeader header_;
  Extensibility extensibility_;
  bool ok_;
  bool was_rejected_ = false;
  bool list_ended_ = false;
};

}  // namespace gannet::xtypes::cdr
