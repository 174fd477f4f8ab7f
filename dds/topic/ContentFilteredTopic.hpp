// A topic narrowed to the samples that pass a filter.
#pragma once

#include "dds/topic/Filter.hpp"
#include "dds/topic/Topic.hpp"

namespace gannet::detail {

class AnyFilteredTopic : public dds::topic::TopicDescription {
 public:
  using TopicDescription::TopicDescription;

  AnyFilteredTopic() = default;
  // A bad expression or parameter throws InvalidArgumentError with its column and the cause.
  AnyFilteredTopic(const dds::topic::AnyTopic& topic, const std::string& name,
                   const dds::topic::Filter& filter);

  const std::string& filter_expression() const;
  dds::core::StringSeq filter_parameters() const;
  // Applies to the samples that arrive from now on.
  void filter_parameters(const dds::core::StringSeq& parameters);
  template <class Iterator>
  void filter_parameters(const Iterator& first, const Iterator& last) {
    filter_parameters(dds::core::StringSeq(first, last));
  }
  // For a parameter of MATCH, which is a list of patterns joined by commas.
  void append_to_expression_parameter(std::uint32_t index, const std::string& pattern);
  void remove_from_expression_parameter(std::uint32_t index, const std::string& pattern);

 protected:
  Link related_topic() const;
};

}  // namespace gannet::detail

namespace dds::topic {

template <class T>
class ContentFilteredTopic : public gannet::detail::AnyFilteredTopic {
 public:
  using DataType = T;
  static gannet::detail::Sort sort() noexcept {
    return {gannet::detail::Sort::filtered_topic, &typeid(T)};
  }

  ContentFilteredTopic(core::null_type = {}) noexcept {}
  template <std::same_as<TopicDescription> General>
  ContentFilteredTopic(const General& general) : AnyFilteredTopic(general.link_as(sort())) {}
  explicit ContentFilteredTopic(gannet::detail::Link link) : AnyFilteredTopic(std::move(link)) {}
  ContentFilteredTopic(const Topic<T>& topic, const std::string& name, const Filter& filter)
      : AnyFilteredTopic(topic, name, filter) {}

  Topic<T> topic() const { return Topic<T>(related_topic()); }
};

}  // namespace dds::topic
