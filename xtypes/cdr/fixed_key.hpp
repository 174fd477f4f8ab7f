// A key that lies at fixed places in every sample: its members are numbers, and only members of a
// fixed size come before them. Most keys are such, and need no walk.
#pragma once

#include <algorithm>
#include <optional>
#include <vector>

#include "xtypes/cdr/shape.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::xtypes::cdr {

class FixedKey {
 public:
  static std::optional<FixedKey> of(const Shape& shape);

  // False if the sample ends before its key does, as one of an older type may.
  bool read(std::span<const std::byte> body, const Format& format, Key& key) const {
    const std::size_t version = format.xcdr2 ? 1 : 0;
    if (delimited_ && format.xcdr2) {
      if (body.size() < 4 || load<std::uint32_t>(body.data(), format.swapped) > body.size() - 4) {
        return false;
      }
      body = body.subspan(4, load<std::uint32_t>(body.data(), format.swapped));
    }
    if (body.size() < ends_[version]) return false;
    if (key.size() != size_ || padded_) key.assign(size_, std::byte{});
    const bool swaps = format.swapped != (std::endian::native != std::endian::big);
    for (const Number& number : numbers_) {
      const std::byte* const from = body.data() + number.in_sample[version];
      std::byte* const to = key.data() + number.in_key;
      switch (number.size) {
        case 8:
          store(to, load<std::uint64_t>(from, false), swaps);
          break;
        case 4:
          store(to, load<std::uint32_t>(from, false), swaps);
          break;
        case 2:
          store(to, load<std::uint16_t>(from, false), swaps);
          break;
        default:
          *to = *from;
      }
    }
    return true;
  }

 private:
  struct Number {
    std::array<std::size_t, 2> in_sample{};  // in XCDR1 and XCDR2
    std::size_t in_key = 0;
    std::size_t size = 0;
  };

  std::vector<Number> numbers_;
  std::array<std::size_t, 2> ends_{};
  std::size_t size_ = 0;
  bool delimited_ = false;
  bool padded_ = false;
};

}  // namespace gannet::xtypes::cdr
