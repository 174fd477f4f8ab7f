// The objects behind the API's handles, and their life cycle.
//
// An entity has two counts. Handles share one, whose end closes the entity; a child holds its
// parent's until it closes. The library's own pointers share the other, which only keeps memory.
// So the listener thread and the data path never decide when an entity closes.
#pragma once

#include <atomic>
#include <mutex>
#include <vector>

#include "core/base/fork.hpp"
#include "core/base/function_ref.hpp"
#include "core/history/selection.hpp"
#include "dds/core/Entity.hpp"

namespace gannet::detail {

class ConditionState;
class EndpointState;
class ParticipantState;

// One lock guards the graph of entities and conditions; the data path never takes it. It comes
// before the engine's locks. Under it, no user code runs and no handle or condition is dropped.
class GraphLock {
 public:
  GraphLock();
  GraphLock(const GraphLock&) = delete;
  GraphLock& operator=(const GraphLock&) = delete;
  ~GraphLock() = default;

 private:
  std::scoped_lock<std::mutex> lock_;
  core::ForkDelay delay_;  // so that a child finds the graph whole
};

// Runs `action`, and turns what the lower layers throw into the standard's exceptions.
void translate_errors(core::FunctionRef<void()> action);

class Object : public std::enable_shared_from_this<Object> {
 public:
  explicit Object(std::uint32_t of_kinds = 0, const std::type_info* of_sample = nullptr) noexcept
      : kinds(of_kinds), sample(of_sample) {}
  Object(const Object&) = delete;
  Object& operator=(const Object&) = delete;
  virtual ~Object() = default;

  bool is_a(Sort sort) const noexcept;
  // The pointer that a new handle holds.
  virtual std::shared_ptr<Object> share() noexcept { return shared_from_this(); }
  // In a forked child: see inheritance.hpp.
  virtual void inherit() noexcept {}

  const std::uint32_t kinds;
  const std::type_info* const sample;
};

template <class State>
std::shared_ptr<State> hold(State& state) {
  return std::static_pointer_cast<State>(state.shared_from_this());
}

class EntityState : public Object {
 public:
  enum class Phase : std::uint8_t { created, enabled, closed };

  EntityState(std::uint32_t of_kinds, const std::type_info* of_sample,
              std::shared_ptr<EntityState> contained_in, ParticipantState& in_participant);

  // Adds a new entity to the graph, enables it if its factory says so, and gives its first handle.
  static Link open(const std::shared_ptr<EntityState>& entity, const Listening& listening);
  void close() noexcept;
  void listen(const Listening& replacement);
  std::shared_ptr<Object> share() noexcept override;
  void inherit() noexcept override;

  bool enabled() const noexcept { return phase_ == Phase::enabled; }
  bool closed() const noexcept { return phase_ == Phase::closed; }
  // Why a call that needs an enabled entity cannot be made.
  Error refusal() const noexcept { return closed() ? Error::closed : Error::not_enabled; }
  void require_open() const;
  void require_enabled() const;

  // The rest needs the GraphLock.
  void enable();
  bool closing() const noexcept { return closing_; }
  // Has the wait sets look at its conditions again.
  void conditions_changed() const;

  virtual core::InstanceHandle handle() const = 0;
  virtual bool enables_children() const { return true; }
  // Throws if the domain could not be told of it as it now stands. It changes nothing.
  virtual void check_announcement() const = 0;
  // Tells the domain of a change in its QoS.
  virtual void announce() = 0;
  // The endpoints whose statuses make up its own.
  virtual std::vector<EndpointState*> status_sources() { return {}; }
  // Which of an endpoint's statuses stand for those of its own in `mask`.
  virtual std::uint32_t source_statuses(std::uint32_t mask) const { return mask; }
  virtual std::uint32_t status_changes() { return 0; }

  const std::shared_ptr<EntityState> parent;
  ParticipantState& participant;  // kept in memory by way of `parent`
  std::vector<EntityState*> children;
  std::vector<ConditionState*> conditions;
  std::vector<std::shared_ptr<Object>> kept_open;  // handles, let go when it closes
  Listening listening;

 protected:
  // Under the GraphLock. `join` may throw only before it changes anything.
  virtual void join() {}
  virtual void start() = 0;
  virtual void leave() noexcept {}
  // After `leave`, without the lock, since a writer lingers.
  virtual void begin_stopping() noexcept {}
  virtual void stop() noexcept {}

 private:
  // Out of the graph, and yet to be stopped.
  struct Detached {
    std::shared_ptr<EntityState> entity;
    std::vector<std::shared_ptr<Object>> kept_open;
    std::shared_ptr<void> listener;
  };

  // What it contains comes first.
  void detach(std::vector<Detached>& detached) noexcept;

  std::weak_ptr<Object> handles_;
  std::shared_ptr<void> shared_listener_;
  std::atomic<Phase> phase_{Phase::created};
  bool closing_ = false;
  const core::Origin origin_;
};

[[noreturn]] void fail_nil();

template <class State>
State& state_of(const dds::core::Reference& handle) {
  if (handle.is_nil()) fail_nil();
  return static_cast<State&>(*handle.object());
}

template <class State>
State& open_state_of(const dds::core::Reference& handle) {
  auto& state = state_of<State>(handle);
  state.require_open();
  return state;
}

template <class State>
State& enabled_state_of(const dds::core::Reference& handle) {
  auto& state = state_of<State>(handle);
  state.require_enabled();
  return state;
}

}  // namespace gannet::detail
