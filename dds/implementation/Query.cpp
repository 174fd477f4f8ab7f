#include "dds/sub/Query.hpp"

#include <algorithm>

#include "dds/entities/condition_state.hpp"
#include "dds/entities/states.hpp"
#include "dds/sub/DataReader.hpp"

namespace gannet::detail {
namespace {

// One more than the highest %N outside quotes.
std::size_t parameters_needed(const std::string& expression) {
  std::size_t needed = 0;
  bool quoted = false;
  for (std::size_t i = 0; i < expression.size(); ++i) {
    if (expression[i] == '\'' || expression[i] == '`') quoted = !quoted;
    if (quoted || expression[i] != '%') continue;
    char* end = nullptr;
    const std::size_t index = std::strtoul(&expression[i + 1], &end, 10);
    if (end != &expression[i + 1] && index < 100) needed = std::max(needed, index + 1);
  }
  return needed;
}

std::shared_ptr<const ContentFilter> compile_query(const QueryState& query,
                                                   const std::string& expression,
                                                   const dds::core::StringSeq& parameters) {
  return ContentFilter::compile(*open_state_of<ReaderState>(query.reader).topic.support, expression,
                                parameters, true);
}

void change_query(QueryState& query, std::string expression, dds::core::StringSeq parameters) {
  std::shared_ptr<const ContentFilter> compiled;
  if (parameters.size() >= parameters_needed(expression)) {
    compiled = compile_query(query, expression, parameters);
  }
  const GraphLock lock;
  query.expression = std::move(expression);
  query.parameters = std::move(parameters);
  query.set_filter(std::move(compiled));
  state_of<ReaderState>(query.reader).conditions_changed();
}

// Compiling a query that lacks parameters throws the error that was put off.
std::shared_ptr<const ContentFilter> filter_of(const QueryState& query) {
  std::shared_ptr<const ContentFilter> filter = query.filter();
  return filter ? filter : compile_query(query, query.expression, query.parameters);
}

void require_same_reader(const dds::core::Reference& reader, const dds::core::Reference& other) {
  if (reader != other) {
    throw dds::core::PreconditionNotMetError("the query or condition belongs to another reader");
  }
}

}  // namespace

void choose(const dds::sub::AnyDataReader& reader, const dds::sub::Query& query, Choice& choice) {
  require_same_reader(reader, query.data_reader());
  choice.filter = filter_of(state_of<QueryState>(query));
}

void choose(const dds::sub::AnyDataReader& reader, const dds::sub::cond::ReadCondition& condition,
            Choice& choice) {
  const auto& state = state_of<ConditionState>(condition);
  require_same_reader(reader, state.entity);
  choice.filter = state.query ? filter_of(*state.query) : nullptr;
  choice.states = state.states;
}

}  // namespace gannet::detail

namespace dds::sub {

using gannet::detail::change_query;
using gannet::detail::QueryState;
using gannet::detail::state_of;

Query::Query(const AnyDataReader& reader, const std::string& expression,
             const core::StringSeq& parameters)
    : Reference(gannet::detail::Link{std::make_shared<QueryState>(reader)}) {
  change_query(state_of<QueryState>(*this), expression, parameters);
}

const std::string& Query::expression() const { return state_of<QueryState>(*this).expression; }

Query::const_iterator Query::begin() const {
  return state_of<QueryState>(*this).parameters.begin();
}

Query::const_iterator Query::end() const { return state_of<QueryState>(*this).parameters.end(); }

void Query::expression(const std::string& expression) {
  change_query(state_of<QueryState>(*this), expression, core::StringSeq(begin(), end()));
}

void Query::parameters(const core::StringSeq& parameters) {
  change_query(state_of<QueryState>(*this), expression(), parameters);
}

void Query::add_parameter(const std::string& parameter) {
  core::StringSeq more(begin(), end());
  more.push_back(parameter);
  parameters(more);
}

const AnyDataReader& Query::data_reader() const { return state_of<QueryState>(*this).reader; }

cond::QueryCondition::QueryCondition(const Query& query, const status::DataState& state)
    : ReadCondition(gannet::detail::make_read_condition(
          query.data_reader(), state, gannet::detail::hold(state_of<QueryState>(query)))) {}

Query cond::QueryCondition::query() const {
  return Query(gannet::detail::Link{state_of<gannet::detail::ConditionState>(*this).query});
}

}  // namespace dds::sub
