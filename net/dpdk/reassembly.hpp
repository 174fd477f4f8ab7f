// Joins the IP fragments of a UDP datagram (RFC 791 3.2). DPDK's own library is built for at most
// eight fragments, and other vendors send up to 45.
#pragma once

#include <array>
#include <bitset>
#include <cstdint>

#include "net/dpdk/frames.hpp"
#include "net/dpdk/port.hpp"

namespace gannet::net::dpdk {

// For the thread that is receiving. Holds at most 16 datagrams, each for at most a second.
class Reassembly {
 public:
  explicit Reassembly(const Port& port) noexcept : port_(port) {}
  Reassembly(const Reassembly&) = delete;
  Reassembly& operator=(const Reassembly&) = delete;
  ~Reassembly();

  // The whole IP payload once `fragment` completes it, else null.
  [[gnu::noinline]] rte_mbuf* add(const IpPacket& fragment) noexcept;
  void tick() noexcept;

 private:
  static constexpr std::size_t unit = RTE_IPV4_HDR_OFFSET_UNITS;
  struct Key {
    std::uint32_t source = 0;
    std::uint32_t destination = 0;
    std::uint16_t identification = 0;
    friend bool operator==(const Key&, const Key&) = default;
  };
  struct Partial {
    rte_mbuf* payload = nullptr;  // null when the entry is free
    Key key;
    std::uint64_t number = 0;  // in order of arrival
    unsigned ticks = 0;
    std::size_t size = 0;  // 0 until the last fragment has come
    std::size_t extent = 0;
    std::size_t received = 0;
    std::bitset<65'536 / unit> units;

    void discard() noexcept { rte_pktmbuf_free(std::exchange(payload, nullptr)); }
  };

  Partial& entry_for(const Key& key) noexcept;

  const Port& port_;
  std::array<Partial, 16> partials_;
  std::uint64_t started_ = 0;
};

}  // namespace gannet::net::dpdk
