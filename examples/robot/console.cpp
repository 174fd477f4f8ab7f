// Asks for a move, follows the arm until it is there, and then looks through the camera.
#include <dds/gannet/Service.hpp>

#include <cstdio>

#include "Robot.views.hpp"
#include "robot.hpp"

namespace robot {
namespace {

constexpr std::chrono::seconds patience(30);

// Shows each sample to `is_wanted`, until that says yes.
template <class T, class Test>
void watch(const dds::topic::Topic<T>& topic, Test is_wanted) {
  dds::sub::DataReader<T> reader(topic.domain_participant(), topic, topic.qos());
  dds::core::cond::WaitSet waitset;
  waitset += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
  for (;;) {
    waitset.wait(patience);
    for (const auto& sample : reader.take_views()) {
      if (sample.data() && is_wanted(sample.data())) return;
    }
  }
}

}  // namespace

void run_console(const DomainParticipant& participant, double goal) {
  gannet::Requester<MoveRequest, MoveReply> arm(participant, move_service);
  std::printf("the move takes %.2f s\n", arm.call(MoveRequest{.goal = goal}, patience).seconds);

  watch(topic_at<ArmState>(participant, state_topic, control_rate), [&](const auto& state) {
    if (state.angle() != goal) return false;
    std::printf("the arm is at %.2f\n", state.angle());
    return true;
  });
  watch(topic_at<Frame>(participant, frame_topic, frame_rate), [](const auto& frame) {
    std::printf("the camera shows %ux%u pixels\n", frame.width(), frame.height());
    return true;
  });
}

}  // namespace robot
