// A set of policies, one of each class that applies to an entity.
#pragma once

#include <type_traits>

#include "dds/core/policy/CorePolicy.hpp"
#include "dds/core/policy/GannetPolicy.hpp"

namespace gannet::detail {

template <class Policy>
struct PolicySlot {
  Policy value;
  bool operator==(const PolicySlot&) const = default;
};

template <class Self, class... Policies>
// NOLINTNEXTLINE(bugprone-crtp-constructor-accessibility): `= {}` needs it public.
class EntityQos {
 public:
  template <class Policy>
  static constexpr bool has = (std::is_same_v<Policy, Policies> || ...);

  template <class Policy>
    requires has<Policy>
  const Policy& policy() const noexcept {
    return static_cast<const PolicySlot<Policy>&>(slots_).value;
  }
  template <class Policy>
    requires has<Policy>
  Policy& policy() noexcept {
    return static_cast<PolicySlot<Policy>&>(slots_).value;
  }
  template <class Policy>
    requires has<Policy>
  Self& policy(const Policy& value) {
    policy<Policy>() = value;
    return static_cast<Self&>(*this);
  }
  template <class Policy>
    requires has<Policy>
  Self& operator<<(const Policy& value) {
    return policy(value);
  }
  template <class Policy>
    requires has<Policy>
  const Self& operator>>(Policy& value) const {
    value = policy<Policy>();
    return static_cast<const Self&>(*this);
  }

  template <class Visitor>
  void for_each_policy(Visitor&& visit) const {
    (visit(policy<Policies>()), ...);
  }

  bool operator==(const EntityQos&) const = default;

 protected:
  template <class Other>
  void adopt(const Other& other) {
    other.for_each_policy([this]<class Policy>([[maybe_unused]] const Policy& value) {
      if constexpr (has<Policy>) this->policy(value);
    });
  }

 private:
  struct Slots : PolicySlot<Policies>... {
    bool operator==(const Slots&) const = default;
  };

  Slots slots_;
};

}  // namespace gannet::detail
