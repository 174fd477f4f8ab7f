#include "engine/endpoint/local_endpoint.hpp"

#include <algorithm>
#include <stdexcept>

namespace gannet::engine {

LocalEndpoint::LocalEndpoint(const EndpointContext& context, const EndpointSetup& setup,
                             bool is_writer)
    : Station(context.runtime, context.guid, is_writer),
      qos_(setup.qos),
      registry_(context.registry),
      topic_(setup.topic),
      type_name_(setup.type_name),
      group_id_(setup.group != nullptr ? setup.group->guid().entity : core::EntityId::unknown),
      announced_(setup.announced),
      type_(setup.type) {
  if (is_writer && qos_.representations.empty()) {
    qos_.representations = {type_->default_representation()};
  }
}

core::EndpointRecord LocalEndpoint::describe() {
  const Hold hold(*this);
  return {.guid = id(),
          .group = group_id_,
          .topic = topic_,
          .type_name = type_name_,
          .qos = qos_,
          .filter = filter_description_};
}

void LocalEndpoint::start() {
  {
    const Hold hold(*this);
    if (phase_ != Phase::created) return;
    phase_ = Phase::enabled;
  }
  announce();
}

void LocalEndpoint::change_qos(const core::Qos& qos) {
  {
    const Hold hold(*this);
    auto representations = qos_.representations;
    qos_ = qos;
    if (is_writer()) qos_.representations = std::move(representations);
    apply_qos();
  }
  request_service();
  announce();
}

void LocalEndpoint::announce() {
  {
    const Hold hold(*this);
    if (!announced_ || phase_ != Phase::enabled) return;
  }
  if (const auto registry = registry_.lock()) registry->announce(*this);
}

void LocalEndpoint::retract() noexcept {
  if (const auto registry = registry_.lock()) registry->retract(*this);
}

void LocalEndpoint::finish_closing() noexcept {
  phase_ = Phase::closed;
  if (loans_ != 0) self_ = shared_from_this();
  notify(News::status);
}

void LocalEndpoint::count(CountStatus& counter, std::uint32_t status,
                          std::uint64_t events) noexcept {
  const auto add = [&](std::int32_t& value) {
    value += static_cast<std::int32_t>(std::min<std::uint64_t>(events, INT32_MAX - value));
  };
  add(counter.total);
  add(counter.total_change);
  raise(status);
}

void LocalEndpoint::report_missed_deadline(InstanceHandle instance) noexcept {
  deadline_missed_.last = instance;
  count(deadline_missed_,
        by_role(status::offered_deadline_missed, status::requested_deadline_missed));
}

Error LocalEndpoint::copy_key(std::span<const std::byte> key, void* key_sample) const noexcept {
  try {
    if (type_->keyed()) type_->key_to_sample(key, key_sample);
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  return Error::none;
}

void LocalEndpoint::report_match(const core::Guid& other, Route route, const std::string& reason) {
  const Hold hold(*this);
  note_match(other, route, reason);
}

void LocalEndpoint::note_match(const core::Guid& other, Route route, const std::string& reason) {
  mismatches_.erase(other);
  const InstanceHandle handle = core::handle_of(other);
  if (!connections_.insert_or_assign(other, Connection{handle, route, reason}).second) return;
  ++matched_.current;
  ++matched_.current_change;
  matched_.last = handle;
  count(matched_, by_role(status::publication_matched, status::subscription_matched));
}

void LocalEndpoint::report_unmatch(const core::Guid& other) {
  const Hold hold(*this);
  if (connections_.erase(other) == 0) return;
  --matched_.current;
  --matched_.current_change;
  matched_.last = core::handle_of(other);
  raise(by_role(status::publication_matched, status::subscription_matched));
}

void LocalEndpoint::report_refusal(const core::Guid& other, const core::Refusal& refusal) {
  const Hold hold(*this);
  mismatches_[other] = {core::handle_of(other), refusal.explanation};
  if (refusal.cause == core::Refusal::Cause::type) {
    count(inconsistent_, status::inconsistent_topic);
  } else if (refusal.cause == core::Refusal::Cause::policy) {
    for (const core::PolicyId policy : refusal.policies) {
      ++incompatible_.by_policy.at(static_cast<std::size_t>(policy));
    }
    if (!refusal.policies.empty()) incompatible_.last = refusal.policies.front();
    count(incompatible_,
          by_role(status::offered_incompatible_qos, status::requested_incompatible_qos));
  }
}

void LocalEndpoint::forget_refusal(const core::Guid& other) {
  const Hold hold(*this);
  mismatches_.erase(other);
}

std::uint32_t body_offset(const xtypes::TypeSupport& type, xtypes::Representation representation) {
  const auto layout = type.plain_layout(representation);
  return layout ? (16 - layout->prefix_size % 16) % 16 : 0;
}

std::size_t reserved_sample_size(const core::Memory& policy, const xtypes::TypeSupport& type,
                                 xtypes::Representation representation) {
  if (policy.sample_size != 0) return policy.sample_size;
  if (const auto layout = type.plain_layout(representation)) {
    return layout->prefix_size + layout->object_size;
  }
  if (const auto size = type.max_size(representation)) return *size;
  throw std::invalid_argument("the Memory policy needs a sample size, because type " +
                              std::string(type.name()) + " is unbounded");
}

}  // namespace gannet::engine
