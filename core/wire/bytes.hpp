// The elements that RTPS messages and parameters are made of, in either byte order (RTPS 9.4.2).
// Nothing here aligns by itself: the layouts are fixed, and `align` is explicit.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string_view>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::core {

inline constexpr SequenceNumber unknown_sequence = -(SequenceNumber{1} << 32);
// Higher numbers are refused, so that no arithmetic on one overflows.
inline constexpr SequenceNumber max_sequence = SequenceNumber{1} << 62;

constexpr std::size_t padded(std::size_t size) noexcept { return (size + 3) & ~std::size_t{3}; }

// Converts between this host's order and `order`, in either direction.
constexpr std::uint16_t in_order(std::uint16_t value, std::endian order) noexcept {
  return order == std::endian::native ? value : __builtin_bswap16(value);
}
constexpr std::uint32_t in_order(std::uint32_t value, std::endian order) noexcept {
  return order == std::endian::native ? value : __builtin_bswap32(value);
}

// Reading past the end yields zeros and clears `ok`, so one check can follow many reads.
class ByteReader {
 public:
  ByteReader(Bytes bytes, std::endian order) noexcept : bytes_(bytes), order_(order) {}

  bool ok() const noexcept { return ok_; }
  std::endian order() const noexcept { return order_; }
  std::size_t position() const noexcept { return position_; }
  std::size_t left() const noexcept { return bytes_.size() - position_; }
  Bytes rest() const noexcept { return bytes_.subspan(position_); }
  void fail() noexcept {
    ok_ = false;
    position_ = bytes_.size();
  }

  Bytes bytes(std::size_t size) noexcept {
    if (size > left()) [[unlikely]] {
      fail();
      return {};
    }
    position_ += size;
    return bytes_.subspan(position_ - size, size);
  }
  void skip(std::size_t size) noexcept { bytes(size); }
  // To a multiple of four. Padding that is missing at the very end is no fault.
  void align() noexcept {
    position_ = padded(position_) < bytes_.size() ? padded(position_) : bytes_.size();
  }

  // An array of octets, or anything else that has no byte order.
  template <class T>
  T raw() noexcept {
    T value{};
    if (sizeof(T) > left()) [[unlikely]] {
      fail();
    } else {
      std::memcpy(&value, bytes_.data() + position_, sizeof(T));
      position_ += sizeof(T);
    }
    return value;
  }

  std::uint8_t u8() noexcept { return raw<std::uint8_t>(); }
  std::uint16_t u16() noexcept { return in_order(raw<std::uint16_t>(), order_); }
  std::uint32_t u32() noexcept { return in_order(raw<std::uint32_t>(), order_); }
  std::int32_t i32() noexcept { return static_cast<std::int32_t>(u32()); }
  SequenceNumber sequence() noexcept {
    const std::uint64_t high = u32();
    return static_cast<SequenceNumber>(high << 32 | u32());
  }
  EntityId entity() noexcept { return EntityId{in_order(raw<std::uint32_t>(), std::endian::big)}; }
  Guid guid() noexcept { return {raw<GuidPrefix>(), entity()}; }
  // Of any kind: the caller skips those that it does not know.
  Locator locator() noexcept {
    return {LocatorKind{i32()}, u32(), raw<decltype(Locator::address)>()};
  }

  // `forever` for the infinite value. A negative one is a fault.
  Duration duration() noexcept {
    const std::int32_t seconds = i32();
    const std::uint32_t fraction = u32();
    if (seconds < 0) fail();
    return seconds == INT32_MAX ? forever : join(seconds, fraction);
  }
  Timestamp timestamp() noexcept {
    const std::uint32_t seconds = u32();
    const std::uint32_t fraction = u32();
    if (seconds == UINT32_MAX && fraction == UINT32_MAX) return no_timestamp;
    return Timestamp{join(seconds, fraction)};
  }

  // Aligns, then reads a length and that many octets.
  Bytes octets() noexcept {
    align();
    return bytes(u32());
  }
  // The same for a string, which comes without its terminator.
  std::string_view string() noexcept {
    const Bytes text = octets();
    if (text.empty()) return {};
    if (text.back() != std::byte{0}) fail();
    return {reinterpret_cast<const char*>(text.data()), text.size() - 1};
  }

 private:
  static Duration join(std::int64_t seconds, std::uint64_t fraction) noexcept {
    const auto nanoseconds =
        static_cast<std::int64_t>((fraction * 1'000'000'000 + (1U << 31)) >> 32);
    return Duration{seconds * 1'000'000'000 + nanoseconds};
  }

  Bytes bytes_;
  std::size_t position_ = 0;
  std::endian order_;
  bool ok_ = true;
};

// The writing twin of ByteReader, over whatever `Storage::claim` hands out.
template <class Storage>
class ElementWriter {
 public:
  std::endian order() const noexcept { return order_; }

  void bytes(Bytes bytes) {
    if (!bytes.empty()) std::memcpy(next(bytes.size()), bytes.data(), bytes.size());
  }
  void zeros(std::size_t size) {
    if (size != 0) std::memset(next(size), 0, size);
  }
  template <class T>
  void raw(const T& value) {
    std::memcpy(next(sizeof(T)), &value, sizeof(T));
  }

  void u8(std::uint8_t value) { raw(value); }
  void u16(std::uint16_t value) { raw(in_order(value, order_)); }
  void u32(std::uint32_t value) { raw(in_order(value, order_)); }
  void i32(std::int32_t value) { u32(static_cast<std::uint32_t>(value)); }
  void sequence(SequenceNumber value) {
    u32(static_cast<std::uint32_t>(value >> 32));
    u32(static_cast<std::uint32_t>(value));
  }
  void entity(EntityId value) {
    raw(in_order(static_cast<std::uint32_t>(value), std::endian::big));
  }
  void guid(const Guid& value) {
    raw(value.prefix);
    entity(value.entity);
  }
  void locator(const Locator& value) {
    i32(static_cast<std::int32_t>(value.kind));
    u32(value.port);
    raw(value.address);
  }
  // One too long for the wire is infinite, and a negative one is zero.
  void duration(Duration value) { split(value < Duration{} ? Duration{} : value, INT32_MAX); }
  // One that the wire cannot hold is "invalid".
  void timestamp(Timestamp value) { split(value.time_since_epoch(), UINT32_MAX); }

 private:
  friend Storage;

  explicit ElementWriter(std::endian order) noexcept : order_(order) {}

  std::byte* next(std::size_t size) { return static_cast<Storage*>(this)->claim(size); }

  // Rounds the fraction up, so that every peer's conversion gives the same nanosecond back.
  void split(Duration value, std::uint32_t most_seconds) {
    constexpr std::uint64_t second = 1'000'000'000;
    const auto count = static_cast<std::uint64_t>(value.count());
    const bool fits = count / second < most_seconds;
    u32(fits ? static_cast<std::uint32_t>(count / second) : most_seconds);
    u32(fits ? static_cast<std::uint32_t>(((count % second << 32) + second - 1) / second)
             : UINT32_MAX);
  }

  std::endian order_;
};

// Appends to a vector.
class ByteWriter : public ElementWriter<ByteWriter> {
 public:
  explicit ByteWriter(std::vector<std::byte>& bytes, std::endian order = std::endian::native)
      : ElementWriter(order), bytes_(bytes) {}

  std::size_t size() const noexcept { return bytes_.size(); }
  std::byte* at(std::size_t position) noexcept { return bytes_.data() + position; }
  std::byte* claim(std::size_t size) {
    bytes_.resize(bytes_.size() + size);
    return at(bytes_.size() - size);
  }

  // To a multiple of four from the vector's start.
  void align() { zeros(padded(size()) - size()); }
  void octets(Bytes value) {
    align();
    u32(static_cast<std::uint32_t>(value.size()));
    bytes(value);
  }
  void string(std::string_view value) {
    align();
    u32(static_cast<std::uint32_t>(value.size() + 1));
    bytes(std::as_bytes(std::span(value)));
    u8(0);
  }

 private:
  std::vector<std::byte>& bytes_;
};

// Writes unchecked, into room that the caller has measured.
class ByteCursor : public ElementWriter<ByteCursor> {
 public:
  explicit ByteCursor(std::byte* start, std::endian order = std::endian::native) noexcept
      : ElementWriter(order), next_(start) {}

  std::byte* position() const noexcept { return next_; }
  std::byte* claim(std::size_t size) noexcept {
    next_ += size;
    return next_ - size;
  }

 private:
  std::byte* next_;
};

}  // namespace gannet::core
