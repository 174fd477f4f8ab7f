// Triggered while a reader has a sample in the given states.
#pragma once

#include "dds/core/cond/Condition.hpp"
#include "dds/sub/AnyDataReader.hpp"

namespace dds::sub::cond {

class ReadCondition : public core::cond::Condition {
 public:
  using Condition::Condition;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::read_condition}; }

  ReadCondition() = default;
  template <std::same_as<Condition> General>
  ReadCondition(const General& general) : Condition(general.link_as(sort())) {}
  ReadCondition(const AnyDataReader& reader, const status::DataState& state);
  template <gannet::detail::Handler Functor>
  ReadCondition(const AnyDataReader& reader, const status::DataState& state, Functor functor)
      : ReadCondition(reader, state) {
    handler(std::move(functor));
  }

  status::DataState state_filter() const;
  const AnyDataReader& data_reader() const;
};

}  // namespace dds::sub::cond
