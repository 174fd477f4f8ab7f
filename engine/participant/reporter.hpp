// Answers `gannet top`. While the reports have a reader, it has a writer of them; otherwise it has
// nothing and does nothing. It runs in the discovery loop, and never waits for an endpoint.
#pragma once

#include <atomic>
#include <map>
#include <mutex>

#include "core/discovery/discovery.hpp"
#include "engine/api/monitoring.hpp"
#include "engine/participant/wiring.hpp"

namespace gannet::engine {

class Reporter {
 public:
  struct Parts {
    Participant& participant;
    std::mutex& mutex;  // the participant's, which guards the next two
    core::Discovery& discovery;
    Wiring& wiring;
  };

  explicit Reporter(const Parts& parts) : parts_(parts) {}

  // Under the mutex, for each endpoint of the reports' topic. The loop must run after it.
  void endpoint_changed(const core::EndpointRecord& endpoint, bool present);
  // Without the mutex. Returns when to call it again.
  Instant run();

 private:
  void follow_watchers();
  void ask_peers();
  std::vector<monitoring::EndpointReading> take_readings(bool ask_again);
  std::vector<monitoring::PeerReading> read_peers();
  void send(std::span<const monitoring::EndpointReading> endpoints,
            std::span<const monitoring::PeerReading> peers);

  const Parts parts_;
  std::map<core::Guid, Duration> watchers_;  // and the period that each asks for; under the mutex
  std::atomic<bool> watchers_changed_{false};

  std::shared_ptr<Writer> writer_;
  Duration period_{};
  Instant ask_at_ = core::never;
  Instant send_at_ = core::never;
  core::GuidPrefix last_echoed_{};
};

}  // namespace gannet::engine
