#include "dds/participant/DomainParticipant.hpp"

#include <algorithm>

#include "dds/core/QosProvider.hpp"
#include "dds/domain/DomainParticipantListener.hpp"
#include "dds/entities/dispatcher.hpp"

namespace gannet::detail {
namespace {

void call_participant_listener(void* erased, Object& source, std::uint32_t status) {
  auto* listener = static_cast<dds::domain::DomainParticipantListener*>(erased);
  if (source.is_a({Sort::writer})) {
    call_writer_listener<dds::domain::DomainParticipantListener, dds::pub::AnyDataWriter>(
        listener, source, status);
  } else if (source.is_a({Sort::topic})) {
    call_topic_listener<dds::domain::DomainParticipantListener, dds::topic::AnyTopic>(
        listener, source, status);
  } else {
    call_subscriber_listener(static_cast<dds::sub::SubscriberListener*>(listener), source, status);
  }
}

Config config_from_environment() {
  Config config;
  translate_errors([&] { config = Config::from_environment(); });
  return config;
}

bool contains_handle(const EntityState& container, core::InstanceHandle handle) {
  return std::ranges::any_of(container.children, [&](const EntityState* child) {
    return (child->enabled() && child->handle() == handle) || contains_handle(*child, handle);
  });
}

ParticipantState& polled_state_of(const dds::core::Reference& handle) {
  auto& state = open_state_of<ParticipantState>(handle);
  if (state.engine->config().threads) {
    throw dds::core::PreconditionNotMetError(
        "only a participant without threads is polled: see Config::threads");
  }
  return state;
}

}  // namespace
}  // namespace gannet::detail

namespace dds::domain {

using gannet::detail::change_default_qos;
using gannet::detail::GraphLock;
using gannet::detail::open_state_of;
using gannet::detail::ParticipantState;
using gannet::detail::read_member;

DomainParticipant::DomainParticipant(std::uint32_t id)
    : DomainParticipant(id, default_participant_qos()) {}

DomainParticipant::DomainParticipant(std::uint32_t id, const qos::DomainParticipantQos& qos,
                                     const ListenerArgument& listener,
                                     const core::status::StatusMask& mask)
    : DomainParticipant(id, qos, gannet::detail::config_from_environment(), listener, mask) {}

DomainParticipant::DomainParticipant(std::uint32_t id, const gannet::Config& config)
    : DomainParticipant(id, default_participant_qos(), config) {}

DomainParticipant::DomainParticipant(std::uint32_t id, const qos::DomainParticipantQos& qos,
                                     const gannet::Config& config, const ListenerArgument& listener,
                                     const core::status::StatusMask& mask)
    : Entity(ParticipantState::open(
          std::make_shared<ParticipantState>(id, qos, config),
          listener.erase(mask, &gannet::detail::call_participant_listener))) {}

void DomainParticipant::listener(const ListenerArgument& listener,
                                 const core::status::StatusMask& mask) {
  listen(listener.erase(mask, &gannet::detail::call_participant_listener));
}

qos::DomainParticipantQos DomainParticipant::qos() const {
  return read_member<ParticipantState>(*this, &ParticipantState::qos);
}

void DomainParticipant::qos(const qos::DomainParticipantQos& value) {
  using gannet::policy::Property;
  if (value.policy<Property>() != qos().policy<Property>()) {
    throw core::ImmutablePolicyError("Property cannot change once the participant is created");
  }
  gannet::detail::change_qos<ParticipantState>(*this, value);
}

std::uint32_t DomainParticipant::domain_id() const {
  return open_state_of<ParticipantState>(*this).domain;
}

void DomainParticipant::assert_liveliness() {
  gannet::detail::enabled_state_of<ParticipantState>(*this).engine->assert_liveliness();
}

bool DomainParticipant::contains_entity(const core::InstanceHandle& handle) const {
  const GraphLock lock;
  return gannet::detail::contains_handle(open_state_of<ParticipantState>(*this), handle.value());
}

core::Time DomainParticipant::current_time() const {
  open_state_of<ParticipantState>(*this);
  return gannet::core::Timestamp(std::chrono::system_clock::now());
}

qos::DomainParticipantFactoryQos DomainParticipant::participant_factory_qos() {
  const GraphLock lock;
  return ParticipantState::registry().factory_qos;
}

void DomainParticipant::participant_factory_qos(const qos::DomainParticipantFactoryQos& qos) {
  const GraphLock lock;
  ParticipantState::registry().factory_qos = qos;
}

qos::DomainParticipantQos DomainParticipant::default_participant_qos() {
  const ParticipantState::Registry& registry = ParticipantState::registry();
  if (const GraphLock lock; registry.default_qos) return *registry.default_qos;
  if (registry.uses_default_file) return core::QosProvider::Default().participant_qos();
  return {};
}

void DomainParticipant::default_participant_qos(const qos::DomainParticipantQos& qos) {
  const GraphLock lock;
  ParticipantState::registry().default_qos = qos;
}

pub::qos::PublisherQos DomainParticipant::default_publisher_qos() const {
  return read_member<ParticipantState>(*this, &ParticipantState::default_publisher_qos);
}

DomainParticipant& DomainParticipant::default_publisher_qos(const pub::qos::PublisherQos& qos) {
  change_default_qos<ParticipantState>(*this, &ParticipantState::default_publisher_qos, qos);
  return *this;
}

sub::qos::SubscriberQos DomainParticipant::default_subscriber_qos() const {
  return read_member<ParticipantState>(*this, &ParticipantState::default_subscriber_qos);
}

DomainParticipant& DomainParticipant::default_subscriber_qos(const sub::qos::SubscriberQos& qos) {
  change_default_qos<ParticipantState>(*this, &ParticipantState::default_subscriber_qos, qos);
  return *this;
}

topic::qos::TopicQos DomainParticipant::default_topic_qos() const {
  return read_member<ParticipantState>(*this, &ParticipantState::default_topic_qos);
}

DomainParticipant& DomainParticipant::default_topic_qos(const topic::qos::TopicQos& qos) {
  change_default_qos<ParticipantState>(*this, &ParticipantState::default_topic_qos, qos);
  return *this;
}

topic::BuiltinTopicKey DomainParticipant::key() const {
  return topic::BuiltinTopicKey(open_state_of<ParticipantState>(*this).engine->guid());
}

const gannet::Config& DomainParticipant::config() const {
  return open_state_of<ParticipantState>(*this).engine->config();
}

gannet::ParticipantStatistics DomainParticipant::statistics() const {
  return open_state_of<ParticipantState>(*this).engine->statistics();
}

void DomainParticipant::poll(const core::Duration& timeout) {
  // Held, because a listener may drop the last handle.
  const auto state = gannet::detail::hold(gannet::detail::polled_state_of(*this));
  const bool called = state->dispatcher->run_pending();
  if (state->closed()) return;
  state->engine->poll(called ? gannet::core::Duration::zero() : timeout.to_chrono());
  state->dispatcher->run_pending();
}

int DomainParticipant::descriptor() const {
  return gannet::detail::polled_state_of(*this).engine->descriptor();
}

DomainParticipant find(std::uint32_t id) {
  const GraphLock lock;
  for (ParticipantState* participant : ParticipantState::registry().participants) {
    if (participant->domain == id && !participant->closing()) {
      return DomainParticipant(gannet::detail::Link{participant->share()});
    }
  }
  return core::null;
}

}  // namespace dds::domain
