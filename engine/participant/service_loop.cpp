#include "engine/participant/service_loop.hpp"

#include <algorithm>

namespace gannet::engine {

ServiceLoop::ServiceLoop(Runtime& runtime, Wiring& wiring, DiscoveryLoop& discovery)
    : runtime_(runtime), wiring_(wiring), discovery_(discovery), events_(runtime.alarm) {
  if (shm::Exchange* const peers = wiring.exchange()) {
    events_.watch(peers->notifications().descriptor(), notifications);
  }
  if (!runtime.config.threads) events_.watch(discovery.descriptor(), discovery_loop);
}

void ServiceLoop::run_once(Instant deadline) {
  std::uint32_t ready = events_.wait(deadline);
  // What waits in the socket may have come before the samples and timers below.
  if ((ready & data_socket) != 0 || runtime_.keeps_arrival_times.load()) {
    runtime_.dispatcher.service_poll();
  }
  if ((ready & notifications) != 0) {
    wiring_.exchange()->notifications().process(
        [&](core::EntityId local) { wiring_.notified(local); });
  }
  const Instant now = monotonic_now();
  if (runtime_.manual.announce_by.load() <= now) {
    runtime_.manual.announced.store(now);
    runtime_.manual.announce_by.store(core::never);
    discovery_.assert_liveliness();
    if (!runtime_.config.threads) ready |= discovery_loop;
  }
  runtime_.alarm.check_due(now,
                           [&](std::size_t group) { return wiring_.check_timers(group, now); });
  if ((ready & discovery_loop) != 0) discovery_.run_once(now);
  runtime_.spent_commands.clear();
  plan();
}

void ServiceLoop::plan() {
  Instant review = core::never;
  // Without threads the application sleeps on this very set, so the socket stays in it.
  const bool listen =
      !runtime_.config.threads || runtime_.dispatcher.service_listens(monotonic_now(), review);
  if (listen != std::exchange(listening_, listen)) {
    const int socket = runtime_.transport->descriptor(net::Channel::data);
    if (listen) {
      events_.watch(socket, data_socket);
    } else {
      events_.unwatch(socket);
    }
  }
  // A write to a polled ring makes no system call, so not one for the timer of its heartbeat
  // either.
  if (runtime_.config.uring_cpu)
    review = std::min(review, monotonic_now() + std::chrono::milliseconds(4));
  events_.plan(std::min(runtime_.manual.announce_by.load(), review));
}

}  // namespace gannet::engine
