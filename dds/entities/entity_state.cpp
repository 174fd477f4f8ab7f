#include "dds/entities/entity_state.hpp"

#include <system_error>

#include "dds/entities/condition_state.hpp"
#include "dds/entities/dispatcher.hpp"
#include "dds/entities/inheritance.hpp"
#include "dds/entities/states.hpp"

namespace gannet::detail {
namespace {

constinit std::mutex graph_mutex;
[[maybe_unused]] const bool graph_survives_forks =
    core::in_forked_child([]() noexcept { abandon(graph_mutex); });

bool is_shortage(const std::error_code& code) {
  return code == std::errc::not_enough_memory || code == std::errc::too_many_files_open ||
         code == std::errc::too_many_files_open_in_system || code == std::errc::no_buffer_space ||
         code == std::errc::file_too_large || code == std::errc::no_space_on_device ||
         code == std::errc::resource_unavailable_try_again;
}

}  // namespace

GraphLock::GraphLock() : lock_(graph_mutex) {}

void translate_errors(core::FunctionRef<void()> action) {
  try {
    action();
  } catch (const dds::core::Exception&) {
    throw;
  } catch (const std::bad_alloc&) {
    throw dds::core::OutOfResourcesError("out of memory");
  } catch (const std::system_error& error) {
    if (is_shortage(error.code())) throw dds::core::OutOfResourcesError(error.what());
    throw dds::core::Error(error.what());
  } catch (const std::exception& error) {
    throw dds::core::InvalidArgumentError(error.what());
  }
}

bool Object::is_a(Sort sort) const noexcept {
  return (kinds & sort.kind) != 0 &&
         (sort.sample == nullptr || (sample != nullptr && *sample == *sort.sample));
}

EntityState::EntityState(std::uint32_t of_kinds, const std::type_info* of_sample,
                         std::shared_ptr<EntityState> contained_in,
                         ParticipantState& in_participant)
    : Object(of_kinds, of_sample), parent(std::move(contained_in)), participant(in_participant) {}

Link EntityState::open(const std::shared_ptr<EntityState>& entity, const Listening& listening) {
  // The deleter outlives the handles, as `handles_` refers to it: so it lets go of the entity.
  Link link{std::shared_ptr<Object>(
      entity.get(), [held = entity](Object*) mutable { std::exchange(held, nullptr)->close(); })};
  entity->handles_ = link.object;
  translate_errors([&] {
    const GraphLock lock;
    bequeath(entity);
    EntityState* const parent = entity->parent.get();
    entity->check_announcement();
    if (parent != nullptr) {
      if (parent->closing_) fail(Error::closed, "create an entity");
      entity->kept_open.push_back(parent->share());
      parent->children.push_back(entity.get());
    }
    entity->join();
    entity->listening = listening;
    entity->shared_listener_ = listening.owner.lock();
    if (listening.listener != nullptr) entity->participant.start_dispatcher();
    if (parent != nullptr ? parent->enabled() && parent->enables_children()
                          : ParticipantState::registry().enables_participants()) {
      entity->enable();
    }
  });
  return link;
}

void EntityState::enable() {
  if (closing_) fail(Error::closed, "enable");
  if (enabled()) return;
  if (parent && !parent->enabled()) {
    throw dds::core::PreconditionNotMetError("enable: the entity that contains it is not enabled");
  }
  start();
  phase_ = Phase::enabled;
  if (!enables_children()) return;
  for (EntityState* child : children) {
    if (!child->closing_) child->enable();
  }
}

void EntityState::close() noexcept {
  if (origin_.inherited()) return;
  std::vector<Detached> detached;
  detach(detached);
  // Readers first, so that no writer lingers for one of them; and the writers wait together.
  const auto is_reader = [](const Detached& each) { return each.entity->is_a({Sort::reader}); };
  for (const Detached& each : detached) {
    if (is_reader(each)) each.entity->stop();
  }
  for (const Detached& each : detached) each.entity->begin_stopping();
  for (const Detached& each : detached) {
    if (!is_reader(each)) each.entity->stop();
  }
}

void EntityState::detach(std::vector<Detached>& detached) noexcept {
  const std::shared_ptr<EntityState> self = hold(*this);
  std::vector<std::shared_ptr<EntityState>> contained;
  std::shared_ptr<Dispatcher> dispatcher;
  bool first = false;
  {
    const GraphLock lock;
    first = !std::exchange(closing_, true);
    for (EntityState* child : children) contained.push_back(hold(*child));
    dispatcher = participant.dispatcher;
    if (dispatcher && first) dispatcher->routes_changed();
  }
  for (const bool topics : {false, true}) {
    for (const auto& child : contained) {
      if (child->is_a({Sort::description}) == topics) child->detach(detached);
    }
  }
  // A listener that is running finishes with an entity that still works.
  if (dispatcher) dispatcher->await_call(*this);
  if (!first) return;

  std::vector<std::shared_ptr<Object>> released;
  std::shared_ptr<void> listener;
  {
    const GraphLock lock;
    phase_ = Phase::closed;
    if (parent) std::erase(parent->children, this);
    leave();
    conditions_changed();
    released.swap(kept_open);
    listener.swap(shared_listener_);
  }
  detached.push_back({self, std::move(released), std::move(listener)});
}

void EntityState::listen(const Listening& replacement) {
  std::shared_ptr<Dispatcher> dispatcher;
  std::shared_ptr<void> former;  // it ends outside the lock, after its last call
  translate_errors([&] {
    const GraphLock lock;
    require_open();
    if (replacement.listener != nullptr && !participant.closing()) participant.start_dispatcher();
    listening = replacement;
    former = std::exchange(shared_listener_, replacement.owner.lock());
    dispatcher = participant.dispatcher;
    if (dispatcher) dispatcher->routes_changed();
  });
  if (dispatcher) dispatcher->await_listener(*this);
}

std::shared_ptr<Object> EntityState::share() noexcept {
  std::shared_ptr<Object> handle = handles_.lock();
  return handle ? handle : shared_from_this();
}

void EntityState::require_open() const {
  if (closed()) throw dds::core::AlreadyClosedError(std::string(to_string(Error::closed)));
}

void EntityState::require_enabled() const {
  if (enabled()) return;
  require_open();
  throw dds::core::NotEnabledError(std::string(to_string(Error::not_enabled)));
}

void EntityState::conditions_changed() const {
  for (ConditionState* condition : conditions) condition->changed();
}

void fail_nil() { throw dds::core::NullReferenceError("the handle is nil"); }

}  // namespace gannet::detail
