// Steps over the members of a structure, several times faster than a Walker does. It knows only the
// usual case, and gives up by returning null at anything else: a member that is missing, beyond its
// bound, or malformed.
#pragma once

#include <memory>

#include "xtypes/cdr/reader.hpp"

namespace gannet::xtypes::cdr {

struct Stepper {
  using Place = const std::byte*;

  GANNET_CDR_INLINE Place block(Place at, Place end, std::size_t alignment,
                                std::size_t size) const noexcept {
    const std::size_t mask = (alignment - 1) & (alignment <= 4 || format.xcdr2 ? 3 : 7);
    size += static_cast<std::size_t>(origin - at) & mask;
    return size <= static_cast<std::size_t>(end - at) ? at + size : nullptr;
  }
  GANNET_CDR_INLINE static Place flag(Place at, Place end) noexcept {
    return at != end && *at <= std::byte{1} ? at + 1 : nullptr;
  }
  GANNET_CDR_INLINE Place text(Place at, Place end, std::uint32_t bound) const noexcept {
    std::uint32_t count = 0;
    if (!word(at, end, count) || count == 0 || count - 1 > bound) return nullptr;
    at = block(at, end, 1, count);
    return at && at[-1] == std::byte{0} ? at : nullptr;
  }
  GANNET_CDR_INLINE Place numbers(Place at, Place end, std::size_t width,
                                  std::uint32_t bound) const noexcept {
    std::uint32_t count = 0;
    if (!word(at, end, count) || count > bound) return nullptr;
    return count != 0 ? block(at, end, width, count * width) : at;
  }
  // Reads a DHEADER, and brings `end` in to what it delimits.
  GANNET_CDR_INLINE bool delimit(Place& at, Place& end) const noexcept {
    std::uint32_t size = 0;
    if (!word(at, end, size) || size > static_cast<std::size_t>(end - at)) return false;
    end = at + size;
    return true;
  }
  GANNET_CDR_INLINE bool word(Place& at, Place end, std::uint32_t& value) const noexcept {
    at = block(at, end, 4, 4);
    if (at) value = load<std::uint32_t>(at - 4, format.swapped);
    return at != nullptr;
  }

  Place origin;
  Format format;
};

// A Shape's strides as types, which a generated view spells out so that they are inline.
namespace stride {

using Place = Stepper::Place;

template <std::size_t Alignment, std::size_t Size>
struct Block {
  GANNET_CDR_INLINE static Place pass(Stepper step, Place at, Place end) noexcept {
    return step.block(at, end, Alignment, Size);
  }
};

struct Flag {
  GANNET_CDR_INLINE static Place pass(Stepper, Place at, Place end) noexcept {
    return Stepper::flag(at, end);
  }
};

template <std::uint32_t Bound>
struct Text {
  GANNET_CDR_INLINE static Place pass(Stepper step, Place at, Place end) noexcept {
    return step.text(at, end, Bound);
  }
};

template <std::size_t Width, std::uint32_t Bound>
struct Numbers {
  GANNET_CDR_INLINE static Place pass(Stepper step, Place at, Place end) noexcept {
    return step.numbers(at, end, Width, Bound);
  }
};

template <bool HasHeader, class... Members>
struct Structure {
  // `positions`, if given, gets an entry for each member.
  GANNET_CDR_INLINE static Place pass(Stepper step, Place at, Place end,
                                      Position* positions = nullptr) noexcept {
    const bool delimited = HasHeader && step.format.xcdr2;
    if (delimited && !step.delimit(at, end)) return nullptr;
    if (!(member<Members>(step, at, end, positions) && ...)) return nullptr;
    return delimited ? end : at;
  }

 private:
  template <class Member>
  GANNET_CDR_INLINE static bool member(Stepper step, Place& at, Place end,
                                       Position*& positions) noexcept {
    if (positions) std::construct_at(positions++, Position{at, end, step.origin});
    at = Member::pass(step, at, end);
    return at != nullptr;
  }
};

}  // namespace stride
}  // namespace gannet::xtypes::cdr
