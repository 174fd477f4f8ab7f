// Publishes samples of one type. Several threads may share one.
#pragma once

#include <concepts>
#include <span>

#include "dds/gannet/Result.hpp"
#include "dds/pub/DataWriterListener.hpp"
#include "dds/topic/Topic.hpp"
#include "dds/topic/TopicInstance.hpp"

namespace gannet::detail {

template <class Iterator>
concept Advances = requires(Iterator position) {
  *position;
  ++position;
};

}  // namespace gannet::detail

namespace dds::pub {

template <class T>
class DataWriter : public AnyDataWriter {
  using Handle = core::InstanceHandle;
  using StatusMask = core::status::StatusMask;
  using Time = core::Time;

 public:
  using DataType = T;
  using Listener = DataWriterListener<T>;
  using ListenerArgument = gannet::detail::ListenerArgument<Listener>;
  using AnyDataWriter::AnyDataWriter;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::writer, &typeid(T)}; }

  DataWriter() = default;
  template <std::same_as<core::Entity> General>
  DataWriter(const General& general) : AnyDataWriter(general.link_as(sort())) {}
  DataWriter(const AnyDataWriter& any) : AnyDataWriter(any.link_as(sort())) {}
  DataWriter(const Publisher& publisher, const topic::Topic<T>& topic)
      : AnyDataWriter(publisher, topic, nullptr, {}) {}
  DataWriter(const Publisher& publisher, const topic::Topic<T>& topic,
             const qos::DataWriterQos& qos)
      : AnyDataWriter(publisher, topic, &qos, {}) {}
  DataWriter(const Publisher& publisher, const topic::Topic<T>& topic,
             const qos::DataWriterQos& qos, const ListenerArgument& listener,
             const StatusMask& mask = StatusMask::all())
      : AnyDataWriter(publisher, topic, &qos, erase(listener, mask)) {}

  topic::Topic<T> topic() const { return topic::Topic<T>(topic_description().link()); }
  void listener(const ListenerArgument& listener, const StatusMask& mask) {
    listen(erase(listener, mask));
  }
  void set_listener(const ListenerArgument& given,
                    const core::status::StatusMask& mask = core::status::StatusMask::all()) {
    listener(given, mask);
  }
  Listener* listener() const { return static_cast<Listener*>(listening()); }

  void write(const T& sample) { check(try_write(sample), "write"); }
  void write(const T& sample, const Time& timestamp) { write(sample, Options{timestamp}); }
  void write(const T& sample, const Handle& instance, const Time& timestamp = Time::invalid()) {
    write(sample, Options{timestamp, instance});
  }
  template <std::same_as<T> Same>
  void write(const topic::TopicInstance<Same>& instance, const Time& timestamp = Time::invalid()) {
    write(instance.sample(), instance.handle(), timestamp);
  }
  template <gannet::detail::Advances Iterator>
  void write(Iterator first, Iterator last, const Time& timestamp = Time::invalid()) {
    for (; first != last; ++first) write(*first, timestamp);
  }
  template <gannet::detail::Advances Iterator, gannet::detail::Advances Handles>
  void write(Iterator first, Iterator last, Handles handle, Handles last_handle,
             const Time& timestamp = Time::invalid()) {
    for (; first != last && handle != last_handle; ++first, ++handle) {
      write(*first, *handle, timestamp);
    }
  }

  DataWriter& operator<<(const T& sample) {
    write(sample);
    return *this;
  }
  // The second is a Time or an InstanceHandle.
  template <class Second>
  DataWriter& operator<<(const std::pair<T, Second>& pair) {
    write(pair.first, pair.second);
    return *this;
  }
  // NOLINTNEXTLINE(bugprone-derived-method-shadowing-base-method): so that samples can follow.
  DataWriter& operator<<(const qos::DataWriterQos& value) {
    qos(value);
    return *this;
  }
  DataWriter& operator<<(DataWriter& (*manipulator)(DataWriter&)) { return manipulator(*this); }

  // Registering sends nothing, so the timestamp has no use.
  Handle register_instance(const T& key, const Time& = Time::invalid()) {
    return register_key(&key);
  }
  DataWriter& unregister_instance(const Handle& instance, const Time& timestamp = Time::invalid()) {
    unregister_key(nullptr, {timestamp, instance});
    return *this;
  }
  DataWriter& unregister_instance(const T& key, const Time& timestamp = Time::invalid()) {
    unregister_key(&key, {timestamp});
    return *this;
  }
  DataWriter& dispose_instance(const Handle& instance, const Time& timestamp = Time::invalid()) {
    dispose_key(nullptr, {timestamp, instance});
    return *this;
  }
  DataWriter& dispose_instance(const T& key, const Time& timestamp = Time::invalid()) {
    dispose_key(&key, {timestamp});
    return *this;
  }
  Handle lookup_instance(const T& key) const { return lookup_key(&key); }
  T& key_value(T& key, const Handle& instance) const {
    fill_key(&key, instance);
    return key;
  }
  topic::TopicInstance<T>& key_value(topic::TopicInstance<T>& key, const Handle& instance) const {
    fill_key(&key.sample(), instance);
    key.handle(instance);
    return key;
  }

  // The rest are Gannet's additions. A write that fails leaves the loan with the caller.
  void write(const T& sample, const Options& options) {
    check(try_write(sample, options), "write");
  }
  [[nodiscard]] gannet::Error try_write(const T& sample) noexcept {
    return write_sample(&sample, nullptr);
  }
  [[nodiscard]] gannet::Error try_write(const T& sample, const Options& options) noexcept {
    return write_sample(&sample, &options);
  }
  DataWriter& unregister_instance(const T& key, const Options& options) {
    unregister_key(&key, options);
    return *this;
  }
  DataWriter& dispose_instance(const T& key, const Options& options) {
    dispose_key(&key, options);
    return *this;
  }

  gannet::Loan<T> loan() {
    gannet::Loan<T> lent;
    check(lend_sample(lent.raw_), "loan");
    return lent;
  }
  gannet::Result<gannet::Loan<T>> try_loan() noexcept {
    gannet::Loan<T> lent;
    const gannet::Error error = lend_sample(lent.raw_);
    return {std::move(lent), error};
  }

  // A builder with room for a serialized sample of `capacity` bytes.
  template <std::same_as<T> Same = T>
  gannet::BuilderLoan<Same> build(std::size_t capacity) {
    gannet::BuilderLoan<Same> lent;
    check(lend_builder(capacity, lent), "build");
    return lent;
  }
  template <std::same_as<T> Same = T>
  gannet::Result<gannet::BuilderLoan<Same>> try_build(std::size_t capacity) noexcept {
    gannet::BuilderLoan<Same> lent;
    const gannet::Error error = lend_builder(capacity, lent);
    return {std::move(lent), error};
  }

  template <std::same_as<T> Same>
  void write(gannet::Loan<Same>&& loan) {
    check(write_lent_sample(loan.raw_, nullptr), "write");
  }
  template <std::same_as<T> Same>
  void write(gannet::Loan<Same>&& loan, const Options& options) {
    check(write_lent_sample(loan.raw_, &options), "write");
  }
  template <std::same_as<T> Same>
  [[nodiscard]] gannet::Error try_write(gannet::Loan<Same>&& loan) noexcept {
    return write_lent_sample(loan.raw_, nullptr);
  }
  template <std::same_as<T> Same>
  [[nodiscard]] gannet::Error try_write(gannet::Loan<Same>&& loan,
                                        const Options& options) noexcept {
    return write_lent_sample(loan.raw_, &options);
  }

  // A builder that was misused throws InvalidDataError with the member and the cause.
  template <std::same_as<T> Same>
  void write(gannet::BuilderLoan<Same>&& loan) {
    write_built(loan, nullptr);
  }
  template <std::same_as<T> Same>
  void write(gannet::BuilderLoan<Same>&& loan, const Options& options) {
    write_built(loan, &options);
  }
  template <std::same_as<T> Same>
  [[nodiscard]] gannet::Error try_write(gannet::BuilderLoan<Same>&& loan) noexcept {
    return try_write_built(loan, nullptr);
  }
  template <std::same_as<T> Same>
  [[nodiscard]] gannet::Error try_write(gannet::BuilderLoan<Same>&& loan,
                                        const Options& options) noexcept {
    return try_write_built(loan, &options);
  }

 private:
  template <class Same>
  gannet::Error try_write_built(gannet::BuilderLoan<Same>& loan, const Options* options) noexcept {
    if (!loan) return gannet::Error::bad_parameter;
    const auto& built = loan.finish();
    if (!built) return gannet::Error::bad_sample;
    return write_lent_bytes(loan.raw_, built.size, built.encapsulation, options);
  }
  template <class Same>
  void write_built(gannet::BuilderLoan<Same>& loan, const Options* options) {
    const gannet::Error error = try_write_built(loan, options);
    if (error == gannet::Error::bad_sample && !loan.finish()) {
      throw core::InvalidDataError("write: " + loan.finish().message());
    }
    check(error, "write");
  }
  template <class Same>
  gannet::Error lend_builder(std::size_t capacity, gannet::BuilderLoan<Same>& lent) noexcept {
    gannet::xtypes::Representation representation{};
    const gannet::Error error = lend_bytes(capacity, lent.raw_, representation);
    if (error == gannet::Error::none) {
      const std::span room(static_cast<std::byte*>(lent.raw_.object()), capacity);
      std::construct_at(&lent.builder_, room, representation);
    }
    return error;
  }
  static gannet::detail::Listening erase(const ListenerArgument& listener, const StatusMask& mask) {
    return listener.erase(mask, &gannet::detail::call_writer_listener<Listener, DataWriter>);
  }
};

}  // namespace dds::pub
