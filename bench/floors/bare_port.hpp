// The least that DPDK can cost: one frame of the size that carries --size bytes over UDP, sent back
// and forth with no header parsed or built.
#pragma once

#include <rte_ethdev.h>

#include <cstring>

#include "bench/harness/interleave.hpp"

namespace gannet::bench {

class BarePort {
 public:
  BarePort(const Options& options, std::uint16_t port) : port_(port) {
    rte_mempool* pool = rte_pktmbuf_pool_create("bare", 4095, 256, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
    // NOLINTNEXTLINE(bugprone-invalid-enum-default-initialization): DPDK wants zeros.
    const rte_eth_conf configuration{};
    if (pool == nullptr || rte_eth_dev_configure(port, 1, 1, &configuration) != 0 ||
        rte_eth_rx_queue_setup(port, 0, 1024, 0, nullptr, pool) != 0 ||
        rte_eth_tx_queue_setup(port, 0, 1024, 0, nullptr) != 0 || rte_eth_dev_start(port) != 0) {
      throw std::runtime_error("the floor's port did not start");
    }
    if (!options.measures()) return;
    frame_ = rte_pktmbuf_alloc(pool);
    const auto size = static_cast<std::uint16_t>(header_size + options.size);
    if (rte_pktmbuf_append(frame_, size) == nullptr) {
      throw std::invalid_argument("--size exceeds a frame");
    }
  }

  void send(Message message) {
    std::memcpy(payload(), &message, sizeof message);
    while (rte_eth_tx_burst(port_, 0, &frame_, 1) == 0) {
    }
  }

  template <class Visit>
  void receive(Visit visit) {
    while (rte_eth_rx_burst(port_, 0, &frame_, 1) == 0) {
    }
    Message message = 0;
    std::memcpy(&message, payload(), sizeof message);
    visit(message);
  }

 private:
  static constexpr std::size_t header_size = 42;

  char* payload() const { return rte_pktmbuf_mtod_offset(frame_, char*, header_size); }

  std::uint16_t port_;
  rte_mbuf* frame_ = nullptr;
};

}  // namespace gannet::bench
