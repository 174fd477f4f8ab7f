#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace gannet::bench {

// Exact percentiles. Short times are counted by the nanosecond, so that recording them touches only
// a few cache lines.
class Latencies {
 public:
  void add(std::chrono::nanoseconds time) {
    const auto nanoseconds = static_cast<std::uint64_t>(time.count());
    if (nanoseconds < short_counts_.size()) {
      ++short_counts_[nanoseconds];
    } else {
      long_times_.push_back(nanoseconds);
    }
  }

  // The members of a JSON object, in microseconds. Throws if nothing was added.
  std::string json_members();

 private:
  std::vector<std::uint32_t> short_counts_ = std::vector<std::uint32_t>(100'000);
  std::vector<std::uint64_t> long_times_;
};

}  // namespace gannet::bench
