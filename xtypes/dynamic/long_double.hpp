// Fast DDS sends a `long double` as its processor has it, and nothing on the wire says which that
// is. This narrows it down from the values of one writer.
#pragma once

#include <array>
#include <cstdint>

namespace gannet::xtypes {

class LongDoubleSource {
 public:
  // Rewrites 16 bytes in this host's order as binary128. False if they may mean several numbers.
  bool to_binary128(void* bytes) noexcept;

 private:
  // Whether it may still be x87, binary128, or a double behind eight zeros.
  std::array<bool, 3> may_be_{true, true, true};
};

}  // namespace gannet::xtypes
