// The participant's own work, which no application call does: discovery, the handshakes of shared
// memory, timers, and the network while nobody else reads it. One thread at a time runs it.
#pragma once

#include <mutex>

#include "core/discovery/discovery.hpp"
#include "dds/engine/participant/wiring.hpp"

namespace gannet::engine {

class ServiceLoop final : private core::DatagramReceiver {
 public:
  struct Parts {
    Runtime& runtime;
    std::mutex& mutex;  // the participant's, which guards the next two
    core::Discovery& discovery;
    Wiring& wiring;
    std::function<void(Instant)> network_changed;
  };

  explicit ServiceLoop(Parts parts);

  int descriptor() const noexcept { return epoll_.get(); }
  // Waits for work until `deadline` at most, and does it.
  void run_once(Instant deadline);
  // Under the mutex.
  std::uint64_t datagrams() const noexcept { return datagrams_; }
  std::uint64_t malformed() const noexcept { return malformed_; }

 private:
  enum Source : std::uint32_t {
    alarm = 1,
    timer = 2,
    discovery_socket = 4,
    data_socket = 8,
    exchange = 16,
    interfaces = 32,
  };

  void receive(core::Bytes datagram) noexcept override;
  void watch(int descriptor, Source source);
  std::uint32_t wait(Instant deadline);
  Instant work(std::uint32_t ready);
  void plan(Instant own);

  const Parts parts_;
  Descriptor epoll_;
  Descriptor timer_;
  Instant timer_set_ = core::never;
  bool listening_ = false;
  std::uint64_t datagrams_ = 0;
  std::uint64_t malformed_ = 0;
};

}  // namespace gannet::engine
