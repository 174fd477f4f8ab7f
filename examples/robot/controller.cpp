// Moves a simulated arm towards its goal, and publishes its state every millisecond.
#include <dds/gannet/Service.hpp>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <thread>

#include "robot.hpp"

namespace robot {

void run_controller(const DomainParticipant& participant) {
  constexpr double speed = 2;  // radians a second
  std::atomic<double> angle = 0;
  std::atomic<double> goal = 0;

  // The handler has a thread of its own, so no call delays the loop.
  const gannet::Replier<MoveRequest, MoveReply> server(
      participant, move_service, [&](const MoveRequest& request) {
        if (!(std::abs(request.goal) <= std::numbers::pi))
          throw std::out_of_range("the goal is out of the arm's reach");
        goal = request.goal;
        return MoveReply{.seconds = std::abs(request.goal - angle) / speed};
      });

  const auto topic = topic_at<ArmState>(participant, state_topic, control_rate);
  dds::pub::qos::DataWriterQos qos = topic.qos();
  qos << gannet::policy::Memory().samples(3 * control_rate);  // so that no write grows the pool
  dds::pub::DataWriter<ArmState> writer(participant, topic, qos);

  auto due = std::chrono::steady_clock::now();
  for (std::uint64_t step = 1; !interrupted; ++step) {
    const double wanted = goal;
    angle = std::clamp(wanted, angle - speed / control_rate, angle + speed / control_rate);
    gannet::Loan<ArmState> state = writer.loan();
    *state = {.step = step, .angle = angle, .goal = wanted};
    writer.write(std::move(state));
    std::this_thread::sleep_until(due += std::chrono::nanoseconds(1'000'000'000 / control_rate));
  }
}

}  // namespace robot
