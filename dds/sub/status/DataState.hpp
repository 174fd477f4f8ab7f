// The states of a sample, of a reader's view of its instance, and of the instance (DDS 2.2.2.5.1).
#pragma once

#include "common/sample.hpp"
#include "dds/core/status/State.hpp"

namespace dds::sub::status {

class SampleState : public gannet::detail::Mask<SampleState> {
 public:
  using Mask::Mask;

  static SampleState read() { return SampleState(gannet::detail::state::read); }
  static SampleState not_read() { return SampleState(gannet::detail::state::not_read); }
  static SampleState any() { return read() | not_read(); }
};

class ViewState : public gannet::detail::Mask<ViewState> {
 public:
  using Mask::Mask;

  static ViewState new_view() { return ViewState(gannet::detail::state::is_new); }
  static ViewState not_new_view() { return ViewState(gannet::detail::state::not_new); }
  static ViewState any() { return new_view() | not_new_view(); }
};

class InstanceState : public gannet::detail::Mask<InstanceState> {
 public:
  using Mask::Mask;

  static InstanceState alive() { return InstanceState(gannet::detail::state::alive); }
  static InstanceState not_alive_disposed() {
    return InstanceState(gannet::detail::state::disposed);
  }
  static InstanceState not_alive_no_writers() {
    return InstanceState(gannet::detail::state::no_writers);
  }
  static InstanceState not_alive_mask() { return not_alive_disposed() | not_alive_no_writers(); }
  static InstanceState any() { return alive() | not_alive_mask(); }
};

class DataState {
 public:
  DataState() = default;
  DataState(const SampleState& sample) : sample_(sample) {}
  DataState(const ViewState& view) : view_(view) {}
  DataState(const InstanceState& instance) : instance_(instance) {}
  DataState(const SampleState& sample, const ViewState& view, const InstanceState& instance)
      : sample_(sample), view_(view), instance_(instance) {}

  static DataState any() { return {}; }
  static DataState any_data() { return InstanceState::alive(); }
  static DataState new_data() { return any_data() << SampleState::not_read(); }
  static DataState new_instance() { return any_data() << ViewState::new_view(); }

  SampleState sample_state() const noexcept { return sample_; }
  ViewState view_state() const noexcept { return view_; }
  InstanceState instance_state() const noexcept { return instance_; }
  void sample_state(const SampleState& state) noexcept { sample_ = state; }
  void view_state(const ViewState& state) noexcept { view_ = state; }
  void instance_state(const InstanceState& state) noexcept { instance_ = state; }

  DataState& operator<<(const SampleState& state) { return *this = {state, view_, instance_}; }
  DataState& operator<<(const ViewState& state) { return *this = {sample_, state, instance_}; }
  DataState& operator<<(const InstanceState& state) { return *this = {sample_, view_, state}; }
  const DataState& operator>>(SampleState& state) const { return give(sample_, state); }
  const DataState& operator>>(ViewState& state) const { return give(view_, state); }
  const DataState& operator>>(InstanceState& state) const { return give(instance_, state); }

  bool operator==(const DataState&) const = default;

 private:
  template <class State>
  const DataState& give(const State& from, State& to) const {
    to = from;
    return *this;
  }

  SampleState sample_ = SampleState::any();
  ViewState view_ = ViewState::any();
  InstanceState instance_ = InstanceState::any();
};

}  // namespace dds::sub::status
