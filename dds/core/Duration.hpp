// A length of time. Arithmetic saturates at `infinite()`.
#pragma once

#include <chrono>
#include <compare>
#include <cstdint>

namespace dds::core {

class Duration {
 public:
  constexpr Duration() noexcept = default;
  constexpr explicit Duration(std::int64_t sec, std::uint32_t nanosec = 0) noexcept
      : count_(sec >= infinite_part ? endless : sec * billion + nanosec) {}
  template <class Count, class Period>
  constexpr Duration(std::chrono::duration<Count, Period> length) noexcept
      : count_(std::chrono::duration<double>(length).count() >= infinite_part
                   ? endless
                   : std::chrono::duration_cast<std::chrono::nanoseconds>(length).count()) {}

  static constexpr Duration zero() noexcept { return {}; }
  static constexpr Duration infinite() noexcept { return Duration(infinite_part); }
  static constexpr Duration from_microsecs(std::int64_t count) noexcept {
    return std::chrono::microseconds(count);
  }
  static constexpr Duration from_millisecs(std::int64_t count) noexcept {
    return std::chrono::milliseconds(count);
  }
  static constexpr Duration from_secs(double count) noexcept {
    return std::chrono::duration<double, std::nano>(count * 1e9 + (count < 0 ? -0.5 : 0.5));
  }

  constexpr std::int64_t sec() const noexcept {
    return count_ == endless ? infinite_part : count_ / billion;
  }
  constexpr std::uint32_t nanosec() const noexcept {
    return static_cast<std::uint32_t>(count_ == endless ? infinite_part : count_ % billion);
  }
  constexpr void sec(std::int64_t value) noexcept {
    *this = Duration(value, count_ == endless ? 0 : nanosec());
  }
  constexpr void nanosec(std::uint32_t value) noexcept { *this = Duration(sec(), value); }

  constexpr std::int64_t to_millisecs() const noexcept { return count_ / 1'000'000; }
  constexpr std::int64_t to_microsecs() const noexcept { return count_ / 1'000; }
  constexpr double to_secs() const noexcept { return static_cast<double>(count_) / 1e9; }
  // `nanoseconds::max()` for an infinite one.
  constexpr std::chrono::nanoseconds to_chrono() const noexcept {
    return std::chrono::nanoseconds(count_);
  }

  constexpr int compare(const Duration& other) const noexcept {
    return (count_ > other.count_) - (count_ < other.count_);
  }
  friend constexpr auto operator<=>(const Duration&, const Duration&) = default;

  constexpr Duration& operator+=(const Duration& other) noexcept {
    if (count_ == endless || other.count_ == endless) return *this = infinite();
    return *this = to_chrono() + other.to_chrono();
  }
  constexpr Duration& operator-=(const Duration& other) noexcept {
    if (count_ != endless) count_ = count_ > other.count_ ? count_ - other.count_ : 0;
    return *this;
  }
  constexpr Duration& operator*=(std::uint64_t factor) noexcept {
    std::int64_t product = 0;
    if (__builtin_mul_overflow(count_, factor, &product)) return *this = infinite();
    return *this = std::chrono::nanoseconds(product);
  }
  friend constexpr Duration operator+(Duration left, const Duration& right) noexcept {
    return left += right;
  }
  friend constexpr Duration operator-(Duration left, const Duration& right) noexcept {
    return left -= right;
  }
  friend constexpr Duration operator*(Duration left, std::uint64_t factor) noexcept {
    return left *= factor;
  }
  friend constexpr Duration operator*(std::uint64_t factor, Duration right) noexcept {
    return right *= factor;
  }
  friend constexpr Duration operator/(Duration left, std::uint64_t divisor) noexcept {
    if (left.count_ == endless || divisor == 0) return infinite();
    return left.to_chrono() / static_cast<std::int64_t>(divisor);
  }

 private:
  static constexpr std::int64_t billion = 1'000'000'000;
  static constexpr std::int64_t infinite_part = 0x7fffffff;
  static constexpr std::int64_t endless = INT64_MAX;

  std::int64_t count_ = 0;  // nanoseconds
};

}  // namespace dds::core
