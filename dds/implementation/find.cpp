#include "dds/sub/find.hpp"

#include <unordered_map>

#include "dds/entities/builtin_topics.hpp"
#include "dds/entities/selection.hpp"

namespace gannet::detail {

std::vector<dds::core::Entity> find_endpoints(const dds::sub::Subscriber& subscriber,
                                              const std::string& topic_name) {
  provide_builtin_reader(open_state_of<SubscriberState>(subscriber), topic_name);
  return endpoints_on(subscriber, topic_name);
}

std::vector<dds::core::Entity> find_endpoints(const dds::sub::Subscriber& subscriber,
                                              const dds::sub::status::DataState& state) {
  core::Selection selection;
  select_states(state, selection);
  std::vector<dds::core::Entity> found;
  const GraphLock lock;
  const auto& group = enabled_state_of<SubscriberState>(subscriber);
  core::Qos qos;
  group.store_qos(qos);
  const bool ordered =
      qos.presentation.scope == core::AccessScope::group && qos.presentation.ordered;

  std::unordered_map<const engine::Reader*, EndpointState*> owners;
  for (EndpointState* endpoint : group.endpoints()) {
    engine::Reader* reader = static_cast<ReaderState*>(endpoint)->live;
    if (reader == nullptr) continue;
    owners[reader] = endpoint;
    if (!ordered && reader->has_samples(selection)) found.emplace_back(Link{endpoint->share()});
  }
  if (!ordered) return found;
  for (const engine::Reader* reader : group.group->readers_in_order(selection)) {
    const auto owner = owners.find(reader);
    if (owner != owners.end()) found.emplace_back(Link{owner->second->share()});
  }
  return found;
}

}  // namespace gannet::detail

namespace dds::sub {

Subscriber builtin_subscriber(const domain::DomainParticipant& participant) {
  return Subscriber(gannet::detail::open_builtin_subscriber(
      gannet::detail::enabled_state_of<gannet::detail::ParticipantState>(participant)));
}

}  // namespace dds::sub
