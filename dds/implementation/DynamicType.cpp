#include "dds/core/xtypes/DynamicData.hpp"
#include "dds/entities/states.hpp"
#include "dds/topic/Topic.hpp"

namespace gannet::detail {

TopicType run_time_type(const xtypes::DynamicData*, const xtypes::DynamicType& type,
                        const std::string& name) {
  if (!type) throw dds::core::InvalidArgumentError("the topic's DynamicType is empty");
  TopicType made{nullptr, &typeid(xtypes::DynamicData), name};
  translate_errors([&] { made.support = xtypes::make_dynamic_support(type); });
  return made;
}

TopicType run_time_type(const xtypes::SerializedSample* tag, const xtypes::DynamicType& type,
                        const std::string& name) {
  if (!type) return named_type(tag, name);
  TopicType made{nullptr, &typeid(xtypes::SerializedSample), name};
  translate_errors([&] {
    made.support = xtypes::make_serialized_support(name.empty() ? type.name() : name, type);
  });
  return made;
}

TopicType named_type(const xtypes::SerializedSample*, const std::string& name) {
  return {xtypes::make_serialized_support(name), &typeid(xtypes::SerializedSample), name};
}

}  // namespace gannet::detail

namespace gannet {

xtypes::DynamicType discovered_type(const dds::domain::DomainParticipant& participant,
                                    const dds::core::InstanceHandle& endpoint,
                                    const dds::core::Duration& timeout) {
  const auto& state = detail::enabled_state_of<detail::ParticipantState>(participant);
  std::shared_ptr<const xtypes::Type> type;
  state.await_discovery(
      [&] {
        const auto record = state.engine->find_endpoint(endpoint.value());
        if (!record) return true;
        type = state.engine->resolve_type(record->guid);
        return type != nullptr || record->type_information.empty();
      },
      timeout.to_chrono());
  return type ? xtypes::DynamicType(type) : xtypes::DynamicType();
}

}  // namespace gannet
