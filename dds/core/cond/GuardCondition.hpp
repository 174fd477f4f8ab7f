// A condition that the application triggers.
#pragma once

#include "dds/core/cond/Condition.hpp"

namespace dds::core::cond {

class GuardCondition : public Condition {
 public:
  using Condition::Condition;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::guard_condition}; }

  GuardCondition();
  template <std::same_as<Condition> General>
  GuardCondition(const General& general) : Condition(general.link_as(sort())) {}
  template <gannet::detail::Handler Functor>
  explicit GuardCondition(Functor functor) : GuardCondition() {
    handler(std::move(functor));
  }

  using Condition::trigger_value;
  void trigger_value(bool value);
};

}  // namespace dds::core::cond
