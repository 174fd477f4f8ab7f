#include "dds/sub/Subscriber.hpp"

#include "dds/entities/dispatcher.hpp"
#include "dds/sub/CoherentAccess.hpp"
#include "dds/sub/SubscriberListener.hpp"

namespace dds::sub {

using gannet::detail::open_state_of;
using gannet::detail::SubscriberState;

Subscriber::Subscriber(const domain::DomainParticipant& participant)
    : Subscriber(participant, participant.default_subscriber_qos()) {}

Subscriber::Subscriber(const domain::DomainParticipant& participant, const qos::SubscriberQos& qos,
                       const ListenerArgument& listener, const core::status::StatusMask& mask)
    : Entity(SubscriberState::open(
          std::make_shared<SubscriberState>(
              open_state_of<gannet::detail::ParticipantState>(participant), qos),
          listener.erase(mask, &gannet::detail::call_subscriber_listener))) {}

qos::SubscriberQos Subscriber::qos() const {
  return gannet::detail::read_member<SubscriberState>(*this, &SubscriberState::qos);
}

void Subscriber::qos(const qos::SubscriberQos& qos) {
  gannet::detail::change_qos<SubscriberState>(*this, qos);
}

qos::DataReaderQos Subscriber::default_datareader_qos() const {
  return gannet::detail::read_member<SubscriberState>(*this,
                                                      &SubscriberState::default_endpoint_qos);
}

Subscriber& Subscriber::default_datareader_qos(const qos::DataReaderQos& qos) {
  gannet::detail::change_default_qos<SubscriberState>(*this, &SubscriberState::default_endpoint_qos,
                                                      qos);
  return *this;
}

void Subscriber::listener(const ListenerArgument& listener, const core::status::StatusMask& mask) {
  listen(listener.erase(mask, &gannet::detail::call_subscriber_listener));
}

const domain::DomainParticipant& Subscriber::participant() const {
  return gannet::detail::state_of<SubscriberState>(*this).participant.borrowed;
}

void Subscriber::notify_datareaders() {
  using gannet::detail::ReaderState;
  std::vector<std::shared_ptr<ReaderState>> readers;
  {
    const gannet::detail::GraphLock lock;
    for (auto* reader : gannet::detail::enabled_state_of<SubscriberState>(*this).endpoints()) {
      readers.push_back(gannet::detail::hold(static_cast<ReaderState&>(*reader)));
    }
  }
  for (const auto& reader : readers) {
    // Looked up one at a time, since each call may change the others' listeners.
    gannet::detail::ListenerRoute route;
    {
      const gannet::detail::GraphLock lock;
      route = gannet::detail::find_listener(*reader, gannet::engine::status::data_available);
    }
    gannet::engine::Reader* live = reader->live;
    if (route.owner == nullptr || live == nullptr) continue;
    const bool fresh = live->take_data_available();
    if (reader->data_unclaimed.exchange(false) || fresh) {
      route.listening(*reader, route.status);
    }
  }
}

CoherentAccess::CoherentAccess(const Subscriber& subscriber) : subscriber_(subscriber) {
  gannet::detail::enabled_state_of<SubscriberState>(subscriber_).group->begin();
}

CoherentAccess::~CoherentAccess() {
  gannet::detail::end_scope(subscriber_, &gannet::engine::Group::end);
}

void CoherentAccess::end() {
  const gannet::Error error = gannet::detail::end_scope(subscriber_, &gannet::engine::Group::end);
  if (error != gannet::Error::none) gannet::detail::fail(error, "end");
}

}  // namespace dds::sub

namespace gannet::detail {

void call_subscriber_listener(void* listener, Object& source, std::uint32_t status) {
  if (status != data_on_readers) {
    return call_reader_listener<dds::sub::SubscriberListener, dds::sub::AnyDataReader>(
        listener, source, status);
  }
  dds::sub::Subscriber subscriber(borrow(source));
  static_cast<dds::sub::SubscriberListener*>(listener)->on_data_on_readers(subscriber);
}

}  // namespace gannet::detail
