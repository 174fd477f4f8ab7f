// The readers that a writer has matched.
#pragma once

#include "dds/core/found.hpp"
#include "dds/participant/ignore.hpp"
#include "dds/pub/AnyDataWriter.hpp"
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

}  // namespace dds::pub
