// The readers that a writer has matched.
#pragma once

#include "dds/core/found.hpp"
#include "dds/participant/ignore.hpp"
#include "dds/pub/DataWriter.hpp"
#include "dds/topic/BuiltinTopic.hpp"

namespace dds::pub {

using domain::ignore;

core::InstanceHandleSeq matched_subscriptions(const AnyDataWriter& writer);
template <class Iterator>
std::uint32_t matched_subscriptions(const AnyDataWriter& writer, Iterator output,
                                    std::uint32_t max_size) {
  return gannet::detail::hand_over(matched_subscriptions(writer), output, max_size);
}
// Throws InvalidArgumentError unless the handle is of a matched reader.
topic::SubscriptionBuiltinTopicData matched_subscription_data(const AnyDataWriter& writer,
                                                              const core::InstanceHandle& handle);

// The same, for programs that name the type.
template <class T>
core::InstanceHandleSeq matched_subscriptions(const DataWriter<T>& writer) {
  return matched_subscriptions(static_cast<const AnyDataWriter&>(writer));
}
template <class T, class Iterator>
std::uint32_t matched_subscriptions(const DataWriter<T>& writer, Iterator output,
                                    std::uint32_t max_size) {
  return gannet::detail::hand_over(matched_subscriptions(writer), output, max_size);
}
template <class T>
topic::SubscriptionBuiltinTopicData matched_subscription_data(const DataWriter<T>& writer,
                                                              const core::InstanceHandle& handle) {
  return matched_subscription_data(static_cast<const AnyDataWriter&>(writer), handle);
}

}  // namespace dds::pub
