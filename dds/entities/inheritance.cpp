#include "dds/entities/inheritance.hpp"

#include <vector>

#include "dds/entities/dispatcher.hpp"

namespace gannet::detail {
namespace {

// Never destroyed, since a handle with static storage may outlive it otherwise.
std::vector<std::weak_ptr<Object>>& bequests() {
  static auto* const objects = new std::vector<std::weak_ptr<Object>>;
  return *objects;
}

void inherit_bequests() noexcept {
  for (const std::weak_ptr<Object>& bequest : bequests()) {
    if (const std::shared_ptr<Object> object = bequest.lock()) object->inherit();
  }
}

}  // namespace

void bequeath(const std::shared_ptr<Object>& object) {
  auto& objects = bequests();
  [[maybe_unused]] static const bool registered = core::in_forked_child(inherit_bequests);
  if (objects.size() == objects.capacity()) {
    std::erase_if(objects, [](const auto& each) { return each.expired(); });
    objects.reserve(2 * objects.size());
  }
  objects.push_back(object);
}

void EntityState::inherit() noexcept {
  phase_ = Phase::closed;
  closing_ = true;
  std::shared_ptr<Object> for_ever = shared_from_this();
  abandon(for_ever);
}

void ParticipantState::inherit() noexcept {
  EntityState::inherit();
  registry().participants.clear();
  abandon(builtin_mutex);
  if (dispatcher) dispatcher->inherit();
}

void TopicState::inherit() noexcept {
  EntityState::inherit();
  endpoints.clear();
}

void WriterState::inherit() noexcept {
  EntityState::inherit();
  live = nullptr;
}

void ReaderState::inherit() noexcept {
  EntityState::inherit();
  live = nullptr;
}

// For a child that was forked in a listener, and returns from it.
void Dispatcher::inherit() noexcept {
  participant_ = nullptr;
  stale_ = true;
  waits_ = nullptr;
  abandon(waiter_);
}

}  // namespace gannet::detail
