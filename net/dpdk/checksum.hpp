// The Internet checksum (RFC 1071), 32 bytes at a time where DPDK's takes two. Sums are of words as
// they lie in memory, so a result is stored without swapping.
#pragma once

#include <arpa/inet.h>

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>

namespace gannet::net::dpdk {

// A sum that `fold` has yet to finish, for fewer than 2^30 bytes. If `copies`, the bytes also go to
// `copy`: reading them back from there would wait for the stores.
template <bool copies = false>
[[gnu::always_inline]] inline std::uint64_t sum_of(std::span<const std::byte> bytes,
                                                   std::byte* copy = nullptr) noexcept {
  using Pair [[gnu::vector_size(16)]] = std::uint64_t;
  std::size_t done = 0;
  const auto next = [&]<class Word>(Word word) {
    std::memcpy(&word, bytes.data() + done, sizeof word);
    if constexpr (copies) std::memcpy(copy + done, &word, sizeof word);
    done += sizeof word;
    return word;
  };
  // `whole` wraps, and what the upper halves put into it is taken out afterwards.
  Pair whole{};
  Pair upper{};
  const auto add = [&](Pair pair) {
    whole += pair;
    upper += pair >> 32;
  };
  while (done + 32 <= bytes.size()) {
    add(next(Pair{}));
    add(next(Pair{}));
  }
  if ((bytes.size() & 16) != 0) add(next(Pair{}));
  if ((bytes.size() & 8) != 0) add(Pair{next(std::uint64_t{}), 0});
  const Pair halves = whole - (upper << 32) + upper;
  std::uint64_t sum = halves[0] + halves[1];
  if ((bytes.size() & 4) != 0) sum += next(std::uint32_t{});
  if ((bytes.size() & 3) == 0) [[likely]]
    return sum;
  if ((bytes.size() & 2) != 0) sum += next(std::uint16_t{});
  if ((bytes.size() & 1) != 0) sum += htons(static_cast<std::uint16_t>(next(std::uint8_t{}) << 8));
  return sum;
}

// A word plus itself rotated has both halves and their carry in its upper half.
constexpr std::uint16_t fold(std::uint64_t sum) noexcept {
  const auto half = static_cast<std::uint32_t>((sum + std::rotl(sum, 32)) >> 32);
  return static_cast<std::uint16_t>((half + std::rotl(half, 16)) >> 16);
}

}  // namespace gannet::net::dpdk
