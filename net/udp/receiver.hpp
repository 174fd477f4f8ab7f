// Reads one channel's sockets with the cheapest call that suits the traffic.
#pragma once

#include <unistd.h>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "core/base/datagram.hpp"
#include "core/base/descriptor.hpp"
#include "core/base/time.hpp"
#include "net/transport/address.hpp"
#include "net/udp/calls.hpp"

namespace gannet::net {

// For one thread at a time, but for `interrupt` and `stamp_arrivals`.
class Receiver {
 public:
  // A unicast socket, and a multicast one or -1.
  Receiver(int unicast, int multicast, bool tells_source);

  std::vector<int> sockets() const;
  int descriptor() const noexcept { return both_ ? both_.get() : sources_.front().socket; }
  // Both before the first receive.
  void use(std::unique_ptr<ReceiveCalls> calls) noexcept { calls_ = std::move(calls); }
  void prepare_to_wait();

  std::size_t poll(core::DatagramReceiver& receiver) noexcept;
  std::size_t wait(core::DatagramReceiver& receiver, int wake_descriptor,
                   core::Instant deadline) noexcept;
  void interrupt() const noexcept;
  void stamp_arrivals() noexcept;
  core::Timestamp arrival() const noexcept { return arrival_; }
  core::Locator source() const noexcept { return to_locator(*sender_); }

 private:
  struct Source {
    int socket;
    bool coalesces = false;  // UDP_GRO was asked for
    bool backlog = false;    // the last burst found more than one
    unsigned streak = 0;     // reads in a row that found something
  };

  ReadMode single_mode(const Source& source) const noexcept;
  ReadMode next_mode(const Source& source) const noexcept;
  std::size_t deliver(Source& source, std::span<const Arrival> arrivals,
                      core::DatagramReceiver& receiver) noexcept;
  bool sleep(int wake_descriptor, core::Duration timeout) const noexcept;

  std::vector<Source> sources_;
  core::Duration tick_;  // of the kernel's coarse timers
  Descriptor both_;      // an epoll set, if there are two sockets
  std::unique_ptr<ReceiveCalls> calls_;
  std::atomic<bool> stamps_ = false;
  const bool tells_source_;
  core::Timestamp arrival_ = core::no_timestamp;
  const sockaddr* sender_ = nullptr;

  // A sleeper is interrupted by a datagram to its own port that holds `token_`, so that it can
  // sleep in the receive call. Where such a datagram does not arrive, `doorbell_` is an eventfd
  // instead.
  std::uint64_t token_ = 0;
  SocketAddress self_{};
  Descriptor doorbell_;
  bool interrupted_ = false;
};

}  // namespace gannet::net
