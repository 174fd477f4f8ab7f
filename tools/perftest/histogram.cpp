#include "tools/perftest/histogram.hpp"

#include <cmath>

namespace gannet::perftest {

double Histogram::mean() const noexcept {
  return count_ != 0 ? sum_ / static_cast<double>(count_) : 0;
}

double Histogram::deviation() const noexcept {
  if (count_ == 0) return 0;
  return std::sqrt(std::max(squares_ / static_cast<double>(count_) - mean() * mean(), 0.0));
}

std::uint64_t Histogram::quantile(double fraction) const noexcept {
  // The margin keeps 100 * 0.29 from rounding down to 28.
  const auto index = static_cast<std::uint64_t>(static_cast<double>(count_) * fraction + 1e-6);
  if (index + 1 >= count_) return max_;
  if (index == 0) return min_;
  std::size_t bucket = 0;
  for (std::uint64_t passed = counts_[0]; passed <= index; passed += counts_[bucket]) ++bucket;
  const std::size_t shift = std::max<std::size_t>(bucket >> precision, 1) - 1;
  const std::uint64_t lowest = (bucket - (shift << precision)) << shift;
  return std::clamp(lowest + (std::uint64_t{1} << shift) / 2, min_, max_);
}

}  // namespace gannet::perftest
