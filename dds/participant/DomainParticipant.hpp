// A process's membership of a domain.
#pragma once

#include "dds/core/BuiltinTopicKey.hpp"
#include "dds/core/Entity.hpp"
#include "dds/core/Time.hpp"
#include "dds/core/qos/DomainParticipantFactoryQos.hpp"
#include "dds/core/qos/DomainParticipantQos.hpp"
#include "dds/core/qos/PublisherQos.hpp"
#include "dds/core/qos/SubscriberQos.hpp"
#include "dds/core/qos/TopicQos.hpp"
#include "dds/gannet/Config.hpp"
#include "dds/gannet/Statistics.hpp"

namespace dds::domain {

class DomainParticipantListener;

class DomainParticipant : public core::Entity {
 public:
  using Listener = DomainParticipantListener;
  using ListenerArgument = gannet::detail::ListenerArgument<Listener>;
  using Entity::Entity;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::participant}; }

  DomainParticipant() = default;
  template <std::same_as<core::Entity> General>
  DomainParticipant(const General& general) : Entity(general.link_as(sort())) {}
  // Without a Config, the settings come from the environment. A bad one is named in an
  // InvalidArgumentError.
  DomainParticipant(std::uint32_t id);
  DomainParticipant(std::uint32_t id, const qos::DomainParticipantQos& qos,
                    const ListenerArgument& listener = nullptr,
                    const core::status::StatusMask& mask = core::status::StatusMask::all());
  DomainParticipant(std::uint32_t id, const gannet::Config& config);
  DomainParticipant(std::uint32_t id, const qos::DomainParticipantQos& qos,
                    const gannet::Config& config, const ListenerArgument& listener = nullptr,
                    const core::status::StatusMask& mask = core::status::StatusMask::all());

  void listener(const ListenerArgument& listener, const core::status::StatusMask& mask);
  void set_listener(const ListenerArgument& given,
                    const core::status::StatusMask& mask = core::status::StatusMask::all()) {
    listener(given, mask);
  }
  Listener* listener() const { return static_cast<Listener*>(listening()); }

  qos::DomainParticipantQos qos() const;
  void qos(const qos::DomainParticipantQos& qos);
  DomainParticipant& operator<<(const qos::DomainParticipantQos& value) {
    qos(value);
    return *this;
  }
  const DomainParticipant& operator>>(qos::DomainParticipantQos& value) const {
    value = qos();
    return *this;
  }

  std::uint32_t domain_id() const;
  void assert_liveliness();
  bool contains_entity(const core::InstanceHandle& handle) const;
  core::Time current_time() const;

  static qos::DomainParticipantFactoryQos participant_factory_qos();
  static void participant_factory_qos(const qos::DomainParticipantFactoryQos& qos);
  static qos::DomainParticipantQos default_participant_qos();
  static void default_participant_qos(const qos::DomainParticipantQos& qos);
  pub::qos::PublisherQos default_publisher_qos() const;
  DomainParticipant& default_publisher_qos(const pub::qos::PublisherQos& qos);
  sub::qos::SubscriberQos default_subscriber_qos() const;
  DomainParticipant& default_subscriber_qos(const sub::qos::SubscriberQos& qos);
  topic::qos::TopicQos default_topic_qos() const;
  DomainParticipant& default_topic_qos(const topic::qos::TopicQos& qos);

  // Connext's programs end with this. Gannet has nothing to finalize.
  static void finalize_participant_factory() noexcept {}

  // Gannet's additions.
  topic::BuiltinTopicKey key() const;
  const gannet::Config& config() const;
  gannet::ParticipantStatistics statistics() const;
  // Without threads: waits up to `timeout` for work, does all that is due, and calls listeners.
  void poll(const core::Duration& timeout = core::Duration::zero());
  // Without threads: readable, for epoll, when `poll` has work.
  int descriptor() const;
};

// Any open participant of that domain in this process, or nil.
DomainParticipant find(std::uint32_t id);

}  // namespace dds::domain
