// What ROS 2's environment variables mean for a participant.
#pragma once

#include "dds/gannet/Config.hpp"

namespace gannet::ros2 {

// What a Context is made with.
struct Settings {
  std::uint32_t domain = 0;   // ROS_DOMAIN_ID
  std::string enclave = "/";  // its name in the graph
  Config config{};            // of its participant

  // Gannet's own variables, and over them ROS 2's. Throws dds::core::InvalidArgumentError with the
  // name of a bad one.
  static Settings from_environment();
};

}  // namespace gannet::ros2
