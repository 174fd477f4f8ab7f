#include "engine/endpoint/local_endpoint.hpp"

#include <algorithm>
#include <stdexcept>

#include "xtypes/model/type.hpp"

namespace gannet::engine {

LocalEndpoint::LocalEndpoint(const EndpointContext& context, const EndpointSetup& setup, Role role)
    : Strand(context.runtime, context.guid, role),
      type_(setup.type),
      qos_(setup.qos),
      registry_(context.registry),
      topic_(setup.topic),
      type_name_(setup.type_name),
      group_id_(setup.group != nullptr ? setup.group->guid().entity : core::EntityId::unknown),
      announced_(setup.announced),
      reliable_(setup.qos.reliable()) {
  if (!is_writer()) return;
  const std::shared_ptr<const xtypes::Type> described = type_->type();
  const auto allows = [&](xtypes::Representation representation) {
    return described == nullptr || described->representations == 0 ||
           (described->representations >> static_cast<unsigned>(representation) & 1U) != 0;
  };
  if (qos_.representations.empty()) {
    qos_.representations = {type_->default_representation()};
    any_representation_ = described != nullptr && allows(xtypes::Representation::xcdr1);
  } else if (!allows(qos_.representations.front())) {
    throw std::invalid_argument("the @data_representation of " + type_name_ +
                                " does not allow the writer's DataRepresentation");
  }
}

void LocalEndpoint::announce() {
  core::EndpointRecord record{.guid = id(),
                              .group = group_id_,
                              .topic = topic_,
                              .type_name = type_name_,
                              .any_representation = any_representation_,
                              .related = partner_};
  {
    const Guard guard(*this);
    if (!announced_ || phase_ != Phase::enabled) return;
    record.qos = qos_;
    record.filter = filter_description_;
  }
  if (const auto registry = registry_.lock()) registry->announce(*this, std::move(record));
}

void LocalEndpoint::retract() noexcept {
  if (const auto registry = registry_.lock()) registry->retract(*this);
}

void LocalEndpoint::finish_closing() noexcept {
  phase_ = Phase::closed;
  if (loans_ != 0) self_ = shared_from_this();
  notify(News::status);
}

void LocalEndpoint::give_reading(monitoring::EndpointReading reading) noexcept {
  reading.entity = static_cast<std::uint32_t>(id().entity);
  reading.missed_deadlines = statuses_.missed_deadlines();
  reading.by_shared_memory = statuses_.matches_by(Route::shared_memory);
  reading.by_udp = statuses_.matches_by(Route::udp);
  reading.by_dpdk = statuses_.matches_by(Route::dpdk);
  meter_.answer(reading);
}

Error LocalEndpoint::copy_key(std::span<const std::byte> key, void* key_sample) const noexcept {
  try {
    if (type_->keyed()) type_->key_to_sample(key, key_sample);
  } catch (const std::bad_alloc&) {
    return Error::out_of_resources;
  }
  return Error::none;
}

void LocalEndpoint::report_refusal(const core::Guid& other, const core::Refusal& refusal) {
  post([=, this] { statuses_.report_refusal(other, refusal); });
}

void LocalEndpoint::forget_refusal(const core::Guid& other) {
  post([=, this] { statuses_.forget_refusal(other); });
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
