// Triggered while a reader has a sample in the given states that a query picks.
#pragma once

#include "dds/sub/Query.hpp"
#include "dds/sub/cond/ReadCondition.hpp"

namespace dds::sub::cond {

class QueryCondition : public ReadCondition {
 public:
  using const_iterator = Query::const_iterator;
  using iterator = const_iterator;
  static gannet::detail::Sort sort() noexcept { return {gannet::detail::Sort::query_condition}; }

  QueryCondition(core::null_type = {}) noexcept {}
  template <std::same_as<Condition> General>
  QueryCondition(const General& general) : ReadCondition(general.link_as(sort())) {}
  explicit QueryCondition(gannet::detail::Link link) noexcept : ReadCondition(std::move(link)) {}
  // Shares the query, and follows its changes.
  QueryCondition(const Query& query, const status::DataState& state);
  QueryCondition(const AnyDataReader& reader, const std::string& expression,
                 const core::StringSeq& parameters, const status::DataState& state)
      : QueryCondition(Query(reader, expression, parameters), state) {}
  template <gannet::detail::Handler Functor>
  QueryCondition(const Query& query, const status::DataState& state, Functor functor)
      : QueryCondition(query, state) {
    handler(std::move(functor));
  }
  template <gannet::detail::Handler Functor>
  QueryCondition(const AnyDataReader& reader, const std::string& expression,
                 const core::StringSeq& parameters, const status::DataState& state, Functor functor)
      : QueryCondition(Query(reader, expression, parameters), state, std::move(functor)) {}

  Query query() const;
  const std::string& expression() const { return query().expression(); }
  void expression(const std::string& text) { query().expression(text); }
  const_iterator begin() const { return query().begin(); }
  const_iterator end() const { return query().end(); }
  template <class Iterator>
  void parameters(const Iterator& first, const Iterator& last) {
    query().parameters(first, last);
  }
  void add_parameter(const std::string& parameter) { query().add_parameter(parameter); }
  std::uint32_t parameters_length() const { return query().parameters_length(); }
};

}  // namespace dds::sub::cond
