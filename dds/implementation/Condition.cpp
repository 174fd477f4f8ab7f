#include "dds/core/cond/GuardCondition.hpp"
#include "dds/core/cond/StatusCondition.hpp"
#include "dds/entities/condition_state.hpp"
#include "dds/sub/cond/ReadCondition.hpp"

namespace gannet::detail {
namespace {

Probe probe_of(const dds::core::Reference& condition) {
  Probe probe;
  const GraphLock lock;
  state_of<ConditionState>(condition).fill(probe);
  return probe;
}

Link status_condition_of(const dds::core::Entity& entity) {
  auto& subject = open_state_of<EntityState>(entity);
  const auto fresh = std::make_shared<ConditionState>(Sort::status_condition, entity.link());
  const GraphLock lock;
  for (ConditionState* known : subject.conditions) {
    if (!known->is_a({Sort::status_condition})) continue;
    if (auto alive = known->weak_from_this().lock()) return {std::move(alive)};
  }
  subject.conditions.push_back(fresh.get());
  return {fresh};
}

}  // namespace
}  // namespace gannet::detail

namespace dds::core::cond {

using gannet::detail::ConditionState;
using gannet::detail::GraphLock;
using gannet::detail::state_of;

void Condition::dispatch() {
  const gannet::detail::Probe probe = gannet::detail::probe_of(*this);
  if (probe.handler && probe.triggered()) (*probe.handler)(*this);
}

bool Condition::trigger_value() const {
  const auto& state = state_of<ConditionState>(*this);
  if (state.subject() == nullptr) return state.raised;
  return gannet::detail::probe_of(*this).triggered();
}

void Condition::set_handler(std::function<void(Condition&)> handler) {
  auto& state = state_of<ConditionState>(*this);
  std::shared_ptr<const gannet::detail::ConditionHandler> shared;
  if (handler) shared = std::make_shared<gannet::detail::ConditionHandler>(std::move(handler));
  const GraphLock lock;
  state.handler.swap(shared);
  state.changed();
}

GuardCondition::GuardCondition()
    : Condition(gannet::detail::Link{std::make_shared<ConditionState>(
          gannet::detail::Sort::guard_condition, gannet::detail::Link{})}) {}

void GuardCondition::trigger_value(bool value) {
  auto& state = state_of<ConditionState>(*this);
  state.raised = value;
  if (value) state.wake_watchers();
}

StatusCondition::StatusCondition(const Entity& entity)
    : Condition(gannet::detail::status_condition_of(entity)) {}

void StatusCondition::enabled_statuses(const status::StatusMask& mask) const {
  auto& state = state_of<ConditionState>(*this);
  const GraphLock lock;
  state.enabled_statuses = mask.bits();
  state.changed();
}

status::StatusMask StatusCondition::enabled_statuses() const {
  const GraphLock lock;
  return status::StatusMask(state_of<ConditionState>(*this).enabled_statuses);
}

const Entity& StatusCondition::entity() const { return state_of<ConditionState>(*this).entity; }

}  // namespace dds::core::cond

namespace dds::sub::cond {

ReadCondition::ReadCondition(const AnyDataReader& reader, const status::DataState& state)
    : Condition(gannet::detail::make_read_condition(reader, state, nullptr)) {}

status::DataState ReadCondition::state_filter() const {
  return gannet::detail::state_of<gannet::detail::ConditionState>(*this).states;
}

const AnyDataReader& ReadCondition::data_reader() const {
  return gannet::detail::state_of<gannet::detail::ConditionState>(*this).entity;
}

}  // namespace dds::sub::cond
