#include "dds/sub/AnyDataReader.hpp"

#include "dds/entities/announcements.hpp"
#include "dds/entities/content_filter.hpp"
#include "dds/entities/selection.hpp"
#include "dds/entities/states.hpp"
#include "dds/sub/discovery.hpp"

namespace gannet::detail {

RawSamples::RawSamples(const RawSamples& other) : held_(other.held_) {
  if (held_.batch == nullptr) return;
  Count* holders = other.holders_.load(std::memory_order_acquire);
  if (holders == nullptr) {
    // Several threads may copy one constant object: the first count to be installed serves all.
    auto fresh = std::make_unique<Count>(1);
    if (other.holders_.compare_exchange_strong(holders, fresh.get())) holders = fresh.release();
  }
  ++*holders;
  holders_.store(holders, std::memory_order_relaxed);
}

void RawSamples::give_back() noexcept {
  if (holders_.load(std::memory_order_relaxed) != nullptr) [[unlikely]]
    return give_back_shared();
  held_.size = 0;
  engine::Batch* const batch = std::exchange(held_.batch, nullptr);
  if (!held_.reader->origin.inherited()) held_.reader->give_back(batch);
}

[[gnu::noinline]] void RawSamples::give_back_shared() noexcept {
  const Held held = std::exchange(held_, {});
  Count* const holders = holders_.exchange(nullptr, std::memory_order_relaxed);
  if (--*holders != 0) return;
  delete holders;
  if (!held.reader->origin.inherited()) held.reader->give_back(held.batch);
}

}  // namespace gannet::detail

namespace dds::sub {

using gannet::Error;
using gannet::detail::engine_of;
using gannet::detail::open_state_of;
using gannet::detail::ReaderState;
using gannet::detail::state_of;
using gannet::detail::take_status;

AnyDataReader::AnyDataReader(const Subscriber& subscriber, const core::Reference& description,
                             const qos::DataReaderQos* qos,
                             const gannet::detail::Listening& listening)
    : Entity(ReaderState::open(std::make_shared<ReaderState>(
                                   open_state_of<gannet::detail::SubscriberState>(subscriber),
                                   open_state_of<gannet::detail::TopicState>(description),
                                   qos != nullptr ? *qos : subscriber.default_datareader_qos()),
                               listening)) {}

Error AnyDataReader::access(gannet::detail::Access how, const gannet::detail::Choice* choice,
                            gannet::detail::RawSamples& samples) noexcept {
  auto* state = static_cast<ReaderState*>(object());
  if (state == nullptr) [[unlikely]]
    return Error::closed;
  gannet::engine::Reader* reader = state->live.load(std::memory_order_acquire);
  if (reader == nullptr) [[unlikely]]
    return state->refusal();

  gannet::core::Selection selection;
  if (choice != nullptr) {
    using Instances = gannet::detail::Choice::Instances;
    // To the engine, nil would mean any.
    if (choice->instances == Instances::one && choice->instance.is_nil()) return Error::none;
    gannet::detail::select_states(choice->states, selection);
    selection.instance = choice->instance.value();
    selection.next_instance = choice->instances == Instances::next;
    selection.max_samples = choice->max_samples;
    selection.query = choice->filter.get();
  } else {
    const ReaderState::States states = state->default_states.load(std::memory_order_relaxed);
    selection.sample_states = states.sample;
    selection.view_states = states.view;
    selection.instance_states = states.instance;
  }
  selection.take = how.take;
  selection.decode = how.decode;
  if (state->data_unclaimed.load(std::memory_order_relaxed)) {
    state->data_unclaimed.store(false, std::memory_order_relaxed);
  }

  gannet::engine::Batch* batch = nullptr;
  const Error error = reader->access(selection, batch);
  if (batch == nullptr) return error;
  samples.held_ = {reader, batch, batch->samples.data(), batch->samples.size()};
  return error;
}

status::DataState AnyDataReader::default_states() const {
  const ReaderState::States states = state_of<ReaderState>(*this).default_states;
  return {status::SampleState(states.sample), status::ViewState(states.view),
          status::InstanceState(states.instance)};
}

void AnyDataReader::default_states(const status::DataState& state) {
  gannet::core::Selection selection;
  gannet::detail::select_states(state, selection);
  open_state_of<ReaderState>(*this).default_states = {
      selection.sample_states, selection.view_states, selection.instance_states};
}

void AnyDataReader::wait_for_historical_data(const core::Duration& timeout) {
  check(engine_of<ReaderState>(*this).wait_for_historical_data(timeout.to_chrono()),
        "wait_for_historical_data");
}

const Subscriber& AnyDataReader::subscriber() const {
  return static_cast<gannet::detail::SubscriberState&>(state_of<ReaderState>(*this).group).borrowed;
}

const topic::TopicDescription& AnyDataReader::topic_description() const {
  return state_of<ReaderState>(*this).description->borrowed;
}

qos::DataReaderQos AnyDataReader::qos() const {
  return gannet::detail::read_member<ReaderState>(*this, &ReaderState::qos);
}

void AnyDataReader::qos(const qos::DataReaderQos& qos) {
  gannet::detail::change_qos<ReaderState>(*this, qos);
}

core::status::LivelinessChangedStatus AnyDataReader::liveliness_changed_status() const {
  return take_status<core::status::LivelinessChangedStatus, ReaderState>(
      *this, &gannet::engine::Reader::take_liveliness_changed_status);
}

core::status::SampleRejectedStatus AnyDataReader::sample_rejected_status() const {
  return take_status<core::status::SampleRejectedStatus, ReaderState>(
      *this, &gannet::engine::Reader::take_sample_rejected_status);
}

core::status::SampleLostStatus AnyDataReader::sample_lost_status() const {
  return take_status<core::status::SampleLostStatus, ReaderState>(
      *this, &gannet::engine::Reader::take_sample_lost_status);
}

core::status::RequestedDeadlineMissedStatus AnyDataReader::requested_deadline_missed_status()
    const {
  return take_status<core::status::RequestedDeadlineMissedStatus, ReaderState>(
      *this, &gannet::engine::Reader::take_deadline_status);
}

core::status::RequestedIncompatibleQosStatus AnyDataReader::requested_incompatible_qos_status()
    const {
  return take_status<core::status::RequestedIncompatibleQosStatus, ReaderState>(
      *this, &gannet::engine::Reader::take_incompatible_qos_status);
}

core::status::SubscriptionMatchedStatus AnyDataReader::subscription_matched_status() const {
  return take_status<core::status::SubscriptionMatchedStatus, ReaderState>(
      *this, &gannet::engine::Reader::take_matched_status);
}

topic::BuiltinTopicKey AnyDataReader::key() const {
  return topic::BuiltinTopicKey(engine_of<ReaderState>(*this).guid());
}

gannet::ReaderStatistics AnyDataReader::statistics() const {
  return engine_of<ReaderState>(*this).statistics();
}

std::vector<gannet::Connection> AnyDataReader::connections() const {
  return engine_of<ReaderState>(*this).connections();
}

std::vector<gannet::Mismatch> AnyDataReader::mismatches() const {
  return engine_of<ReaderState>(*this).mismatches();
}

core::InstanceHandle AnyDataReader::lookup_key(const void* key) const {
  return core::InstanceHandle(engine_of<ReaderState>(*this).lookup_instance(key));
}

void AnyDataReader::fill_key(void* key, const core::InstanceHandle& handle) const {
  check(gannet::detail::key_of_instance<ReaderState>(*this, handle, key), "key_value");
}

core::InstanceHandleSeq matched_publications(const AnyDataReader& reader) {
  return gannet::detail::enabled_state_of<ReaderState>(reader).matches();
}

topic::PublicationBuiltinTopicData matched_publication_data(const AnyDataReader& reader,
                                                            const core::InstanceHandle& handle) {
  return topic::PublicationBuiltinTopicData(gannet::detail::announcement_of(
      gannet::detail::enabled_state_of<ReaderState>(reader).match(handle)));
}

}  // namespace dds::sub
