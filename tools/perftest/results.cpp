#include "tools/perftest/results.hpp"

#include <cmath>
#include <ctime>

namespace gannet::perftest {
namespace {

double one_way_of(std::uint64_t round_trip) { return one_way(static_cast<double>(round_trip)); }

std::chrono::nanoseconds cpu_time() noexcept {
  timespec used{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  return std::chrono::seconds(used.tv_sec) + std::chrono::nanoseconds(used.tv_nsec);
}

}  // namespace

Latency latency_so_far(const Histogram& round_trips, std::uint64_t last_round_trip) {
  return {.count = round_trips.count(),
          .last = one_way_of(last_round_trip),
          .mean = one_way(round_trips.mean()),
          .deviation = one_way(round_trips.deviation()),
          .min = one_way_of(round_trips.min()),
          .max = one_way_of(round_trips.max())};
}

Latency summarize(const Histogram& round_trips) {
  Latency latency = latency_so_far(round_trips, 0);
  for (std::size_t i = 0; i < summary_percentiles.size(); ++i) {
    latency.percentiles[i] = one_way_of(round_trips.quantile(summary_percentiles[i] / 100));
  }
  for (int step = 0; std::pow(10, step / 20.0) <= static_cast<double>(latency.count); ++step) {
    const double nines = step / 20.0;
    latency.curve.push_back({nines, one_way_of(round_trips.quantile(1 - std::pow(10, -nines)))});
  }
  return latency;
}

double Throughput::lost_percent() const noexcept {
  return lost != 0 ? 100 * static_cast<double>(lost) / static_cast<double>(samples + lost) : 0;
}

std::vector<RunResult> merge_by_size(const std::vector<RunResult>& results) {
  std::vector<RunResult> merged;
  for (const RunResult& result : results) {
    if (!merged.empty() && merged.back().size == result.size && merged.back().ping_pong &&
        !result.ping_pong) {
      merged.back().ping_pong = false;
      merged.back().throughput = result.throughput;
      merged.back().cpu = result.cpu;
    } else {
      merged.push_back(result);
    }
  }
  return merged;
}

CpuMeter::CpuMeter() noexcept : start_(std::chrono::steady_clock::now()), used_(cpu_time()) {}

double CpuMeter::percent() const noexcept {
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
  return elapsed.count() > 0 ? 100 * ((cpu_time() - used_) / elapsed) : 0;
}

}  // namespace gannet::perftest
