// The policies of a writer.
#pragma once

#include "dds/core/EntityQos.hpp"
#include "dds/core/qos/TopicQos.hpp"

namespace dds::pub::qos {

class DataWriterQos
    : public gannet::detail::EntityQos<
          DataWriterQos, core::policy::Durability, core::policy::Deadline,
          core::policy::LatencyBudget, core::policy::Liveliness, core::policy::Reliability,
          core::policy::DestinationOrder, core::policy::History, core::policy::ResourceLimits,
          core::policy::Ownership, core::policy::DataRepresentation, core::policy::UserData,
          core::policy::DurabilityService, core::policy::TransportPriority, core::policy::Lifespan,
          core::policy::OwnershipStrength, core::policy::WriterDataLifecycle,
          gannet::policy::Memory, gannet::policy::Batch> {
 public:
  DataWriterQos() { policy(core::policy::Reliability::Reliable()); }
  // Both take the policies that a topic has too, and leave the others.
  DataWriterQos(const topic::qos::TopicQos& topic) { adopt(topic); }
  DataWriterQos& operator=(const topic::qos::TopicQos& topic) {
    adopt(topic);
    return *this;
  }
};

}  // namespace dds::pub::qos
