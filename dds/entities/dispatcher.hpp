// Calls a participant's listeners: on a thread of its own, or from `poll`.
//
// The calling thread owns a table of routes, and rebuilds it when told that the graph has changed.
// Between changes, a call costs no lock.
#pragma once

#include <thread>

#include "dds/entities/states.hpp"

namespace gannet::detail {

// Where one status of one endpoint goes.
struct ListenerRoute {
  std::uint32_t cause = 0;   // the endpoint's status
  std::uint32_t status = 0;  // as the listener hears it
  EntityState* subject = nullptr;
  const EntityState* owner = nullptr;  // of the listener; null if nobody listens
  Listening listening;
};

// The most specific listener that is enabled for the status (DDS 2.2.4.3). Needs the GraphLock.
ListenerRoute find_listener(EntityState& subject, std::uint32_t status);

bool inside_listener() noexcept;

class Dispatcher {
 public:
  // These two need the GraphLock.
  static std::shared_ptr<Dispatcher> start(ParticipantState& participant);
  void routes_changed() noexcept;

  // After `routes_changed`: wait for a call in progress to that entity's listener, or also about
  // that entity. They return at once from within that call, or from one that it waits for.
  void await_listener(const EntityState& entity) const noexcept { await(entity, false); }
  void await_call(const EntityState& entity) const noexcept { await(entity, true); }

  // Calls the listeners of all that has changed. False if there was nothing.
  bool run_pending();
  void stop() noexcept;
  void inherit() noexcept;

 private:
  class Wait;

  struct Source {
    std::shared_ptr<EndpointState> state;
    std::uint32_t causes = 0;
    std::vector<ListenerRoute> routes;
    std::function<bool()> errand;
  };

  void run();
  bool any_pending() const noexcept;
  void rebuild();
  bool call(const Source& source, const ListenerRoute& route);
  void await(const EntityState& entity, bool also_subject) const noexcept;

  // Those of the whole process, under the GraphLock. They form no cycle.
  static inline Wait* waits_ = nullptr;

  ParticipantState* participant_ = nullptr;  // under the GraphLock; null once stopped
  std::unique_ptr<engine::Waiter> waiter_;   // null without threads
  std::thread thread_;
  std::vector<Source> sources_;
  bool stopped_ = false;

  // The caller makes `calls_` odd and then reads `stale_`; a changer sets `stale_` and then reads
  // `calls_`. All are sequentially consistent, so either the call is dropped or the changer waits.
  std::atomic<bool> stale_{true};
  std::atomic<std::uint32_t> calls_{0};
  std::atomic<const EntityState*> called_endpoint_{nullptr};
  std::atomic<const EntityState*> called_owner_{nullptr};
  std::atomic<std::thread::id> caller_{};  // the thread that owns the table for now
};

}  // namespace gannet::detail
