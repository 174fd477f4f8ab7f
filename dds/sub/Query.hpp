// An expression that picks samples from one reader's cache.
#pragma once

#include "dds/sub/AnyDataReader.hpp"

namespace dds::sub {

// A bad expression or parameter throws InvalidArgumentError with its column and the cause. While
// parameters are missing, that is put off until the query is used.
class Query : public core::Reference {
 public:
  using const_iterator = core::StringSeq::const_iterator;
  using iterator = const_iterator;
  using Reference::Reference;

  Query(const AnyDataReader& reader, const std::string& expression,
        const core::StringSeq& parameters = {});
  template <class Iterator>
  Query(const AnyDataReader& reader, const std::string& expression, const Iterator& first,
        const Iterator& last)
      : Query(reader, expression, core::StringSeq(first, last)) {}

  // What these three return lasts until the query is changed.
  const std::string& expression() const;
  const_iterator begin() const;
  const_iterator end() const;

  void expression(const std::string& expression);
  void parameters(const core::StringSeq& parameters);
  template <class Iterator>
  void parameters(const Iterator& first, const Iterator& last) {
    parameters(core::StringSeq(first, last));
  }
  void add_parameter(const std::string& parameter);
  std::uint32_t parameters_length() const { return static_cast<std::uint32_t>(end() - begin()); }
  const AnyDataReader& data_reader() const;
};

}  // namespace dds::sub
