// The writers that a reader has matched.
#pragma once

#include "dds/core/found.hpp"
#include "dds/participant/ignore.hpp"
#include "dds/sub/DataReader.hpp"
#include "dds/topic/BuiltinTopic.hpp"

namespace dds::sub {

using domain::ignore;

core::InstanceHandleSeq matched_publications(const AnyDataReader& reader);
template <class Iterator>
std::uint32_t matched_publications(const AnyDataReader& reader, Iterator output,
                                   std::uint32_t max_size) {
  return gannet::detail::hand_over(matched_publications(reader), output, max_size);
}
// Throws InvalidArgumentError unless the handle is of a matched writer.
topic::PublicationBuiltinTopicData matched_publication_data(const AnyDataReader& reader,
                                                            const core::InstanceHandle& handle);

// The same, for programs that name the type.
template <class T>
core::InstanceHandleSeq matched_publications(const DataReader<T>& reader) {
  return matched_publications(static_cast<const AnyDataReader&>(reader));
}
template <class T, class Iterator>
std::uint32_t matched_publications(const DataReader<T>& reader, Iterator output,
                                   std::uint32_t max_size) {
  return gannet::detail::hand_over(matched_publications(reader), output, max_size);
}
template <class T>
topic::PublicationBuiltinTopicData matched_publication_data(const DataReader<T>& reader,
                                                            const core::InstanceHandle& handle) {
  return matched_publication_data(static_cast<const AnyDataReader&>(reader), handle);
}

}  // namespace dds::sub
