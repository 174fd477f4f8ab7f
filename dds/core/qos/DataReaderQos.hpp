// The policies of a reader.
#pragma once

#include "dds/core/EntityQos.hpp"
#include "dds/core/qos/TopicQos.hpp"

namespace dds::sub::qos {

class DataReaderQos
    : public gannet::detail::EntityQos<
          DataReaderQos, core::policy::Durability, core::policy::Deadline,
          core::policy::LatencyBudget, core::policy::Liveliness, core::policy::Reliability,
          core::policy::DestinationOrder, core::policy::History, core::policy::ResourceLimits,
          core::policy::Ownership, core::policy::DataRepresentation, core::policy::UserData,
          core::policy::TimeBasedFilter, core::policy::ReaderDataLifecycle,
          core::policy::TypeConsistencyEnforcement, gannet::policy::Memory,
          gannet::policy::Multicast, gannet::policy::Unshared> {
 public:
  DataReaderQos() = default;
  // Both take the policies that a topic has too, and leave the others.
  DataReaderQos(const topic::qos::TopicQos& topic) { adopt(topic); }
  DataReaderQos& operator=(const topic::qos::TopicQos& topic) {
    adopt(topic);
    return *this;
  }
};

}  // namespace dds::sub::qos
