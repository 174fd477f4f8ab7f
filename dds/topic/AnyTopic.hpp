// A topic of any type.
#pragma once

#include "dds/core/status/Status.hpp"
#include "dds/topic/TopicDescription.hpp"
#include "dds/topic/TopicTraits.hpp"

namespace gannet::detail {

template <class Handle>
concept AboveTopic =
    std::same_as<Handle, dds::core::Entity> || std::same_as<Handle, dds::topic::TopicDescription>;

struct TopicType {
  std::shared_ptr<const xtypes::TypeSupport> support;
  const std::type_info* sample;
  std::string name;  // empty for the support's
};

}  // namespace gannet::detail

namespace dds::topic {

template <class T>
class Topic;

class AnyTopic : public core::Entity {
 public:
  using Entity::Entity;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::topic}; }

  AnyTopic() = default;
  template <gannet::detail::AboveTopic General>
  AnyTopic(const General& general) : Entity(general.link_as(sort())) {}
  operator TopicDescription() const noexcept { return TopicDescription(link()); }
  // Throws InvalidDowncastError if its type is another.
  template <class T>
  Topic<T> get() const {
    return core::polymorphic_cast<Topic<T>>(*this);
  }

  const std::string& name() const;
  const std::string& type_name() const;
  const domain::DomainParticipant& domain_participant() const;
  const domain::DomainParticipant& participant() const { return domain_participant(); }

  qos::TopicQos qos() const;
  void qos(const qos::TopicQos& qos);
  AnyTopic& operator<<(const qos::TopicQos& value) {
    qos(value);
    return *this;
  }
  const AnyTopic& operator>>(qos::TopicQos& value) const {
    value = qos();
    return *this;
  }

  core::status::InconsistentTopicStatus inconsistent_topic_status() const;

  // Gannet's addition.
  const gannet::xtypes::TypeSupport& type_support() const;

 protected:
  // A null `qos` is the participant's default.
  AnyTopic(const domain::DomainParticipant& participant, const std::string& name,
           const gannet::detail::TopicType& type, const qos::TopicQos* qos,
           const gannet::detail::Listening& listening);
};

}  // namespace dds::topic
