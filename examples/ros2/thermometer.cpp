// Publishes or prints the ROS 2 topic /temperature.
#include <ros2/Node.hpp>

#include <chrono>
#include <iostream>
#include <string_view>
#include <thread>

#include "Temperature.hpp"

using sensor_msgs::msg::Temperature;

namespace {

void talk(const gannet::ros2::Node& node) {
  dds::pub::DataWriter<Temperature> writer = node.writer<Temperature>("temperature");
  Temperature reading{.header = {.frame_id = "cabin"}, .temperature = 21.5, .variance = 0.25};
  for (;;) {
    const dds::core::Time now = node.participant().current_time();
    reading.header.stamp = {static_cast<std::int32_t>(now.sec()), now.nanosec()};
    writer.write(reading);
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}

void listen(const gannet::ros2::Node& node) {
  dds::sub::DataReader<Temperature> reader = node.reader<Temperature>("temperature");
  dds::core::cond::WaitSet arrivals;
  arrivals += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
  for (;;) {
    arrivals.wait();
    for (const auto& sample : reader.take()) {
      if (!sample.info().valid()) continue;
      std::cout << sample.data().header.frame_id << ": " << sample.data().temperature << " C\n"
                << std::flush;
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view mode = argc == 2 ? argv[1] : "";
  if (mode != "talk" && mode != "listen") {
    std::cerr << "usage: ros2_thermometer talk|listen\n";
    return 2;
  }
  const gannet::ros2::Node node(mode == "talk" ? "thermometer" : "display");
  mode == "talk" ? talk(node) : listen(node);
}
