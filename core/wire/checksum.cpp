#include "core/wire/checksum.hpp"

#include <md5.h>

namespace gannet::core {
namespace {

// Both CRCs are reflected, start with all ones and end inverted.
template <class Word, Word reflected_polynomial>
Checksum cyclic_checksum(std::span<const Bytes> parts) noexcept {
  static constexpr auto table = [] {
    std::array<Word, 256> words{};
    for (std::size_t index = 0; index < words.size(); ++index) {
      auto word = static_cast<Word>(index);
      for (int bit = 0; bit < 8; ++bit) {
        word = (word >> 1) ^ ((word & 1) != 0 ? reflected_polynomial : 0);
      }
      words[index] = word;
    }
    return words;
  }();

  Word remainder = ~Word{0};
  for (const Bytes part : parts) {
    for (const std::byte byte : part) {
      remainder = (remainder >> 8) ^ table[(remainder ^ static_cast<Word>(byte)) & 0xff];
    }
  }
  Checksum checksum{};
  for (std::size_t index = 0; index < sizeof(Word); ++index) {
    checksum[index] = static_cast<std::byte>(~remainder >> 8 * (sizeof(Word) - 1 - index));
  }
  return checksum;
}

Checksum md5_checksum(std::span<const Bytes> parts) noexcept {
  MD5_CTX context;
  MD5Init(&context);
  for (const Bytes part : parts) {
    MD5Update(&context, reinterpret_cast<const std::uint8_t*>(part.data()), part.size());
  }
  Checksum checksum{};
  MD5Final(reinterpret_cast<std::uint8_t*>(checksum.data()), &context);
  return checksum;
}

}  // namespace

Checksum compute_checksum(ChecksumKind kind, std::span<const Bytes> parts) noexcept {
  switch (kind) {
    case ChecksumKind::crc32c:
      return cyclic_checksum<std::uint32_t, 0x82f6'3b78>(parts);
    case ChecksumKind::crc64:
      return cyclic_checksum<std::uint64_t, 0xc96c'5795'd787'0f42>(parts);
    case ChecksumKind::md5:
      return md5_checksum(parts);
    case ChecksumKind::none:
      break;
  }
  return {};
}

}  // namespace gannet::core
