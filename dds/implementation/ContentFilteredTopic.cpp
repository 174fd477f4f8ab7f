#include "dds/topic/ContentFilteredTopic.hpp"

#include "dds/entities/content_filter.hpp"
#include "dds/entities/states.hpp"

namespace gannet::detail {
namespace {

dds::core::StringSeq with_pattern(dds::core::StringSeq parameters, std::uint32_t index,
                                  const std::string& pattern, bool present) {
  if (index >= parameters.size()) {
    throw dds::core::InvalidArgumentError("the filter has no parameter " + std::to_string(index));
  }
  std::string list = parameters[index];
  if (list.size() > 1 && list.starts_with('\'')) list = list.substr(1, list.size() - 2);
  std::string changed;
  for (std::size_t start = 0; start < list.size();) {
    const std::size_t end = std::min(list.find(',', start), list.size());
    const std::string item = list.substr(start, end - start);
    if (item != pattern) changed += item + ',';
    start = end + 1;
  }
  if (present) changed += pattern + ',';
  if (!changed.empty()) changed.pop_back();
  parameters[index] = "'" + changed + "'";
  return parameters;
}

Link open_filtered_topic(TopicState& topic, const core::ContentFilter& text) {
  auto compiled = ContentFilter::compile(*topic.support, text.expression, text.parameters, false);
  return EntityState::open(
      std::make_shared<TopicState>(topic, text.name, text, std::move(compiled)), {});
}

}  // namespace

AnyFilteredTopic::AnyFilteredTopic(const dds::topic::AnyTopic& topic, const std::string& name,
                                   const dds::topic::Filter& filter)
    : TopicDescription(open_filtered_topic(
          open_state_of<TopicState>(topic),
          {name, filter.expression(), dds::core::StringSeq(filter.begin(), filter.end())})) {}

const std::string& AnyFilteredTopic::filter_expression() const {
  return state_of<TopicState>(*this).filter.text.expression;
}

dds::core::StringSeq AnyFilteredTopic::filter_parameters() const {
  return read_member<TopicState>(*this, &TopicState::filter).text.parameters;
}

void AnyFilteredTopic::filter_parameters(const dds::core::StringSeq& parameters) {
  auto& state = open_state_of<TopicState>(*this);
  auto compiled = ContentFilter::compile(*state.support, filter_expression(), parameters, false);
  translate_errors([&] {
    const GraphLock lock;
    // Not the whole text: `filter_expression` has given out a reference into it.
    auto parts = std::tie(state.filter.text.parameters, state.filter.compiled);
    change_announced(state, parts, std::tuple(parameters, compiled), [&] {
      for (EndpointState* endpoint : state.endpoints) {
        const auto& reader = static_cast<ReaderState&>(*endpoint);
        if (engine::Reader* live = reader.live) reader.apply_filter(*live);
      }
    });
  });
}

void AnyFilteredTopic::append_to_expression_parameter(std::uint32_t index,
                                                      const std::string& pattern) {
  filter_parameters(with_pattern(filter_parameters(), index, pattern, true));
}

void AnyFilteredTopic::remove_from_expression_parameter(std::uint32_t index,
                                                        const std::string& pattern) {
  filter_parameters(with_pattern(filter_parameters(), index, pattern, false));
}

Link AnyFilteredTopic::related_topic() const {
  return {state_of<TopicState>(*this).related->share()};
}

}  // namespace gannet::detail
