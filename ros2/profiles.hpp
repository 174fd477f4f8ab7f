// ROS 2's QoS profiles. Each converts to a writer's or a reader's QoS, and takes further policies.
#pragma once

#include "dds/core/qos/TopicQos.hpp"

namespace gannet::ros2::qos {

// ROS 2's default.
inline dds::topic::qos::TopicQos reliable(std::int32_t depth = 10) {
  return dds::topic::qos::TopicQos() << dds::core::policy::Reliability::Reliable()
                                     << dds::core::policy::History::KeepLast(depth);
}

// Best effort, for samples that the next one makes up for.
inline dds::topic::qos::TopicQos sensor_data(std::int32_t depth = 5) {
  return reliable(depth) << dds::core::policy::Reliability::BestEffort();
}

// As /tf_static and /robot_description have.
inline dds::topic::qos::TopicQos latched(std::int32_t depth = 1) {
  return reliable(depth) << dds::core::policy::Durability::TransientLocal();
}

// As /parameter_events has.
inline dds::topic::qos::TopicQos parameter_events() { return reliable(1000); }

}  // namespace gannet::ros2::qos
