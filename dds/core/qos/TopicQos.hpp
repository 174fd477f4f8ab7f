// The policies of a topic.
#pragma once

#include "dds/core/EntityQos.hpp"

namespace dds::topic::qos {

class TopicQos
    : public gannet::detail::EntityQos<TopicQos, core::policy::Durability, core::policy::Deadline,
                                       core::policy::LatencyBudget, core::policy::Liveliness,
                                       core::policy::Reliability, core::policy::DestinationOrder,
                                       core::policy::History, core::policy::ResourceLimits,
                                       core::policy::Ownership, core::policy::DataRepresentation,
                                       core::policy::TopicData, core::policy::DurabilityService,
                                       core::policy::TransportPriority, core::policy::Lifespan> {};

}  // namespace dds::topic::qos
