// A group of writers that share partitions and presentation.
#pragma once

#include "dds/core/qos/DataWriterQos.hpp"
#include "dds/participant/DomainParticipant.hpp"

namespace dds::pub {

class PublisherListener;

class Publisher : public core::Entity {
 public:
  using Listener = PublisherListener;
  using ListenerArgument = gannet::detail::ListenerArgument<Listener>;
  using Entity::Entity;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::publisher}; }

  Publisher() = default;
  template <std::same_as<core::Entity> General>
  Publisher(const General& general) : Entity(general.link_as(sort())) {}
  Publisher(const domain::DomainParticipant& participant);
  Publisher(const domain::DomainParticipant& participant, const qos::PublisherQos& qos,
            const ListenerArgument& listener = nullptr,
            const core::status::StatusMask& mask = core::status::StatusMask::all());

  qos::PublisherQos qos() const;
  void qos(const qos::PublisherQos& qos);
  Publisher& operator<<(const qos::PublisherQos& value) {
    qos(value);
    return *this;
  }
  const Publisher& operator>>(qos::PublisherQos& value) const {
    value = qos();
    return *this;
  }
  qos::DataWriterQos default_datawriter_qos() const;
  Publisher& default_datawriter_qos(const qos::DataWriterQos& qos);

  void listener(const ListenerArgument& listener, const core::status::StatusMask& mask);
  void set_listener(const ListenerArgument& given,
                    const core::status::StatusMask& mask = core::status::StatusMask::all()) {
    listener(given, mask);
  }
  Listener* listener() const { return static_cast<Listener*>(listening()); }

  void wait_for_acknowledgments(const core::Duration& timeout);
  const domain::DomainParticipant& participant() const;
};

}  // namespace dds::pub
