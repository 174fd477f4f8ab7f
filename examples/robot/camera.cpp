// Publishes a moving gradient. Each frame is built in the memory from which it is sent.
#include <numeric>
#include <thread>

#include "Robot.views.hpp"
#include "robot.hpp"

namespace robot {

void run_camera(const DomainParticipant& participant) {
  constexpr std::uint32_t width = 320;
  constexpr std::uint32_t height = 240;
  const auto topic = topic_at<Frame>(participant, frame_topic, frame_rate);
  dds::pub::DataWriter<Frame> writer(participant, topic, topic.qos());

  auto due = std::chrono::steady_clock::now();
  for (std::uint8_t shade = 0; !interrupted; ++shade) {
    gannet::BuilderLoan<Frame> frame = writer.build(width * height + 64);
    frame->width(width).height(height);
    const std::span<std::uint8_t> pixels = frame->build_pixels(width * height);
    std::iota(pixels.begin(), pixels.end(), shade);  // where a driver would put its frame
    writer.write(std::move(frame));
    std::this_thread::sleep_until(due += std::chrono::nanoseconds(1'000'000'000 / frame_rate));
  }
}

}  // namespace robot
