// What a write at 1 kHz costs its caller when the readers are on other hosts.
//
//   writer    waits for --settings readers
//   readers   one reader, which takes what comes
#include <cstdio>

#include "bench/gannet/endpoints.hpp"
#include "bench/harness/harness.hpp"
#include "samples.hpp"

namespace gannet::bench {
namespace {

void time_writes(const Options& options) {
  const dds::domain::DomainParticipant participant(0);
  auto writer = reliable_writer<Bytes32>(participant, "state");
  await_readers(writer, std::stoi(options.settings));
  pin_this_thread(options);
  Latencies latencies;
  const Clock::time_point start = Clock::now() + warm_up;
  for (Bytes32 sample{}; Clock::now() - start < options.seconds; ++sample.count) {
    await_next_multiple(std::chrono::milliseconds(1));
    const Clock::time_point before = Clock::now();
    writer.write(sample);
    if (before >= start) latencies.add(Clock::now() - before);
  }
  writer.wait_for_acknowledgments(dds::core::Duration(5));
  std::printf("{%s}\n", latencies.json_members().c_str());
}

// It looks seldom, so that sixteen of them leave the processors to the writer.
void read_on() {
  const dds::domain::DomainParticipant participant(0);
  auto reader = reliable_reader<Bytes32>(participant, "state");
  for (;;) {
    await_next_multiple(std::chrono::milliseconds(100));
    reader.take();
  }
}

void run(const Options& options) {
  if (options.role == Role::writer) return time_writes(options);
  if (options.role == Role::readers) return read_on();
  throw std::invalid_argument("use writer and readers");
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
