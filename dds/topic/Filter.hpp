// The text of a content filter and its parameters.
#pragma once

#include "dds/core/types.hpp"

namespace dds::topic {

class Filter {
 public:
  using iterator = core::StringSeq::iterator;
  using const_iterator = core::StringSeq::const_iterator;

  Filter(std::string expression, core::StringSeq parameters = {})
      : expression_(std::move(expression)), parameters_(std::move(parameters)) {}
  template <class Iterator>
  Filter(std::string expression, const Iterator& first, const Iterator& last)
      : expression_(std::move(expression)), parameters_(first, last) {}

  const std::string& expression() const noexcept { return expression_; }
  const_iterator begin() const noexcept { return parameters_.begin(); }
  const_iterator end() const noexcept { return parameters_.end(); }
  iterator begin() noexcept { return parameters_.begin(); }
  iterator end() noexcept { return parameters_.end(); }

  template <class Iterator>
  void parameters(const Iterator& first, const Iterator& last) {
    parameters_.assign(first, last);
  }
  void add_parameter(const std::string& parameter) { parameters_.push_back(parameter); }
  std::uint32_t parameters_length() const noexcept {
    return static_cast<std::uint32_t>(parameters_.size());
  }

 private:
  std::string expression_;
  core::StringSeq parameters_;
};

}  // namespace dds::topic
