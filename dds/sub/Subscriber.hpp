// A group of readers that share partitions and presentation.
#pragma once

#include "dds/core/qos/DataReaderQos.hpp"
#include "dds/participant/DomainParticipant.hpp"

namespace dds::sub {

class SubscriberListener;

class Subscriber : public core::Entity {
 public:
  using Listener = SubscriberListener;
  using ListenerArgument = gannet::detail::ListenerArgument<Listener>;
  using Entity::Entity;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::subscriber}; }

  Subscriber() = default;
  template <std::same_as<core::Entity> General>
  Subscriber(const General& general) : Entity(general.link_as(sort())) {}
  Subscriber(const domain::DomainParticipant& participant);
  Subscriber(const domain::DomainParticipant& participant, const qos::SubscriberQos& qos,
             const ListenerArgument& listener = nullptr,
             const core::status::StatusMask& mask = core::status::StatusMask::all());

  qos::SubscriberQos qos() const;
  void qos(const qos::SubscriberQos& qos);
  Subscriber& operator<<(const qos::SubscriberQos& value) {
    qos(value);
    return *this;
  }
  const Subscriber& operator>>(qos::SubscriberQos& value) const {
    value = qos();
    return *this;
  }
  qos::DataReaderQos default_datareader_qos() const;
  Subscriber& default_datareader_qos(const qos::DataReaderQos& qos);

  void listener(const ListenerArgument& listener, const core::status::StatusMask& mask);
  void set_listener(const ListenerArgument& given,
                    const core::status::StatusMask& mask = core::status::StatusMask::all()) {
    listener(given, mask);
  }
  Listener* listener() const { return static_cast<Listener*>(listening()); }

  // Calls `on_data_available`, on this thread, for each reader that has new data.
  void notify_datareaders();
  const domain::DomainParticipant& participant() const;
};

}  // namespace dds::sub
