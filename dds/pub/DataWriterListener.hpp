// Listeners of writers.
#pragma once

#include "dds/pub/AnyDataWriter.hpp"

namespace gannet::detail {

template <class Writer>
class WriterEvents {
 public:
  virtual ~WriterEvents() = default;

  virtual void on_offered_deadline_missed(
      Writer& writer, const dds::core::status::OfferedDeadlineMissedStatus& status) = 0;
  virtual void on_offered_incompatible_qos(
      Writer& writer, const dds::core::status::OfferedIncompatibleQosStatus& status) = 0;
  virtual void on_liveliness_lost(Writer& writer,
                                  const dds::core::status::LivelinessLostStatus& status) = 0;
  virtual void on_publication_matched(
      Writer& writer, const dds::core::status::PublicationMatchedStatus& status) = 0;
};

template <class Listener, class Writer>
class IgnoreWriterEvents : public virtual Listener {
 public:
  void on_offered_deadline_missed(Writer&,
                                  const dds::core::status::OfferedDeadlineMissedStatus&) override {}
  void on_offered_incompatible_qos(
      Writer&, const dds::core::status::OfferedIncompatibleQosStatus&) override {}
  void on_liveliness_lost(Writer&, const dds::core::status::LivelinessLostStatus&) override {}
  void on_publication_matched(Writer&,
                              const dds::core::status::PublicationMatchedStatus&) override {}
};

template <class Listener, class Writer>
void call_writer_listener(void* listener, Object& source, std::uint32_t status) {
  Writer writer(borrow(source));
  WriterEvents<Writer>& events = *static_cast<Listener*>(listener);
  switch (status) {
    case engine::status::offered_deadline_missed:
      return events.on_offered_deadline_missed(writer, writer.offered_deadline_missed_status());
    case engine::status::offered_incompatible_qos:
      return events.on_offered_incompatible_qos(writer, writer.offered_incompatible_qos_status());
    case engine::status::liveliness_lost:
      return events.on_liveliness_lost(writer, writer.liveliness_lost_status());
    default:
      return events.on_publication_matched(writer, writer.publication_matched_status());
  }
}

}  // namespace gannet::detail

namespace dds::pub {

class AnyDataWriterListener : public gannet::detail::WriterEvents<AnyDataWriter> {};
class NoOpAnyDataWriterListener
    : public gannet::detail::IgnoreWriterEvents<AnyDataWriterListener, AnyDataWriter> {};

template <class T>
class DataWriterListener : public gannet::detail::WriterEvents<DataWriter<T>> {};
template <class T>
class NoOpDataWriterListener
    : public gannet::detail::IgnoreWriterEvents<DataWriterListener<T>, DataWriter<T>> {};

}  // namespace dds::pub
