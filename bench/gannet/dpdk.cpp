// Gannet's ping-pong latency over DPDK, interleaved with its floor. --settings holds the EAL's
// arguments, which must make two ports: Gannet takes the first, as GANNET_DPDK says, and the floor
// the second.
#include <rte_eal.h>
#include <sched.h>

#include <iterator>
#include <sstream>

#include "bench/floors/bare_port.hpp"
#include "bench/gannet/channels.hpp"

namespace gannet::bench {
namespace {

void start_eal(const std::string& settings) {
  std::istringstream text("bench --no-telemetry --log-level=5 --lcores=0@" +
                          std::to_string(sched_getcpu()) + ' ' + settings);
  static std::vector<std::string> words{std::istream_iterator<std::string>(text), {}};
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());
  if (rte_eal_init(static_cast<int>(arguments.size()), arguments.data()) < 0) {
    throw std::runtime_error("the EAL did not start");
  }
}

void run(const Options& options) {
  start_eal(options.settings);
  BarePort floor(options, 1);
  Config config = config_for(options);
  config.transport = TransportKind::dpdk;
  const dds::domain::DomainParticipant participant(0, config);
  Copies<Bytes32> channel(options, participant, "tiny");
  interleave(options, {ping_pong(options, "floor", floor), ping_pong(options, "32 B", channel)});
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
