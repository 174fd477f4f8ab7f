// The cost of pools and queues on one core, without the traffic between cores.
#include <benchmark/benchmark.h>

#include <vector>

#include "core/memory/chunk_pool.hpp"
#include "core/memory/record_queue.hpp"

namespace gannet {
namespace {

void chunk_pool(benchmark::State& state) {
  core::HeapRegion region;
  core::ChunkPool pool(region);
  auto size = static_cast<std::size_t>(state.range(0));
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::DoNotOptimize(size);
    core::Chunk* chunk = pool.allocate(size);
    benchmark::DoNotOptimize(chunk);
    pool.release(chunk);
  }
}
BENCHMARK(chunk_pool)->Arg(32)->Arg(4 << 20);

void record_queue(benchmark::State& state) {
  core::RecordQueue queue(1 << 16);
  const std::vector<std::byte> record(static_cast<std::size_t>(state.range(0)));
  for ([[maybe_unused]] auto iteration : state) {
    queue.push(record, {});
    queue.drain(queue.end(), [](auto bytes) {
      benchmark::DoNotOptimize(bytes);
      return true;
    });
  }
}
BENCHMARK(record_queue)->Arg(64)->Arg(1400);

}  // namespace
}  // namespace gannet
