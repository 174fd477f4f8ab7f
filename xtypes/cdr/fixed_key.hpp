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

  // False if the sample is in another form, or ends before its key does, as an older type's may.
  bool read(const Payload& payload, Key& key) const {
    const auto code = static_cast<unsigned>(payload.encapsulation);
    const std::size_t version = code / 2 == xcdr2_form_ ? 1 : 0;
    if (version == 0 && code / 2 != 0) return false;
    const bool little = code % 2 == 1;
    std::span<const std::byte> body = payload.body;
    if (delimited_ && version == 1) {
      if (body.size() < 4) return false;
      const auto size =
          load<std::uint32_t>(body.data(), little != (std::endian::native == std::endian::little));
      if (size > body.size() - 4) return false;
      body = body.subspan(4, size);
    }
    if (body.size() < ends_[version]) return false;
    if (key.size() != size_ || padded_) key.assign(size_, std::byte{});
    for (const Number& number : numbers_) {  // a key is big-endian
      const std::byte* const from = body.data() + number.in_sample[version];
      std::byte* const to = key.data() + number.in_key;
      switch (number.size) {
        case 8:
          store(to, load<std::uint64_t>(from, false), little);
          break;
        case 4:
          store(to, load<std::uint32_t>(from, false), little);
          break;
        case 2:
          store(to, load<std::uint16_t>(from, false), little);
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
  unsigned xcdr2_form_ = 0;  // its encapsulation, without the byte order
  bool delimited_ = false;
  bool padded_ = false;
};

}  // namespace gannet::xtypes::cdr
