#include "xtypes/model/digest.hpp"

#include <md5.h>

#include <cstdint>

namespace gannet::xtypes {

std::array<std::byte, 16> md5(std::span<const std::byte> bytes) noexcept {
  MD5_CTX context;
  MD5Init(&context);
  MD5Update(&context, reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size());
  std::array<std::byte, MD5_DIGEST_LENGTH> digest{};
  MD5Final(reinterpret_cast<std::uint8_t*>(digest.data()), &context);
  return digest;
}

}  // namespace gannet::xtypes
