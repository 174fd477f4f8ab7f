// The states that the API selects, as the engine takes them.
#pragma once

#include "core/history/selection.hpp"
#include "dds/sub/status/DataState.hpp"

namespace gannet::detail {

inline void select_states(const dds::sub::status::DataState& state,
                          core::Selection& selection) noexcept {
  selection.sample_states = static_cast<std::uint8_t>(state.sample_state().bits());
  selection.view_states = static_cast<std::uint8_t>(state.view_state().bits());
  selection.instance_states = static_cast<std::uint8_t>(state.instance_state().bits());
}

}  // namespace gannet::detail
