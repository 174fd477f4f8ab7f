// The parts of a participant that its endpoints use on the data path. It lives as long as any of
// them, which may be longer than the participant.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <mutex>

#include "common/config.hpp"
#include "core/base/limit_log.hpp"
#include "engine/runtime/alarm.hpp"
#include "engine/runtime/command.hpp"
#include "engine/runtime/dispatcher.hpp"
#include "engine/runtime/silent_peers.hpp"
#include "net/transport/transport.hpp"

namespace gannet::engine {

// MANUAL_BY_PARTICIPANT liveliness, which a write on any writer asserts.
struct ManualAssertion {
  std::atomic<Duration> shortest_lease{core::forever};
  std::atomic<Instant> last{};
  std::atomic<Instant> announced{Instant::min()};
  std::atomic<Instant> announce_by{core::never};  // the service loop does, and resets this
};

struct Runtime {
  Runtime(Config settings, const core::GuidPrefix& self, std::unique_ptr<net::Transport> opened)
      : config(std::move(settings)),
        prefix(self),
        transport(std::move(opened)),
        dispatcher(*transport, prefix, alarm, limit_log) {}

  void assert_manual_liveliness(Instant now) noexcept {
    manual.last.store(now, std::memory_order_relaxed);
    if (manual.announce_by.load(std::memory_order_relaxed) != core::never) return;
    // At once, unless that has just been done. A delay could then not make a lease run out.
    manual.announce_by.store(
        core::after(manual.announced.load(), manual.shortest_lease.load() / 8));
    alarm.wake();
  }

  // The service loop destroys it.
  void dispose(std::unique_ptr<Command> command) noexcept {
    spent_commands.push(command.release());
    alarm.wake();
  }
  // From now on, datagrams tell when they reached the host.
  void keep_arrival_times() noexcept {
    if (!keeps_arrival_times.exchange(true)) transport->stamp_arrivals();
  }

  const Config config;
  const core::GuidPrefix prefix;
  const std::unique_ptr<net::Transport> transport;
  core::LimitLog limit_log;
  Alarm alarm;
  Dispatcher dispatcher;
  shm::Event poller;              // wakes the leader, where a peer on this host must be able to
  bool poller_signalled = false;  // the leader's: it may need clearing
  ManualAssertion manual;
  std::atomic<bool> keeps_arrival_times{false};
  std::atomic<Instant> enabled_at{};          // when discovery began
  std::atomic<bool> first_round_over{false};  // of discovery
  CommandStack spent_commands;
  SilentPeers silent_peers;

  // Without threads: runs the service loop once, waiting until the deadline at most. Whoever holds
  // the mutex may call it, unless it is empty.
  std::mutex drive_mutex;
  std::function<void(Instant)> drive;
};

}  // namespace gannet::engine
