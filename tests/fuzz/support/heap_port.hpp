// The other side of a net::dpdk::Port that has no device. Each packet is an allocation of its own,
// so that AddressSanitizer sees what DPDK's pools would hide.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

struct rte_mbuf;

namespace gannet::fuzz {

// All ports share it.
struct HeapWire {
  // What a fresh packet is full of.
  static constexpr std::byte filler{0xe7};

  // The next port to receive gets this frame, with these offload flags.
  void arrive(std::span<const std::byte> frame, std::uint64_t flags);

  rte_mbuf* arriving = nullptr;
  std::vector<std::vector<std::byte>> sent;
  std::size_t packets_in_use = 0;
};

HeapWire& heap_wire();

}  // namespace gannet::fuzz
