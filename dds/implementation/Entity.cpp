#include "dds/core/Entity.hpp"

#include "dds/entities/states.hpp"

namespace dds::core {

using gannet::detail::EntityState;
using gannet::detail::GraphLock;
using gannet::detail::open_state_of;
using gannet::detail::state_of;

void Entity::enable() {
  gannet::detail::translate_errors([this] {
    const GraphLock lock;
    state_of<EntityState>(*this).enable();
  });
}

status::StatusMask Entity::status_changes() const {
  const GraphLock lock;
  return status::StatusMask(open_state_of<EntityState>(*this).status_changes());
}

InstanceHandle Entity::instance_handle() const {
  const auto& state = open_state_of<EntityState>(*this);
  return state.enabled() ? InstanceHandle(state.handle()) : InstanceHandle::nil();
}

void Entity::close() {
  auto& state = state_of<EntityState>(*this);
  if (is_a({gannet::detail::Sort::topic})) {
    const GraphLock lock;
    const auto& topic = static_cast<gannet::detail::TopicState&>(state);
    if (!topic.endpoints.empty()) {
      throw PreconditionNotMetError("close: topic '" + topic.name + "' has writers or readers");
    }
  }
  state.close();
}

void Entity::retain() {
  const GraphLock lock;
  auto& state = open_state_of<EntityState>(*this);
  state.kept_open.push_back(state.share());
}

bool Entity::enabled() const { return state_of<EntityState>(*this).enabled(); }

bool Entity::closed() const { return state_of<EntityState>(*this).closed(); }

void Entity::listen(const gannet::detail::Listening& listening) {
  state_of<EntityState>(*this).listen(listening);
}

void* Entity::listening() const {
  return gannet::detail::read_member<EntityState>(*this, &EntityState::listening).listener;
}

void Entity::raise(gannet::Error error, const char* operation) const {
  if (is_nil()) gannet::detail::fail_nil();
  gannet::detail::fail(error, operation);
}

}  // namespace dds::core
