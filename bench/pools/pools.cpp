// The cost of pools, queues and rings on one core, without the traffic between cores.
#include <benchmark/benchmark.h>

#include <vector>

#include "core/memory/chunk_pool.hpp"
#include "core/memory/record_queue.hpp"
#include "shm/link/inbound_link.hpp"
#include "shm/link/outbound_link.hpp"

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
    queue.drain([](auto bytes) { benchmark::DoNotOptimize(bytes); });
  }
}
BENCHMARK(record_queue)->Arg(64)->Arg(1400);

struct SilentRinger final : shm::Ringer {
  void ring(shm::WakeTarget /*target*/) noexcept override {}
};

// A chunk's whole round: into the history and the ring, out to the reader, and back to the pool.
void link_round_trip(benchmark::State& state) {
  shm::SharedPool memory(shm::SharedPool::default_capacity, {});
  core::ChunkPool pool(memory);
  core::WriterHistory history(pool);
  shm::LinkFiles files;
  shm::OutboundLink writer(memory, pool, history, 1, 1 << 29, files);
  shm::InboundLink reader(std::move(files), std::make_shared<SilentRinger>());
  const auto size = static_cast<std::uint32_t>(state.range(0));
  for ([[maybe_unused]] auto iteration : state) {
    core::Change* const change = history.append({.size = size}, pool.allocate(size));
    if (!writer.offer(change->header, change->chunk, false)) writer.pump();
    history.remove(change);
    reader.drain([](const shm::Delivery& delivery) {
      delivery.body.release();
      return true;
    });
    if (writer.reclaim_due()) writer.reclaim();
  }
}
BENCHMARK(link_round_trip)->Arg(32)->Arg(4 << 20);

}  // namespace
}  // namespace gannet
