#include "engine/participant/discovery_loop.hpp"

#include <algorithm>
#include <exception>

#include "net/transport/address.hpp"
#include "security/sealed_layout.hpp"

namespace gannet::engine {

DiscoveryLoop::DiscoveryLoop(Parts parts) : parts_(std::move(parts)) {
  const net::Transport& transport = *parts_.runtime.transport;
  events_.watch(transport.descriptor(net::Channel::discovery), discovery_socket);
  if (transport.change_descriptor() >= 0) events_.watch(transport.change_descriptor(), interfaces);
  if (const shm::Exchange* const peers = parts_.wiring.exchange()) {
    events_.watch(peers->descriptor(), exchange);
  }
}

void DiscoveryLoop::run_once(Instant deadline) {
  const std::uint32_t ready = events_.wait(deadline);
  try {
    const Instant next = work(ready);
    events_.plan(std::min(next, parts_.reporter.run()));
  } catch (const std::exception& error) {
    report_failure(error);
    events_.plan(monotonic_now() + std::chrono::milliseconds(10));
  }
}

void DiscoveryLoop::assert_liveliness() noexcept {
  assertion_due_.store(true);
  wake();
}

void DiscoveryLoop::request_echoes() noexcept {
  echoes_due_.store(true);
  wake();
}

void DiscoveryLoop::look_up_names() {
  parts_.surroundings.names().look_up([this] {
    names_changed_.store(true);
    wake();
  });
}

Instant DiscoveryLoop::work(std::uint32_t ready) {
  std::unique_lock lock(parts_.mutex);
  Runtime& runtime = parts_.runtime;
  core::Discovery& discovery = parts_.discovery;
  shm::Exchange* const peers = parts_.wiring.exchange();

  if (peers != nullptr && ((ready & exchange) != 0 || peers->has_backlog())) peers->process();
  const std::vector<core::GuidPrefix> dead = parts_.wiring.take_dead();
  // A dead peer's last announcements go first, or they would bring it back.
  if ((ready & discovery_socket) != 0 || !dead.empty()) {
    for (int round = 0; round < 16; ++round) {
      if (runtime.transport->poll(net::Channel::discovery, *this) == 0) break;
    }
  }
  const Instant now = monotonic_now();
  for (const core::GuidPrefix& peer : dead) discovery.remove_participant(peer, now);
  const bool moved = (ready & interfaces) != 0 && runtime.transport->follow_changes();
  if (names_changed_.exchange(false) || moved) parts_.network_changed(now);
  if (moved) look_up_names();
  if (assertion_due_.exchange(false)) {
    discovery.assert_liveliness(now);
    parts_.wiring.liveliness_asserted(runtime.prefix, core::Liveliness::manual_by_participant,
                                      true);
  }
  if (echoes_due_.exchange(false)) parts_.wiring.offer_echoes(discovery, now);
  if (discovery.is_writer_due_to_go(now)) {
    // Its last samples may still be in the socket, with a thread that has yet to run.
    lock.unlock();
    runtime.dispatcher.drain();
    lock.lock();
  }
  MatchWatch& watch = parts_.wiring.match_watch();
  if (watch.on_timer(now)) discovery.announce_unanswered(watch.unanswered(), now);
  if (discovery.next_deadline() <= now) discovery.on_timer(now);
  if (discovery.first_round_over() && !runtime.first_round_over.exchange(true)) {
    parts_.wiring.end_first_round();
  }
  runtime.dispatcher.consolidate_routes();

  if (parts_.wiring.has_dead()) return now;
  runtime.limit_log.report(now);
  const bool backlog =
      (peers != nullptr && peers->has_backlog()) || runtime.dispatcher.keeps_old_routes();
  return std::min({discovery.next_deadline(), watch.next_deadline(),
                   backlog ? now + std::chrono::milliseconds(2) : core::never});
}

// Without memory there is none for a message either, and every datagram would bring one.
void DiscoveryLoop::report_failure(const std::exception& error) {
  if (dynamic_cast<const std::bad_alloc*>(&error) != nullptr) {
    parts_.runtime.limit_log.note(core::Limit::memory);
  } else {
    core::log(LogLevel::error, std::string("discovery: ") + error.what());
  }
}

void DiscoveryLoop::warn_of_secret(const core::Locator& source) noexcept try {
  core::log(LogLevel::warning,
            "a participant at " + net::address_text(source) +
                " has a secret and this one has none; to meet it, set GANNET_SECRET_FILE");
} catch (const std::exception& error) {
  report_failure(error);
}

void DiscoveryLoop::receive(core::Bytes datagram) noexcept {
  const Instant now = monotonic_now();
  const core::Locator source = parts_.runtime.transport->source();
  const auto deliver = [&](const core::Submessage& submessage) {
    if (!core::is_builtin(submessage.writer)) {
      parts_.runtime.dispatcher.deliver_stray(submessage, now);
      return;
    }
    try {
      parts_.discovery.receive(submessage, now, source);
    } catch (const std::exception& error) {
      report_failure(error);
    }
  };
  ++datagrams_;
  if (parts_.discovery.admits(source)) {
    if (!core::parse_message(datagram, parts_.runtime.prefix, deliver)) ++malformed_;
    if (security::layout::begins_sealed(datagram) && !std::exchange(has_heard_secret_, true))
      warn_of_secret(source);
    return;
  }
  try {
    parts_.surroundings.note_refused(source, now);
  } catch (const std::exception& error) {
    report_failure(error);
  }
}

}  // namespace gannet::engine
