#include "tests/dds/model/observer.hpp"

#include "tests/dds/model/policies.hpp"
#include "tests/dds/model/virtual_clock.hpp"

namespace model {
namespace {

using dds::core::status::StatusMask;
using dds::sub::status::DataState;
using dds::sub::status::InstanceState;
using dds::sub::status::SampleState;
using dds::sub::status::ViewState;

// The API's masks for the model's bits, from the lowest.
template <class Mask>
Mask mask_of(unsigned bits, std::initializer_list<Mask> each) {
  Mask mask(0);
  for (const Mask& one : each) {
    if ((bits & 1) != 0) mask |= one;
    bits >>= 1;
  }
  return mask;
}

StatusMask status_mask(unsigned bits) {
  return mask_of(bits, {StatusMask::data_available(), StatusMask::subscription_matched(),
                        StatusMask::liveliness_changed(), StatusMask::requested_deadline_missed(),
                        StatusMask::sample_rejected(), StatusMask::sample_lost(),
                        StatusMask::requested_incompatible_qos()});
}

DataState data_state(const Selection& selection) {
  return {mask_of(selection.sample_states, {SampleState::read(), SampleState::not_read()}),
          mask_of(selection.view_states, {ViewState::new_view(), ViewState::not_new_view()}),
          mask_of(selection.instance_states,
                  {InstanceState::alive(), InstanceState::not_alive_disposed(),
                   InstanceState::not_alive_no_writers()})};
}

dds::sub::Query query_of(const dds::sub::AnyDataReader& reader, const Selection& selection) {
  const char* const expression = selection.query == Query::key_below ? "id < %0"
                                 : selection.query == Query::value_below
                                     ? "value < %0"
                                     : "value < %0 ORDER BY value DESC";
  return {reader, expression, {std::to_string(selection.bound)}};
}

}  // namespace

Observer::Observer(const History& history, Style style, const dds::sub::Subscriber& subscriber,
                   const dds::topic::Topic<Received>& topic,
                   const dds::topic::ContentFilteredTopic<Received>& filtered,
                   const WriterIds& writers)
    : history_(history), style_(style), writers_(writers) {
  Reader::Listener* const listener = style == Style::listening ? this : nullptr;
  const StatusMask mask = status_mask(listener != nullptr ? history.listened_statuses : 0);
  const auto qos = reader_qos(history.policies);
  reader_ = filtered.is_nil() ? Reader(subscriber, topic, qos, listener, mask)
                              : Reader(subscriber, filtered, qos, listener, mask);
  if (style == Style::waiting) start_waiting();
}

Observer::~Observer() {
  if (waiter_.joinable()) {
    leave_.trigger_value(true);
    resumed_.release();
    waiter_.join();
  }
  reader_.close();
}

void Observer::start_waiting() {
  const Selection& awaited = history_.awaited;
  if (awaited.query == Query::none) {
    wait_set_ += dds::sub::cond::ReadCondition(reader_, data_state(awaited));
  } else {
    wait_set_ += dds::sub::cond::QueryCondition(query_of(reader_, awaited), data_state(awaited));
  }
  if (history_.awaited_statuses != 0) {
    dds::core::cond::StatusCondition statuses_changed(reader_);
    statuses_changed.enabled_statuses(status_mask(history_.awaited_statuses));
    wait_set_ += statuses_changed;
  }
  wait_set_ += leave_;
  waiter_ = std::thread([this] {
    while (!leave_.trigger_value()) {
      wait_set_.wait();
      woken_ = true;
      resumed_.acquire();
    }
  });
}

void Observer::resume() {
  woken_ = false;
  resumed_.release();
}

dds::core::InstanceHandle Observer::lookup(int key) const {
  Received sample;
  sample.id = key;
  return reader_.lookup_instance(sample);
}

Observer::Result Observer::access(const Selection& selection,
                                  const dds::core::InstanceHandle& handle) {
  std::optional<dds::sub::CoherentAccess> group_access;
  if (history_.policies.scope == Scope::group) group_access.emplace(reader_.subscriber());
  auto selector = reader_.select();
  selector.state(data_state(selection));
  if (selection.query != Query::none) selector.content(query_of(reader_, selection));
  if (selection.max_samples != unlimited) {
    selector.max_samples(static_cast<std::uint32_t>(selection.max_samples));
  }
  if (selection.instances == Selection::Instances::each_in_turn) selector.next_instance(handle);

  Result result;
  try {
    if (selection.instances == Selection::Instances::one) selector.instance(handle);
    for (const auto& sample : selection.take ? selector.take() : selector.read()) {
      if (result.samples.empty()) result.instance = sample.info().instance_handle();
      result.samples.push_back(translate(sample.data(), sample.info()));
    }
  } catch (const dds::core::Exception&) {
    // An instance that the reader does not know gives an error or nothing.
    if (selection.instances != Selection::Instances::one || !handle.is_nil()) throw;
  }
  return result;
}

Shown Observer::translate(const Received& data, const dds::sub::SampleInfo& info) const {
  const DataState states = info.state();
  const auto writer = writers_.find(info.publication_handle());
  return {
      .key = data.id,
      .valid = info.valid(),
      .value = data.value,
      .writer = writer != writers_.end() ? writer->second : unspecified,
      .timestamp = (info.timestamp().sec() - VirtualClock::epoch.count()) / tick,
      .sample_state = states.sample_state() == SampleState::read() ? state::read : state::not_read,
      .view_state =
          states.view_state() == ViewState::new_view() ? state::new_view : state::not_new_view,
      .instance_state = states.instance_state() == InstanceState::alive() ? state::alive
                        : states.instance_state() == InstanceState::not_alive_disposed()
                            ? state::disposed
                            : state::no_writers,
      .disposed_generation = info.generation_count().disposed(),
      .no_writers_generation = info.generation_count().no_writers(),
      .sample_rank = info.rank().sample(),
      .generation_rank = info.rank().generation(),
      .absolute_generation_rank = info.rank().absolute_generation()};
}

Statuses Observer::statuses() {
  on_subscription_matched(reader_, reader_.subscription_matched_status());
  on_liveliness_changed(reader_, reader_.liveliness_changed_status());
  on_requested_deadline_missed(reader_, reader_.requested_deadline_missed_status());
  on_sample_rejected(reader_, reader_.sample_rejected_status());
  on_sample_lost(reader_, reader_.sample_lost_status());
  on_requested_incompatible_qos(reader_, reader_.requested_incompatible_qos_status());
  calls_ &= status::data;
  return heard();
}

Statuses Observer::heard() {
  const std::scoped_lock lock(mutex_);
  if (!miscount_.empty()) throw std::runtime_error(miscount_);
  return totals_;
}

// Whether a listener or a call gets it, each change is reported once.
void Observer::count(unsigned kind, int Statuses::* field, int total, int change) {
  const std::scoped_lock lock(mutex_);
  if (totals_.*field + change != total) {
    miscount_ = "a status went from " + std::to_string(totals_.*field) + " to " +
                std::to_string(total) + " with a change of " + std::to_string(change);
  }
  totals_.*field = total;
  calls_ |= kind;
}

void Observer::on_subscription_matched(Reader& /*reader*/, const MatchedStatus& value) {
  count(status::matched, &Statuses::ever_matched, value.total_count(), value.total_count_change());
  count(status::matched, &Statuses::matched, value.current_count(), value.current_count_change());
}

void Observer::on_liveliness_changed(Reader& /*reader*/, const LivelinessStatus& value) {
  count(status::liveliness, &Statuses::alive, value.alive_count(), value.alive_count_change());
  count(status::liveliness, &Statuses::not_alive, value.not_alive_count(),
        value.not_alive_count_change());
}

void Observer::on_requested_deadline_missed(Reader& /*reader*/, const DeadlineStatus& value) {
  count(status::deadline, &Statuses::deadlines_missed, value.total_count(),
        value.total_count_change());
}

void Observer::on_sample_rejected(Reader& /*reader*/, const RejectedStatus& value) {
  using Reason = dds::core::status::SampleRejectedState;
  count(status::rejected, &Statuses::rejected, value.total_count(), value.total_count_change());
  const Reason reason = value.last_reason();
  const std::scoped_lock lock(mutex_);
  totals_.last_limit = reason == Reason::not_rejected()                  ? Limit::none
                       : reason == Reason::rejected_by_instances_limit() ? Limit::instances
                       : reason == Reason::rejected_by_samples_limit()
                           ? Limit::samples
                           : Limit::samples_per_instance;
}

void Observer::on_sample_lost(Reader& /*reader*/, const LostStatus& value) {
  count(status::lost, &Statuses::lost, value.total_count(), value.total_count_change());
}

void Observer::on_requested_incompatible_qos(Reader& /*reader*/, const IncompatibleStatus& value) {
  count(status::incompatible, &Statuses::incompatible, value.total_count(),
        value.total_count_change());
}

}  // namespace model
