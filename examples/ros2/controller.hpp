// The node /arm/controller, which holds a simulated joint at a target.
#pragma once

#include <ros2/Node.hpp>

#include <atomic>
#include <cmath>

#include "arm_interfaces/msg/JointState.hpp"
#include "arm_interfaces/srv/SetTarget.hpp"

class Controller {
 public:
  using State = arm_interfaces::msg::JointState;
  using Request = arm_interfaces::srv::SetTarget_Request;
  using Response = arm_interfaces::srv::SetTarget_Response;

  static constexpr std::chrono::milliseconds period{1};

  // It never allocates, and waits for no peer.
  gannet::Error step() noexcept {
    constexpr double seconds = std::chrono::duration<double>(period).count();
    state_.torque = 400 * (target_ - state_.position) - 40 * state_.velocity;
    state_.velocity += state_.torque * seconds;
    state_.position += state_.velocity * seconds;
    ++state_.cycle;
    return states_.try_write(state_);
  }

 private:
  // On the replier's own thread, so that the loop does no work for clients that come and go.
  Response set_target(const Request& request) {
    const bool accepted =
        std::abs(request.position) <= arm_interfaces::srv::SetTarget_Request_Constants::LIMIT;
    if (accepted) target_ = request.position;
    return {.accepted = accepted};
  }

  State state_;
  std::atomic<double> target_ = 0;
  const gannet::ros2::Node node_{"controller", "/arm"};
  dds::pub::DataWriter<State> states_ =
      node_.writer<State>("joint_state", dds::pub::qos::DataWriterQos(gannet::ros2::qos::reliable())
                                             << gannet::policy::Memory().samples(1024));
  const gannet::Replier<Request, Response> service_ = node_.replier<Request, Response>(
      "~/set_target", [this](const Request& request) { return set_target(request); });
};
