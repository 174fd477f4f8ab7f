// A moment on the wall clock, counted from 1970.
#pragma once

#include "common/time.hpp"
#include "dds/core/Duration.hpp"

namespace dds::core {

class Time {
 public:
  constexpr Time() noexcept = default;
  constexpr explicit Time(std::int64_t sec, std::uint32_t nanosec = 0) noexcept
      : moment_(sec < 0 ? gannet::detail::no_timestamp
                : sec >= INT64_MAX / billion - 5
                    ? Moment::max()
                    : Moment(std::chrono::nanoseconds(sec * billion + nanosec))) {}
  constexpr Time(gannet::detail::Timestamp moment) noexcept : moment_(moment) {}

  static constexpr Time invalid() noexcept { return gannet::detail::no_timestamp; }
  static constexpr Time zero() noexcept { return {}; }
  static constexpr Time from_microsecs(std::int64_t count) noexcept {
    return Time(count / 1'000'000, static_cast<std::uint32_t>(count % 1'000'000 * 1'000));
  }
  static constexpr Time from_millisecs(std::int64_t count) noexcept {
    return Time(count / 1'000, static_cast<std::uint32_t>(count % 1'000 * 1'000'000));
  }
  static constexpr Time from_secs(double count) noexcept {
    const auto whole = static_cast<std::int64_t>(count);
    return Time(whole) + Duration::from_secs(count - static_cast<double>(whole));
  }

  constexpr std::int64_t sec() const noexcept { return valid() ? count() / billion : -1; }
  constexpr std::uint32_t nanosec() const noexcept {
    return valid() ? static_cast<std::uint32_t>(count() % billion) : 0x7fffffff;
  }
  constexpr void sec(std::int64_t value) noexcept { *this = Time(value, valid() ? nanosec() : 0); }
  constexpr void nanosec(std::uint32_t value) noexcept { *this = Time(sec(), value); }

  constexpr std::int64_t to_millisecs() const noexcept { return count() / 1'000'000; }
  constexpr std::int64_t to_microsecs() const noexcept { return count() / 1'000; }
  constexpr double to_secs() const noexcept { return static_cast<double>(count()) / 1e9; }
  constexpr gannet::detail::Timestamp to_chrono() const noexcept { return moment_; }

  constexpr int compare(const Time& other) const noexcept {
    return (moment_ > other.moment_) - (moment_ < other.moment_);
  }
  friend constexpr auto operator<=>(const Time&, const Time&) = default;

  constexpr Time& operator+=(const Duration& length) noexcept {
    if (valid()) moment_ = gannet::detail::after(moment_, length.to_chrono());
    return *this;
  }
  constexpr Time& operator-=(const Duration& length) noexcept {
    if (valid()) moment_ -= length.to_chrono();
    return *this;
  }
  friend constexpr Time operator+(Time left, const Duration& right) noexcept {
    return left += right;
  }
  friend constexpr Time operator+(const Duration& left, Time right) noexcept {
    return right += left;
  }
  friend constexpr Time operator-(Time left, const Duration& right) noexcept {
    return left -= right;
  }
  friend constexpr Duration operator-(const Time& left, const Time& right) noexcept {
    return left.valid() && right.valid() ? Duration(left.moment_ - right.moment_) : Duration();
  }

 private:
  using Moment = gannet::detail::Timestamp;
  static constexpr std::int64_t billion = 1'000'000'000;

  constexpr bool valid() const noexcept { return moment_ != gannet::detail::no_timestamp; }
  constexpr std::int64_t count() const noexcept { return moment_.time_since_epoch().count(); }

  Moment moment_;
};

}  // namespace dds::core
