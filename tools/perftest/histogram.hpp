// The distribution of round-trip times, in fixed memory.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gannet::perftest {

// Values are nanoseconds. Percentiles are exact below 2,048 and within 0.05% above; the other
// figures are exact. All are 0 while it is empty.
class Histogram {
 public:
  Histogram() : counts_(bucket_of(ceiling) + 1) {}

  void add(std::uint64_t value) noexcept {
    ++counts_[bucket_of(std::min(value, ceiling))];
    ++count_;
    min_ = std::min(min_, value);
    max_ = std::max(max_, value);
    const auto real = static_cast<double>(value);
    sum_ += real;
    squares_ += real * real;
  }

  std::uint64_t count() const noexcept { return count_; }
  std::uint64_t min() const noexcept { return count_ != 0 ? min_ : 0; }
  std::uint64_t max() const noexcept { return max_; }
  double mean() const noexcept;
  double deviation() const noexcept;
  // The value at index `count * fraction` of the sorted values, as RTI Perftest picks it.
  std::uint64_t quantile(double fraction) const noexcept;

 private:
  static constexpr unsigned precision = 10;                         // bits below the leading one
  static constexpr std::uint64_t ceiling = std::uint64_t{1} << 40;  // 18 minutes

  static constexpr std::size_t bucket_of(std::uint64_t value) noexcept {
    const auto shift = static_cast<unsigned>(std::bit_width(value >> (precision + 1)));
    return (std::size_t{shift} << precision) + (value >> shift);
  }

  std::vector<std::uint64_t> counts_;
  std::uint64_t count_ = 0;
  std::uint64_t min_ = UINT64_MAX;
  std::uint64_t max_ = 0;
  double sum_ = 0;
  double squares_ = 0;
};

}  // namespace gannet::perftest
