#include "dds/entities/condition_state.hpp"

#include "dds/entities/states.hpp"

namespace gannet::detail {

bool Probe::triggered() const noexcept {
  if (channel != nullptr) return channel->triggered();
  for (const auto& endpoint : endpoints) {
    if (for_samples ? static_cast<engine::Reader&>(*endpoint).has_samples(selection)
                    : (endpoint->status_changes() & statuses) != 0) {
      return true;
    }
  }
  return condition->raised;
}

ConditionState::~ConditionState() {
  if (subject() == nullptr) return;
  const GraphLock lock;
  std::erase(subject()->conditions, this);
}

void ConditionState::fill(Probe& probe) {
  probe.condition = hold(*this);
  probe.handler = handler;
  if (subject() == nullptr) return;
  if (channel) {
    if (orphaned()) return;
    probe.channel = channel.get();
    probe.for_samples = true;
    probe.endpoints = {channel->ends().reader, channel->ends().writer};
    return;
  }
  probe.for_samples = is_a({Sort::read_condition});
  probe.statuses = subject()->source_statuses(enabled_statuses);
  select_states(states, probe.selection);
  if (query) {
    probe.filter = query->filter();
    probe.selection.query = probe.filter.get();
    if (!probe.filter) return;
  }
  for (const EndpointState* source : subject()->status_sources()) {
    if (source->enabled()) probe.endpoints.push_back(source->endpoint);
  }
}

void ConditionState::changed() {
  const std::lock_guard lock(watchers_mutex_);
  for (Watcher* watcher : watchers_) watcher->invalidate();
}

void ConditionState::add_watcher(Watcher& watcher) {
  const std::lock_guard lock(watchers_mutex_);
  watchers_.push_back(&watcher);
}

void ConditionState::remove_watcher(Watcher& watcher) noexcept {
  const std::lock_guard lock(watchers_mutex_);
  std::erase(watchers_, &watcher);
}

void ConditionState::wake_watchers() noexcept {
  const std::lock_guard lock(watchers_mutex_);
  for (Watcher* watcher : watchers_) watcher->wake();
}

Link make_read_condition(const dds::sub::AnyDataReader& reader,
                         const dds::sub::status::DataState& states,
                         std::shared_ptr<QueryState> query) {
  auto& subject = open_state_of<EntityState>(reader);
  auto condition = std::make_shared<ConditionState>(
      Sort::read_condition | (query ? Sort::query_condition : Sort::read_condition), reader.link());
  condition->states = states;
  condition->query = std::move(query);
  const GraphLock lock;
  subject.conditions.push_back(condition.get());
  return {condition};
}

}  // namespace gannet::detail
