#include "bench/harness/latencies.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gannet::bench {

std::string Latencies::json_members() {
  const std::size_t count =
      std::accumulate(short_counts_.begin(), short_counts_.end(), long_times_.size());
  if (count == 0) throw std::runtime_error("nothing was timed: the run is too short");
  std::ranges::sort(long_times_);
  const auto nanoseconds_at = [&](std::size_t rank) -> std::uint64_t {
    for (std::size_t time = 0; time < short_counts_.size(); ++time) {
      if (rank < short_counts_[time]) return time;
      rank -= short_counts_[time];
    }
    return long_times_[rank];
  };
  const auto microseconds_at = [&](std::size_t thousandths) {
    return std::to_string(static_cast<double>(nanoseconds_at(count * thousandths / 1000)) / 1000);
  };
  return "\"median\": " + microseconds_at(500) + ", \"p99\": " + microseconds_at(990) +
         ", \"p99.9\": " + microseconds_at(999) + ", \"count\": " + std::to_string(count);
}

}  // namespace gannet::bench
