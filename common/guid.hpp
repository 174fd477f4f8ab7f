// The names of participants, endpoints and changes (RTPS 9.3.1).
#pragma once

#include <array>
#include <bit>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>

namespace gannet::detail {

using SequenceNumber = std::int64_t;  // the first change is 1
using GuidPrefix = std::array<std::uint8_t, 12>;
using VendorId = std::array<std::uint8_t, 2>;

// The four wire bytes read big-endian, so that the low byte is the entity's kind.
enum class EntityId : std::uint32_t { unknown = 0, participant = 0x000001c1 };

struct Guid {
  GuidPrefix prefix{};
  EntityId entity = EntityId::unknown;

  // By words: comparing the arrays would be a call.
  friend constexpr bool operator==(const Guid& one, const Guid& other) noexcept {
    const auto left = std::bit_cast<std::array<std::uint64_t, 2>>(one);
    const auto right = std::bit_cast<std::array<std::uint64_t, 2>>(other);
    return left[0] == right[0] && left[1] == right[1];
  }
  friend constexpr auto operator<=>(const Guid&, const Guid&) = default;
};

constexpr bool is_builtin(EntityId entity) noexcept {
  return (static_cast<std::uint32_t>(entity) & 0xc0) == 0xc0;
}

using InstanceHandle = std::uint64_t;  // 0 is nil

// Four groups of eight hexadecimal digits, joined by colons.
std::string to_string(const Guid& guid);

}  // namespace gannet::detail

template <>
struct std::hash<gannet::detail::Guid> {
  std::size_t operator()(const gannet::detail::Guid& guid) const noexcept {
    const auto words = std::bit_cast<std::array<std::uint64_t, 2>>(guid);
    const std::uint64_t mixed = (words[0] * 0x9e3779b97f4a7c15U ^ words[1]) * 0xff51afd7ed558ccdU;
    return mixed ^ (mixed >> 32);
  }
};
