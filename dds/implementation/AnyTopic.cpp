#include "dds/topic/AnyTopic.hpp"

#include "dds/entities/states.hpp"

namespace dds::topic {

using gannet::detail::open_state_of;
using gannet::detail::ParticipantState;
using gannet::detail::state_of;
using gannet::detail::TopicState;

const std::string& TopicDescription::name() const { return state_of<TopicState>(*this).name; }

const std::string& TopicDescription::type_name() const {
  return state_of<TopicState>(*this).type_name;
}

const domain::DomainParticipant& TopicDescription::domain_participant() const {
  return state_of<TopicState>(*this).participant.borrowed;
}

AnyTopic::AnyTopic(const domain::DomainParticipant& participant, const std::string& name,
                   const gannet::detail::TopicType& type, const qos::TopicQos* qos,
                   const gannet::detail::Listening& listening)
    : Entity(TopicState::open(
          std::make_shared<TopicState>(open_state_of<ParticipantState>(participant), name, type,
                                       qos != nullptr ? *qos : participant.default_topic_qos()),
          listening)) {}

const std::string& AnyTopic::name() const { return state_of<TopicState>(*this).name; }

const std::string& AnyTopic::type_name() const { return state_of<TopicState>(*this).type_name; }

const domain::DomainParticipant& AnyTopic::domain_participant() const {
  return state_of<TopicState>(*this).participant.borrowed;
}

qos::TopicQos AnyTopic::qos() const {
  return gannet::detail::read_member<TopicState>(*this, &TopicState::qos);
}

void AnyTopic::qos(const qos::TopicQos& qos) { gannet::detail::change_qos<TopicState>(*this, qos); }

core::status::InconsistentTopicStatus AnyTopic::inconsistent_topic_status() const {
  const gannet::detail::GraphLock lock;
  auto& topic = open_state_of<TopicState>(*this);
  topic.collect_inconsistencies();
  const core::status::InconsistentTopicStatus status(topic.inconsistent);
  topic.inconsistent.total_change = 0;
  return status;
}

const gannet::xtypes::TypeSupport& AnyTopic::type_support() const {
  return *state_of<TopicState>(*this).support;
}

}  // namespace dds::topic
