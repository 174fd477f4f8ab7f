#include "xtypes/dynamic/long_double.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <optional>

#include "xtypes/dynamic/stream.hpp"

namespace gannet::xtypes {
namespace {

static_assert(std::endian::native == std::endian::little);

struct WideBits {
  std::uint64_t low = 0;
  std::uint64_t high = 0;

  int exponent() const noexcept { return static_cast<int>(high >> 48 & 0x7fff); }
  bool is_zero() const noexcept { return low == 0 && high << 1 == 0; }
  bool operator==(const WideBits&) const = default;
};

// The last six bytes are padding, with whatever lay in memory. The leading bit is explicit.
std::optional<WideBits> read_as_x87(WideBits bits) noexcept {
  if (((bits.high & 0x7fff) != 0) != (bits.low >> 63 != 0)) return std::nullopt;
  const std::uint64_t fraction = bits.low << 1;
  return WideBits{fraction << 48, bits.high << 48 | fraction >> 16};
}

std::optional<WideBits> read_as_double(WideBits bits) noexcept {
  if (bits.low != 0) return std::nullopt;
  return std::bit_cast<WideBits>(static_cast<Binary128>(std::bit_cast<double>(bits.high)));
}

// Zero, a number in the range of a double, infinity or the usual NaN.
bool is_ordinary(WideBits number) noexcept {
  constexpr int bias = 0x3fff;
  if (number.exponent() == 0x7fff) return number.low == 0 && number.high << 17 == 0;
  return number.is_zero() || (number.exponent() >= bias - 1022 && number.exponent() <= bias + 1023);
}

}  // namespace

bool LongDoubleSource::to_binary128(void* bytes) noexcept {
  WideBits bits;
  std::memcpy(&bits, bytes, sizeof bits);
  std::array<std::optional<WideBits>, 3> readings{read_as_x87(bits), bits, read_as_double(bits)};
  // Padding mostly ends in zeros, where only a subnormal number of the other formats does.
  if (may_be_[0] && readings[0] && bits.high >> 48 == 0 && !bits.is_zero())
    readings[1] = readings[2] = std::nullopt;
  for (std::size_t format = 0; format < readings.size(); ++format) {
    if (!may_be_[format]) readings[format].reset();
  }
  // A damaged value tells nothing of the next.
  if (std::ranges::none_of(readings, &std::optional<WideBits>::has_value)) return false;
  std::ranges::transform(readings, may_be_.begin(), &std::optional<WideBits>::has_value);

  const bool any_ordinary =
      std::ranges::any_of(readings, [](const auto& each) { return each && is_ordinary(*each); });
  std::optional<WideBits> number;
  for (const std::optional<WideBits>& reading : readings) {
    if (!reading || (any_ordinary && !is_ordinary(*reading))) continue;
    if (number && number != reading) return false;
    number = reading;
  }
  const WideBits result = number.value_or(bits);
  std::memcpy(bytes, &result, sizeof result);
  return true;
}

}  // namespace gannet::xtypes
