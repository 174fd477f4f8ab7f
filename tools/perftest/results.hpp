// What a run measured.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "tools/perftest/histogram.hpp"

namespace gannet::perftest {

// Microseconds one way, of a round trip in nanoseconds.
constexpr double one_way(double round_trip) noexcept { return round_trip / 2000; }

inline constexpr std::array summary_percentiles{50.0, 90.0, 99.0, 99.99, 99.9999};

// Microseconds one way.
struct Latency {
  struct Point {
    double nines;  // 1 is the 90th percentile, 2 the 99th
    double latency;
  };

  std::uint64_t count = 0;
  double last = 0;
  double mean = 0;
  double deviation = 0;
  double min = 0;
  double max = 0;
  std::array<double, summary_percentiles.size()> percentiles{};
  std::vector<Point> curve;  // as far as `count` resolves it
};

// Without percentiles, which take long enough to disturb a run.
Latency latency_so_far(const Histogram& round_trips, std::uint64_t last_round_trip);
Latency summarize(const Histogram& round_trips);

struct Throughput {
  std::uint64_t samples = 0;
  std::uint64_t lost = 0;
  double rate = 0;  // samples a second

  double lost_percent() const noexcept;
};

constexpr double megabits(double rate, std::uint32_t size) noexcept { return rate * size * 8e-6; }

struct RunResult {
  std::uint32_t size = 0;
  bool ping_pong = false;
  std::string route;
  std::optional<Latency> latency;
  std::optional<Throughput> throughput;
  double cpu = 0;  // percent of one core
};

// One for each size, in order. Where both tests ran, it has the latency of the ping-pong and the
// throughput of the other.
std::vector<RunResult> merge_by_size(const std::vector<RunResult>& results);

// The CPU time of this process over a stretch of real time.
class CpuMeter {
 public:
  CpuMeter() noexcept;
  // In percent of one core, since this was made.
  double percent() const noexcept;

 private:
  std::chrono::steady_clock::time_point start_;
  std::chrono::nanoseconds used_;
};

}  // namespace gannet::perftest
