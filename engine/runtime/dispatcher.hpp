// Receives a participant's user data and hands each submessage to its endpoints.
//
// One thread at a time has the role of receiver. An application thread that waits or polls takes
// it, which saves a hop; the service loop listens only while none does.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "core/base/limit_log.hpp"
#include "core/wire/submessage.hpp"
#include "engine/runtime/alarm.hpp"
#include "engine/runtime/route_table.hpp"
#include "net/transport/transport.hpp"

namespace gannet::engine {

class Strand;

class Dispatcher final : private core::DatagramReceiver {
 public:
  Dispatcher(net::Transport& transport, const core::GuidPrefix& self, Alarm& alarm,
             core::LimitLog& limit_log);

  // For application threads. `poll` does nothing while another thread has the role.
  [[gnu::noinline]] std::size_t poll() noexcept;
  // For discovery. Both read what is in the socket. The first returns false at once if another
  // thread has the role, and the second gives that thread a bounded time to finish.
  bool try_drain() noexcept;
  void drain() noexcept;
  // A leader keeps the role while it sleeps.
  bool try_lead() noexcept;
  std::size_t sleep(int wake_descriptor, Instant deadline) noexcept;
  void stop_leading() noexcept;
  // A follower sleeps elsewhere, and relies on another thread to receive.
  void follow() noexcept;
  void stop_following() noexcept { followers_.fetch_sub(1); }

  // For the service loop: whether it should have the socket in its epoll set, and when to ask
  // again.
  bool service_listens(Instant now, Instant& review) noexcept;
  void service_poll() noexcept;

  // Under the participant's lock.
  void add_route(const core::Guid& remote, const std::shared_ptr<Strand>& local,
                 std::shared_ptr<core::Pacer> pacer);
  void remove_route(const core::Guid& remote, const Strand& local);
  // Ends a burst of those calls.
  void consolidate_routes();
  // Whether a receiver still read older routes then. They keep their endpoints until a later call.
  bool keeps_old_routes() const noexcept { return table_.keeps_old_snapshot(); }
  // For user traffic that came to the discovery port.
  void deliver_stray(const core::Submessage& submessage, Instant now) noexcept;

  std::uint64_t datagrams() const noexcept { return datagrams_.load(std::memory_order_relaxed); }
  std::uint64_t malformed() const noexcept { return malformed_.load(std::memory_order_relaxed); }

 private:
  using Table = RouteTable<Strand>;
  using Route = Table::Entry;
  using Routes = Table::Snapshot;

  void receive(core::Bytes datagram) noexcept override;
  bool deliver(const Routes& routes, core::Bytes datagram) noexcept;
  [[gnu::noinline]] void take_probe(core::Pacer& pacer, const core::Submessage& probe,
                                    Instant arrival) noexcept;
  bool take_role(const Routes* routes) noexcept {
    const Routes* nobody = nullptr;
    return role_.compare_exchange_strong(nobody, routes);
  }
  void give_up_role() noexcept { role_.store(nullptr, std::memory_order_release); }
  void set_listening(bool listening) noexcept;

  net::Transport& transport_;
  const core::GuidPrefix self_;
  Alarm& alarm_;
  core::LimitLog& limit_log_;

  // Acquire and release (role): the transport's receiving state and the counters below. It is also
  // a hazard pointer, which spares each datagram a fence: the snapshot that its holder may read.
  std::atomic<const Routes*> role_{nullptr};
  const Routes no_routes_{};  // a leader's, which may sleep for long
  std::atomic<bool> led_{false};
  std::atomic<bool> listening_{true};
  std::atomic<std::uint32_t> followers_{0};
  std::atomic<std::uint64_t> application_polls_{0};
  std::atomic<std::uint64_t> datagrams_{0};
  std::atomic<std::uint64_t> malformed_{0};

  // The service loop's.
  std::uint64_t polls_seen_ = 0;
  Instant review_ = core::never;
  Duration review_interval_{};

  Table table_;
};

}  // namespace gannet::engine
