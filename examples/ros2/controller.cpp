// A 1 kHz controller that is a ROS 2 node. It publishes /arm/joint_state, and offers
// /arm/controller/set_target.
#include "controller.hpp"

#include <csignal>
#include <iostream>
#include <thread>

namespace {

volatile std::sig_atomic_t stopped = 0;

}  // namespace

int main() try {
  for (const int number : {SIGINT, SIGTERM}) std::signal(number, [](int) { stopped = 1; });
  Controller controller;
  gannet::Error error = gannet::Error::none;
  for (auto next = std::chrono::steady_clock::now();
       stopped == 0 && error == gannet::Error::none;) {
    std::this_thread::sleep_until(next += Controller::period);
    error = controller.step();
  }
  if (error == gannet::Error::none) return 0;
  std::cerr << "ros2_controller: " << to_string(error) << '\n';
  return 1;
} catch (const dds::core::Exception& error) {
  std::cerr << "ros2_controller: " << error.what() << '\n';
  return 1;
}
