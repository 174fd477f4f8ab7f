// Listeners of readers.
#pragma once

#include "dds/sub/AnyDataReader.hpp"

namespace gannet::detail {

template <class Reader>
class ReaderEvents {
 public:
  virtual ~ReaderEvents() = default;

  virtual void on_requested_deadline_missed(
      Reader& reader, const dds::core::status::RequestedDeadlineMissedStatus& status) = 0;
  virtual void on_requested_incompatible_qos(
      Reader& reader, const dds::core::status::RequestedIncompatibleQosStatus& status) = 0;
  virtual void on_sample_rejected(Reader& reader,
                                  const dds::core::status::SampleRejectedStatus& status) = 0;
  virtual void on_liveliness_changed(Reader& reader,
                                     const dds::core::status::LivelinessChangedStatus& status) = 0;
  virtual void on_subscription_matched(
      Reader& reader, const dds::core::status::SubscriptionMatchedStatus& status) = 0;
  virtual void on_sample_lost(Reader& reader,
                              const dds::core::status::SampleLostStatus& status) = 0;
  virtual void on_data_available(Reader& reader) = 0;
};

template <class Listener, class Reader>
class IgnoreReaderEvents : public virtual Listener {
 public:
  void on_requested_deadline_missed(
      Reader&, const dds::core::status::RequestedDeadlineMissedStatus&) override {}
  void on_requested_incompatible_qos(
      Reader&, const dds::core::status::RequestedIncompatibleQosStatus&) override {}
  void on_sample_rejected(Reader&, const dds::core::status::SampleRejectedStatus&) override {}
  void on_liveliness_changed(Reader&, const dds::core::status::LivelinessChangedStatus&) override {}
  void on_subscription_matched(Reader&,
                               const dds::core::status::SubscriptionMatchedStatus&) override {}
  void on_sample_lost(Reader&, const dds::core::status::SampleLostStatus&) override {}
  void on_data_available(Reader&) override {}
};

template <class Listener, class Reader>
void call_reader_listener(void* listener, Object& source, std::uint32_t status) {
  Reader reader(borrow(source));
  ReaderEvents<Reader>& events = *static_cast<Listener*>(listener);
  switch (status) {
    case engine::status::requested_deadline_missed:
      return events.on_requested_deadline_missed(reader, reader.requested_deadline_missed_status());
    case engine::status::requested_incompatible_qos:
      return events.on_requested_incompatible_qos(reader,
                                                  reader.requested_incompatible_qos_status());
    case engine::status::sample_rejected:
      return events.on_sample_rejected(reader, reader.sample_rejected_status());
    case engine::status::liveliness_changed:
      return events.on_liveliness_changed(reader, reader.liveliness_changed_status());
    case engine::status::subscription_matched:
      return events.on_subscription_matched(reader, reader.subscription_matched_status());
    case engine::status::sample_lost:
      return events.on_sample_lost(reader, reader.sample_lost_status());
    default:
      return events.on_data_available(reader);
  }
}

}  // namespace gannet::detail

namespace dds::sub {

class AnyDataReaderListener : public gannet::detail::ReaderEvents<AnyDataReader> {};
class NoOpAnyDataReaderListener
    : public gannet::detail::IgnoreReaderEvents<AnyDataReaderListener, AnyDataReader> {};

template <class T>
class DataReaderListener : public gannet::detail::ReaderEvents<DataReader<T>> {};
template <class T>
class NoOpDataReaderListener
    : public gannet::detail::IgnoreReaderEvents<DataReaderListener<T>, DataReader<T>> {};

}  // namespace dds::sub
