// What keeps samples moving where no application call does: the endpoints' timers, notifications
// from this host, and the data socket while nobody else reads it. It never takes the participant's
// lock, so discovery cannot hold it up. One thread at a time runs it.
#pragma once

#include "engine/participant/discovery_loop.hpp"

namespace gannet::engine {

class ServiceLoop {
 public:
  // Without threads it also runs `discovery`.
  ServiceLoop(Runtime& runtime, Wiring& wiring, DiscoveryLoop& discovery);

  int descriptor() const noexcept { return events_.descriptor(); }
  // Waits for work until `deadline` at most, and does it.
  void run_once(Instant deadline);

 private:
  enum Source : std::uint32_t { data_socket = 1, notifications = 2, discovery_loop = 4 };

  void plan();

  Runtime& runtime_;
  Wiring& wiring_;
  DiscoveryLoop& discovery_;
  EventSet events_;
  bool listening_ = false;
};

}  // namespace gannet::engine
