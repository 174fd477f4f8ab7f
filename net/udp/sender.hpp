// Turns datagrams into the kernel's messages. Any thread may send; all it needs is on its stack.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/base/datagram.hpp"
#include "net/udp/calls.hpp"
#include "net/udp/connections.hpp"
#include "net/udp/interfaces.hpp"

namespace gannet::net {

class Sender {
 public:
  // `confined` refuses every destination beyond this host.
  Sender(core::LocatorKind kind, int shared_socket, bool confined);

  std::vector<int> sockets() const;
  // Before the first send.
  void use(std::unique_ptr<SendCalls> calls) noexcept {
    calls_ = std::move(calls);
    connects_ = !calls_->defers();
  }
  SendCalls& calls() const noexcept { return *calls_; }
  // For the discovery thread, while others send.
  void follow(std::span<const InterfaceAddress> multicast) noexcept;

  std::size_t send(std::span<const core::Datagram> datagrams) noexcept;
  void note_late_error(int error, bool was_segment_batch) noexcept;
  std::uint64_t failures() const noexcept { return failures_.load(std::memory_order_relaxed); }

 private:
  class Batch;
  // An interface index and, for IPv4, the source address; all zero to let the kernel route.
  struct alignas(8) Exit {
    std::uint32_t index;
    std::uint32_t source;
  };
  static constexpr std::size_t max_multicast_interfaces = 32;

  bool admits(const core::Datagram& datagram) const noexcept;
  bool offloads(const core::Datagram& datagram) const noexcept;
  std::size_t send_batch(std::span<const core::Datagram> datagrams) noexcept;
  // These return false if there was no room, and nothing was sent.
  bool send_irregular(const core::Datagram& datagram) noexcept;
  bool send_shared(const core::Datagram& datagram, Exit exit) noexcept;
  bool send_speculative(const core::Datagram& datagram) noexcept;
  bool send_segments(const core::Datagram& datagram, Exit exit) noexcept;
  void count_failure() noexcept { failures_.fetch_add(1, std::memory_order_relaxed); }

  core::LocatorKind kind_;
  int shared_socket_;
  bool confined_;
  bool can_segment_;
  // A connected socket refuses a datagram for an earlier one's fate, which must be known at once.
  bool connects_ = true;
  Connections connections_;
  Descriptor speculative_socket_;
  // Each entry stands alone: a send during a change may miss an interface, like any other loss.
  std::array<std::atomic<Exit>, max_multicast_interfaces> multicast_{};
  std::atomic<int> batches_to_cut_ = 0;  // before segmentation offload is tried again
  std::atomic<std::uint64_t> failures_ = 0;
  std::unique_ptr<SendCalls> calls_;  // last, since it may have messages to finish
};

}  // namespace gannet::net
