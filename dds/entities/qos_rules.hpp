// Between the API's policies and the engine's plain QoS, and the rules that policies must keep.
#pragma once

#include "core/qos/qos.hpp"
#include "dds/core/EntityQos.hpp"
#include "dds/core/Exception.hpp"

namespace gannet::detail {

// Defined for every policy. Those that no endpoint has are left alone.
template <class Policy>
void store(const Policy& policy, core::Qos& qos);
template <class Policy>
Policy load(const core::Qos& qos);

template <class EntityQos>
void store_all(const EntityQos& policies, core::Qos& qos) {
  policies.for_each_policy([&](const auto& policy) { store(policy, qos); });
}

template <class EntityQos>
EntityQos load_all(const core::Qos& qos) {
  EntityQos policies;
  policies.for_each_policy(
      [&]<class Policy>(const Policy&) { policies.policy(load<Policy>(qos)); });
  return policies;
}

// Throws InvalidArgumentError for a value out of range, and InconsistentPolicyError for two that
// contradict each other, naming them.
void verify(const core::Qos& qos);

template <class EntityQos>
EntityQos verified(EntityQos policies) {
  core::Qos qos;
  store_all(policies, qos);
  verify(qos);
  return policies;
}

// Whether a participant's property asks for security that Gannet lacks. It must not be passed over.
bool asks_for_security(std::string_view name, std::string_view value);
std::string security_refusal(const std::string& setting);

[[noreturn]] void fail_immutable(const char* policy);

template <class EntityQos>
void require_changeable(const EntityQos& from, const EntityQos& to) {
  from.for_each_policy([&]<class Policy>(const Policy& policy) {
    if (!Policy::traits.changeable && policy != to.template policy<Policy>()) {
      fail_immutable(Policy::traits.name);
    }
  });
}

}  // namespace gannet::detail
