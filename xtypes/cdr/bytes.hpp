// What the XCDR writer and reader have in common.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "xtypes/model/type.hpp"
#include "xtypes/support/payload.hpp"

// A codec is fast only as one stretch of code. Unoptimized builds keep their compile time instead.
#ifdef __OPTIMIZE__
#define GANNET_CDR_INLINE [[gnu::always_inline]] inline
#else
#define GANNET_CDR_INLINE inline
#endif

namespace gannet::xtypes::cdr {

// A member's tag is its id with these flags.
inline constexpr std::uint32_t must_understand_flag = 1U << 31;
inline constexpr std::uint32_t key_flag = 1U << 30;

// The EMHEADER length codes beyond the sizes 1 to 8 (XTypes 7.4.3.4.2).
inline constexpr unsigned length_follows = 4;
inline constexpr unsigned length_is_first_word = 5;

constexpr unsigned length_code_of_scalar(std::size_t size) {
  return static_cast<unsigned>(std::countr_zero(size));
}
constexpr unsigned length_code_of_primitives(std::size_t size) {
  return size == 1 ? length_is_first_word : size == 4 ? 6 : size == 8 ? 7 : length_follows;
}

// XCDR1 parameter ids (XTypes 7.4.1.2.1).
inline constexpr std::uint16_t largest_short_id = 0x3f00;
inline constexpr std::uint16_t extended_id = 0x3f01;
inline constexpr std::uint16_t list_end_id = 0x3f02;
inline constexpr std::uint16_t short_must_understand = 0x4000;
inline constexpr std::uint32_t extended_must_understand = 0x40000000;

// One word, so that it is copied as one.
struct alignas(4) Format {
  bool xcdr2 = false;
  bool swapped = false;  // not in this host's byte order
  Dialect dialect = Dialect::standard;
};

// Counts the recursive aggregates that a sample is inside. After one refusal it refuses them all,
// so that a walk over an endless default value unwinds at once.
class Nesting {
 public:
  bool enter() noexcept {
    exceeded_ |= levels_++ >= max_nesting;
    return !exceeded_;
  }
  void leave() noexcept { --levels_; }
  bool exceeded() const noexcept { return exceeded_; }

 private:
  std::uint8_t levels_ = 0;
  bool exceeded_ = false;
};

class Level {
 public:
  explicit Level(Nesting& nesting, bool counts = true) noexcept
      : nesting_(counts ? &nesting : nullptr), allowed_(!counts || nesting.enter()) {}
  ~Level() {
    if (nesting_) nesting_->leave();
  }
  Level(const Level&) = delete;
  Level& operator=(const Level&) = delete;
  explicit operator bool() const noexcept { return allowed_; }

 private:
  Nesting* nesting_;
  bool allowed_;
};

template <class T>
GANNET_CDR_INLINE T swap_bytes(T value) noexcept {
  if constexpr (sizeof(T) == 2) {
    return std::bit_cast<T>(__builtin_bswap16(std::bit_cast<std::uint16_t>(value)));
  } else if constexpr (sizeof(T) == 4) {
    return std::bit_cast<T>(__builtin_bswap32(std::bit_cast<std::uint32_t>(value)));
  } else if constexpr (sizeof(T) == 8) {
    return std::bit_cast<T>(__builtin_bswap64(std::bit_cast<std::uint64_t>(value)));
  } else {
    return value;
  }
}

// Reverses each of `count` elements of `size` bytes.
void swap_elements(void* data, std::size_t count, std::size_t size) noexcept;

template <class T>
GANNET_CDR_INLINE T load(const std::byte* from, bool swapped) noexcept {
  T value;
  std::memcpy(&value, from, sizeof value);
  if (swapped) [[unlikely]] {
    return swap_bytes(value);
  }
  return value;
}

template <class T>
GANNET_CDR_INLINE void store(std::byte* to, T value, bool swapped) noexcept {
  if (swapped) [[unlikely]] {
    value = swap_bytes(value);
  }
  std::memcpy(to, &value, sizeof value);
}

// memcpy without the call for the short strings and sequences that most samples hold.
GANNET_CDR_INLINE void copy_bytes(void* destination, const void* source,
                                  std::size_t size) noexcept {
  auto* to = static_cast<std::byte*>(destination);
  const auto* from = static_cast<const std::byte*>(source);
  // Hides the size. GCC would otherwise warn of overruns in branches that a short buffer never
  // takes, and turn a long copy of known size into `rep movsq`, which is slower than the library.
  __asm__("" : "+r"(size), "+r"(to), "+r"(from));
  if (size <= 16) {
    if (size >= 8) {
      std::memcpy(to, from, 8);
      std::memcpy(to + size - 8, from + size - 8, 8);
    } else if (size >= 4) {
      std::memcpy(to, from, 4);
      std::memcpy(to + size - 4, from + size - 4, 4);
    } else if (size > 0) {
      to[0] = from[0];
      to[size / 2] = from[size / 2];
      to[size - 1] = from[size - 1];
    }
  } else if (size <= 32) {
    std::memcpy(to, from, 16);
    std::memcpy(to + size - 16, from + size - 16, 16);
  } else if (size <= 64) {
    std::memcpy(to, from, 32);
    std::memcpy(to + size - 32, from + size - 32, 32);
  } else {
    std::memcpy(to, from, size);
  }
}

template <std::size_t Size>
GANNET_CDR_INLINE void copy_block(void* to, const void* from) noexcept {
  if constexpr (Size <= 128) {
    std::memcpy(to, from, Size);
  } else {
    std::size_t size = Size;
    __asm__("" : "+r"(size));  // as in copy_bytes
    std::memcpy(to, from, size);
  }
}

// IEEE binary128, which is `long double` on AArch64 and wider than it on x86-64.
#if __LDBL_MANT_DIG__ == 113
using Binary128 = long double;
#else
__extension__ using Binary128 = __float128;
#endif

}  // namespace gannet::xtypes::cdr
