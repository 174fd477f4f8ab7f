// A bare DPDK ping-pong: one frame of the size that carries --size bytes over UDP, sent back and
// forth with nothing parsed or built. --settings holds the EAL's arguments.
#include <rte_eal.h>
#include <rte_ethdev.h>
#include <sched.h>

#include <iterator>
#include <sstream>
#include <stdexcept>

#include "bench/harness/harness.hpp"

namespace gannet::bench {
namespace {

constexpr std::uint16_t port = 0;
constexpr std::size_t header_size = 42;

rte_mempool* start_port(const std::string& settings) {
  std::istringstream text("bench --no-telemetry --log-level=5 --lcores=0@" +
                          std::to_string(sched_getcpu()) + ' ' + settings);
  static std::vector<std::string> words{std::istream_iterator<std::string>(text), {}};
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());
  if (rte_eal_init(static_cast<int>(arguments.size()), arguments.data()) < 0) {
    throw std::runtime_error("the EAL did not start");
  }
  rte_mempool* pool = rte_pktmbuf_pool_create("frames", 4095, 256, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
  // NOLINTNEXTLINE(bugprone-invalid-enum-default-initialization): DPDK wants zeros.
  const rte_eth_conf configuration{};
  if (pool == nullptr || rte_eth_dev_configure(port, 1, 1, &configuration) != 0 ||
      rte_eth_rx_queue_setup(port, 0, 1024, 0, nullptr, pool) != 0 ||
      rte_eth_tx_queue_setup(port, 0, 1024, 0, nullptr) != 0 || rte_eth_dev_start(port) != 0) {
    throw std::runtime_error("the port did not start");
  }
  return pool;
}

void run(const Options& options) {
  rte_mempool* pool = start_port(options.settings);
  rte_mbuf* frame = nullptr;
  const auto send = [&] {
    while (rte_eth_tx_burst(port, 0, &frame, 1) == 0) {
    }
  };
  const auto receive = [&] {
    while (rte_eth_rx_burst(port, 0, &frame, 1) == 0) {
    }
  };
  while (options.role == Role::pong) {
    receive();
    send();
  }
  frame = rte_pktmbuf_alloc(pool);
  if (rte_pktmbuf_append(frame, static_cast<std::uint16_t>(header_size + options.size)) ==
      nullptr) {
    throw std::invalid_argument("--size exceeds a frame");
  }
  time_round_trips(options, send, receive);
}

}  // namespace
}  // namespace gannet::bench

int main(int argc, char** argv) {
  return gannet::bench::run_program(argc, argv, gannet::bench::run);
}
