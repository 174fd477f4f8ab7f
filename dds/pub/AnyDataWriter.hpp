// A writer of any type.
#pragma once

#include "dds/gannet/Loan.hpp"
#include "dds/gannet/WriteOptions.hpp"
#include "dds/pub/Publisher.hpp"
#include "dds/topic/AnyTopic.hpp"

namespace dds::pub {

class AnyDataWriter : public core::Entity {
 public:
  using Entity::Entity;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::writer}; }

  AnyDataWriter() = default;
  template <std::same_as<core::Entity> General>
  AnyDataWriter(const General& general) : Entity(general.link_as(sort())) {}
  // Throws InvalidDowncastError if its type is another.
  template <class T>
  DataWriter<T> get() const {
    return core::polymorphic_cast<DataWriter<T>>(*this);
  }

  const Publisher& publisher() const;
  const topic::TopicDescription& topic_description() const;
  const std::string& topic_name() const { return topic_description().name(); }
  const std::string& type_name() const { return topic_description().type_name(); }

  qos::DataWriterQos qos() const;
  void qos(const qos::DataWriterQos& qos);
  AnyDataWriter& operator<<(const qos::DataWriterQos& value) {
    qos(value);
    return *this;
  }
  const AnyDataWriter& operator>>(qos::DataWriterQos& value) const {
    value = qos();
    return *this;
  }

  void wait_for_acknowledgments(const core::Duration& timeout);
  void assert_liveliness();

  core::status::LivelinessLostStatus liveliness_lost_status() const;
  core::status::OfferedDeadlineMissedStatus offered_deadline_missed_status() const;
  core::status::OfferedIncompatibleQosStatus offered_incompatible_qos_status() const;
  core::status::PublicationMatchedStatus publication_matched_status() const;

  // Gannet's additions.
  // Sends now what a latency budget is holding back.
  void flush();
  topic::BuiltinTopicKey key() const;
  gannet::WriterStatistics statistics() const;
  std::vector<gannet::Connection> connections() const;
  std::vector<gannet::Mismatch> mismatches() const;

 protected:
  using Options = gannet::WriteOptions;
  using RawLoan = gannet::detail::RawLoan;

  // A null `qos` is the publisher's default, and null `options` are none.
  AnyDataWriter(const Publisher& publisher, const topic::AnyTopic& topic,
                const qos::DataWriterQos* qos, const gannet::detail::Listening& listening);

  gannet::Error write_sample(const void* sample, const Options* options) noexcept;
  gannet::Error lend_sample(RawLoan& loan) noexcept;
  gannet::Error write_lent_sample(RawLoan& loan, const Options* options) noexcept;
  // It raises `capacity` to what the loan has.
  gannet::Error lend_bytes(std::size_t& capacity, RawLoan& loan,
                           gannet::xtypes::Representation& representation) noexcept;
  gannet::Error write_lent_bytes(RawLoan& loan, std::size_t size,
                                 gannet::xtypes::Encapsulation encapsulation,
                                 const Options* options) noexcept;

  core::InstanceHandle register_key(const void* key);
  void unregister_key(const void* key, const Options& options);
  void dispose_key(const void* key, const Options& options);
  core::InstanceHandle lookup_key(const void* key) const;
  void fill_key(void* key, const core::InstanceHandle& handle) const;
};

}  // namespace dds::pub
