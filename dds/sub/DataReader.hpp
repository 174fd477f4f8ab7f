// Receives samples of one type. Several threads may share one.
#pragma once

#include <algorithm>

#include "dds/gannet/Result.hpp"
#include "dds/sub/DataReaderListener.hpp"
#include "dds/sub/cond/QueryCondition.hpp"
#include "dds/topic/ContentFilteredTopic.hpp"
#include "dds/topic/TopicInstance.hpp"

namespace gannet::detail {

// Both throw PreconditionNotMetError for one that belongs to another reader.
void choose(const dds::sub::AnyDataReader& reader, const dds::sub::Query& query, Choice& choice);
void choose(const dds::sub::AnyDataReader& reader, const dds::sub::cond::ReadCondition& condition,
            Choice& choice);

// The ways to narrow a read or take, for both kinds of selector.
template <class Self, class Reader>
class Chooser {
 public:
  // Nil, which `lookup_instance` gives for an unknown key, selects nothing.
  Self& instance(const dds::core::InstanceHandle& handle) {
    return from(handle, Choice::Instances::one);
  }
  // The instance with the least handle above this one that has matching samples. Nil comes first.
  Self& next_instance(const dds::core::InstanceHandle& handle) {
    return from(handle, Choice::Instances::next);
  }
  Self& state(const dds::sub::status::DataState& states) {
    choice_.states = states;
    return self();
  }
  Self& content(const dds::sub::Query& query) {
    choose(reader_, query, choice_);
    return self();
  }
  Self& content(const dds::sub::cond::QueryCondition& query) { return condition(query); }
  Self& condition(const dds::sub::cond::ReadCondition& condition) {
    choose(reader_, condition, choice_);
    return self();
  }
  Self& max_samples(std::uint32_t count) {
    choice_.max_samples = count;
    return self();
  }

 private:
  friend Self;

  explicit Chooser(const Reader& reader) : reader_(reader) {
    state(reader_.default_filter_state());
  }

  Self& self() noexcept { return static_cast<Self&>(*this); }
  Self& from(const dds::core::InstanceHandle& handle, Choice::Instances instances) {
    choice_.instance = handle;
    choice_.instances = instances;
    return self();
  }

  Reader reader_;
  Choice choice_;
};

}  // namespace gannet::detail

namespace dds::sub {

template <class T>
class DataReader : public AnyDataReader {
  using Handle = core::InstanceHandle;
  using StatusMask = core::status::StatusMask;
  using Views = gannet::LoanedViews<T>;

 public:
  class Selector;
  class ManipulatorSelector;
  using DataType = T;
  using Listener = DataReaderListener<T>;
  using ListenerArgument = gannet::detail::ListenerArgument<Listener>;
  using AnyDataReader::AnyDataReader;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::reader, &typeid(T)}; }

  DataReader() = default;
  template <std::same_as<core::Entity> General>
  DataReader(const General& general) : AnyDataReader(general.link_as(sort())) {}
  DataReader(const AnyDataReader& any) : AnyDataReader(any.link_as(sort())) {}
  DataReader(const Subscriber& subscriber, const topic::Topic<T>& topic)
      : AnyDataReader(subscriber, topic, nullptr, {}) {}
  DataReader(const Subscriber& subscriber, const topic::Topic<T>& topic,
             const qos::DataReaderQos& qos)
      : AnyDataReader(subscriber, topic, &qos, {}) {}
  DataReader(const Subscriber& subscriber, const topic::Topic<T>& topic,
             const qos::DataReaderQos& qos, const ListenerArgument& listener,
             const StatusMask& mask = StatusMask::all())
      : AnyDataReader(subscriber, topic, &qos, erase(listener, mask)) {}
  DataReader(const Subscriber& subscriber, const topic::ContentFilteredTopic<T>& topic)
      : AnyDataReader(subscriber, topic, nullptr, {}) {}
  DataReader(const Subscriber& subscriber, const topic::ContentFilteredTopic<T>& topic,
             const qos::DataReaderQos& qos, const ListenerArgument& listener = nullptr,
             const StatusMask& mask = StatusMask::all())
      : AnyDataReader(subscriber, topic, &qos, erase(listener, mask)) {}

  void listener(const ListenerArgument& listener, const StatusMask& mask) {
    listen(erase(listener, mask));
  }
  void set_listener(const ListenerArgument& given,
                    const core::status::StatusMask& mask = core::status::StatusMask::all()) {
    listener(given, mask);
  }
  Listener* listener() const { return static_cast<Listener*>(listening()); }

  status::DataState default_filter_state() const { return default_states(); }
  DataReader& default_filter_state(const status::DataState& state) {
    default_states(state);
    return *this;
  }

  LoanedSamples<T> read() { return fetch<LoanedSamples<T>>({false}); }
  LoanedSamples<T> take() { return fetch<LoanedSamples<T>>({true}); }
  // These copy into Sample<T> objects, and return how many.
  template <class Iterator>
  std::uint32_t read(Iterator output, std::uint32_t max_samples = UINT32_MAX) {
    return select().read(output, max_samples);
  }
  template <class Iterator>
  std::uint32_t take(Iterator output, std::uint32_t max_samples = UINT32_MAX) {
    return select().take(output, max_samples);
  }
  Selector select() { return Selector(*this); }

  using AnyDataReader::operator>>;
  DataReader& operator>>(LoanedSamples<T>& samples) {
    samples = read();
    return *this;
  }
  ManipulatorSelector operator>>(ManipulatorSelector& (*manipulator)(ManipulatorSelector&)) {
    return ManipulatorSelector(*this) >> manipulator;
  }
  template <std::invocable<ManipulatorSelector&> Functor>
  ManipulatorSelector operator>>(Functor functor) {
    return ManipulatorSelector(*this) >> functor;
  }

  Handle lookup_instance(const T& key) const { return lookup_key(&key); }
  T& key_value(T& key, const Handle& instance) const {
    fill_key(&key, instance);
    return key;
  }
  topic::TopicInstance<T> key_value(const Handle& instance) const {
    topic::TopicInstance<T> key(instance);
    fill_key(&key.sample(), instance);
    return key;
  }

  // Gannet's additions. Views read the serialized bytes where they lie.
  gannet::Result<LoanedSamples<T>> try_read() noexcept {
    return attempt<LoanedSamples<T>>({false});
  }
  gannet::Result<LoanedSamples<T>> try_take() noexcept { return attempt<LoanedSamples<T>>({true}); }
  Views read_views() { return fetch<Views>({false, false}); }
  Views take_views() { return fetch<Views>({true, false}); }
  gannet::Result<Views> try_take_views() noexcept { return attempt<Views>({true, false}); }

 private:
  template <class Samples>
  Samples fetch(gannet::detail::Access how, const gannet::detail::Choice* choice = nullptr) {
    Samples samples;
    check(access(how, choice, samples), how.take ? "take" : "read");
    return samples;
  }
  template <class Samples>
  gannet::Result<Samples> attempt(gannet::detail::Access how,
                                  const gannet::detail::Choice* choice = nullptr) noexcept {
    Samples samples;
    const gannet::Error error = access(how, choice, samples);
    return {std::move(samples), error};
  }
  static gannet::detail::Listening erase(const ListenerArgument& listener, const StatusMask& mask) {
    return listener.erase(mask, &gannet::detail::call_reader_listener<Listener, DataReader>);
  }
};

template <class T>
class DataReader<T>::Selector : public gannet::detail::Chooser<Selector, DataReader> {
 public:
  explicit Selector(const DataReader& reader)
      : gannet::detail::Chooser<Selector, DataReader>(reader) {}

  LoanedSamples<T> read() { return fetch<LoanedSamples<T>>({false}); }
  LoanedSamples<T> take() { return fetch<LoanedSamples<T>>({true}); }
  template <class Iterator>
  std::uint32_t read(Iterator output, std::uint32_t limit = UINT32_MAX) {
    return copy(false, output, limit);
  }
  template <class Iterator>
  std::uint32_t take(Iterator output, std::uint32_t limit = UINT32_MAX) {
    return copy(true, output, limit);
  }

  // Gannet's additions.
  gannet::Result<LoanedSamples<T>> try_take() noexcept {
    return this->reader_.template attempt<LoanedSamples<T>>({true}, &this->choice_);
  }
  Views read_views() { return fetch<Views>({false, false}); }
  Views take_views() { return fetch<Views>({true, false}); }

 private:
  template <class Samples>
  Samples fetch(gannet::detail::Access how) {
    return this->reader_.template fetch<Samples>(how, &this->choice_);
  }
  template <class Iterator>
  std::uint32_t copy(bool take, Iterator output, std::size_t limit) {
    gannet::detail::Choice choice = this->choice_;
    choice.max_samples = std::min(choice.max_samples, limit);
    const auto samples = this->reader_.template fetch<LoanedSamples<T>>({take}, &choice);
    for (const auto& sample : samples) *output++ = Sample<T>(sample.data(), sample.info());
    return samples.length();
  }
};

// For `reader >> take >> max_samples(10) >> samples`. It reads unless told to take.
template <class T>
class DataReader<T>::ManipulatorSelector
    : public gannet::detail::Chooser<ManipulatorSelector, DataReader> {
 public:
  explicit ManipulatorSelector(const DataReader& reader)
      : gannet::detail::Chooser<ManipulatorSelector, DataReader>(reader) {}

  bool read_mode() const noexcept { return read_mode_; }
  void read_mode(bool value) noexcept { read_mode_ = value; }

  ManipulatorSelector& operator>>(LoanedSamples<T>& samples) {
    samples = this->reader_.template fetch<LoanedSamples<T>>({!read_mode_}, &this->choice_);
    return *this;
  }
  ManipulatorSelector& operator>>(ManipulatorSelector& (*manipulator)(ManipulatorSelector&)) {
    return manipulator(*this);
  }
  template <std::invocable<ManipulatorSelector&> Functor>
  ManipulatorSelector& operator>>(Functor functor) {
    functor(*this);
    return *this;
  }

 private:
  bool read_mode_ = true;
};

template <class Selector>
Selector& read(Selector& selector) {
  selector.read_mode(true);
  return selector;
}
template <class Selector>
Selector& take(Selector& selector) {
  selector.read_mode(false);
  return selector;
}
inline auto max_samples(std::uint32_t count) {
  return [count](auto& selector) { selector.max_samples(count); };
}
inline auto content(const Query& query) {
  return [query](auto& selector) { selector.content(query); };
}
inline auto state(const status::DataState& states) {
  return [states](auto& selector) { selector.state(states); };
}
inline auto instance(const core::InstanceHandle& handle) {
  return [handle](auto& selector) { selector.instance(handle); };
}
inline auto next_instance(const core::InstanceHandle& handle) {
  return [handle](auto& selector) { selector.next_instance(handle); };
}

}  // namespace dds::sub
