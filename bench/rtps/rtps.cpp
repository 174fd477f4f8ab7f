// What RTPS itself costs: parsing, and the whole protocol with no network under it.
#include <benchmark/benchmark.h>

#include "core/wire/data.hpp"
#include "tests/core/simulation/direct_pair.hpp"

namespace gannet::simulation {
namespace {

using namespace std::chrono_literals;

void connect(DirectPair& pair) {
  pair.add_writer();
  pair.add_reader();
  pair.exchange();
  pair.exchange();
}

// One datagram with that many 32-byte samples and a heartbeat.
void parse(benchmark::State& state) {
  DirectPair pair(1s);
  connect(pair);
  for (std::int64_t index = 0; index < state.range(); ++index) pair.write(32);
  pair.writer.flush(pair.now);
  const core::Bytes datagram = pair.outbound.datagrams.at(0);
  std::int64_t samples = 0;
  for ([[maybe_unused]] auto iteration : state) {
    core::parse_message(datagram, DirectPair::reader_guid.prefix,
                        [&](const core::Submessage& each) {
                          core::Data data;
                          if (each.kind == core::SubmessageKind::data && decode(each, data))
                            ++samples;
                        });
  }
  state.SetItemsProcessed(samples);
}
BENCHMARK(parse)->Arg(1)->Arg(16);

// From `send_new` to the reader's sink and back, with the two copies that stand in for a kernel.
void deliver(benchmark::State& state, core::Duration latency_budget) {
  DirectPair pair(latency_budget);
  connect(pair);
  for ([[maybe_unused]] auto iteration : state) {
    pair.write(static_cast<std::uint32_t>(state.range()));
    while (!pair.outbound.datagrams.empty()) pair.exchange();
  }
  state.SetItemsProcessed(static_cast<std::int64_t>(pair.delivered));
  state.SetBytesProcessed(static_cast<std::int64_t>(pair.delivered) * state.range());
}
BENCHMARK_CAPTURE(deliver, alone, 0s)->Arg(32)->Arg(1024)->Arg(1 << 20);
BENCHMARK_CAPTURE(deliver, batched, 1s)->Arg(32)->Arg(1024);

}  // namespace
}  // namespace gannet::simulation
