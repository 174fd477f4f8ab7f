// The example of a controller.
#include "examples/ros2/controller.hpp"

#include <gtest/gtest.h>

#include <thread>

#include "tests/support/allocations.hpp"
#include "tests/support/process.hpp"

namespace {

using gannet::testing::patience;

TEST(Ros2Controller, ReachesItsTargetInALoopThatDoesNotAllocate) {
  Controller controller;
  gannet::ros2::Settings over_udp = gannet::ros2::Settings::from_environment();
  over_udp.config.transport = gannet::TransportKind::udp;
  const gannet::ros2::Node console("console", "/arm", gannet::ros2::Context(over_udp));
  auto states = console.reader<Controller::State>("joint_state");
  auto client =
      console.requester<Controller::Request, Controller::Response>("controller/set_target");
  EXPECT_FALSE(client.call({.position = 4}, patience).accepted);
  EXPECT_TRUE(client.call({.position = 1.5}, patience).accepted);

  // The count is of all threads, and discovery allocates until it has settled.
  double position = 0;
  bool quiet = false;
  const auto end = std::chrono::steady_clock::now() + patience;
  while ((!quiet || std::abs(position - 1.5) > 0.01) && std::chrono::steady_clock::now() < end) {
    const std::uint64_t before = gannet::testing::allocations();
    for (int cycle = 0; cycle < 200; ++cycle) {
      std::this_thread::sleep_for(Controller::period);
      ASSERT_EQ(controller.step(), gannet::Error::none);
      for (const auto& state : states.take()) position = state.data().position;
    }
    quiet = gannet::testing::allocations() == before;
  }
  EXPECT_TRUE(quiet);
  EXPECT_NEAR(position, 1.5, 0.01);
}

}  // namespace
