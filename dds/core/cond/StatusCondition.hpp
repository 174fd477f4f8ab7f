// Triggered while an enabled status of its entity has changed. An entity has one.
#pragma once

#include "dds/core/Entity.hpp"
#include "dds/core/cond/Condition.hpp"

namespace dds::core::cond {

class StatusCondition : public Condition {
 public:
  using Condition::Condition;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::status_condition}; }

  StatusCondition() = default;
  template <std::same_as<Condition> General>
  StatusCondition(const General& general) : Condition(general.link_as(sort())) {}
  StatusCondition(const Entity& entity);
  template <gannet::detail::Handler Functor>
  StatusCondition(const Entity& entity, Functor functor) : StatusCondition(entity) {
    handler(std::move(functor));
  }

  void enabled_statuses(const status::StatusMask& mask) const;
  status::StatusMask enabled_statuses() const;
  const Entity& entity() const;
  // Other vendors reach `handler` this way.
  StatusCondition* operator->() noexcept { return this; }
};

}  // namespace dds::core::cond
