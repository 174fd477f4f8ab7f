// The participant's work under its lock: discovery, and the handshakes of shared memory. No sample
// depends on it. One thread at a time runs it.
#pragma once

#include <atomic>
#include <mutex>

#include "core/discovery/discovery.hpp"
#include "engine/participant/event_set.hpp"
#include "engine/participant/reporter.hpp"
#include "engine/participant/surroundings.hpp"
#include "engine/participant/wiring.hpp"

namespace gannet::engine {

class DiscoveryLoop final : private core::DatagramReceiver {
 public:
  struct Parts {
    Runtime& runtime;
    std::mutex& mutex;  // the participant's, which guards the next three
    core::Discovery& discovery;
    Wiring& wiring;
    Surroundings& surroundings;
    Reporter& reporter;
    std::function<void(Instant)> network_changed;
  };

  explicit DiscoveryLoop(Parts parts);

  int descriptor() const noexcept { return events_.descriptor(); }
  // Waits for work until `deadline` at most, and does it.
  void run_once(Instant deadline);

  // For any thread. None waits.
  void wake() noexcept { alarm_.wake(); }
  void assert_liveliness() noexcept;
  void request_echoes() noexcept;

  // Under the mutex.
  void look_up_names();
  std::uint64_t datagrams() const noexcept { return datagrams_; }
  std::uint64_t malformed() const noexcept { return malformed_; }

 private:
  enum Source : std::uint32_t { discovery_socket = 1, exchange = 2, interfaces = 4 };

  void report_failure(const std::exception& error);
  void warn_of_secret(const core::Locator& source) noexcept;
  void receive(core::Bytes datagram) noexcept override;
  Instant work(std::uint32_t ready);

  const Parts parts_;
  Alarm alarm_;
  EventSet events_{alarm_};
  std::atomic<bool> assertion_due_{false};
  std::atomic<bool> echoes_due_{false};
  std::atomic<bool> names_changed_{false};
  std::uint64_t datagrams_ = 0;
  std::uint64_t malformed_ = 0;
  bool has_heard_secret_ = false;
};

}  // namespace gannet::engine
