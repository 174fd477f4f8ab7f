// Publishes or prints the ROS 2 topic /temperature.
#include <dds/dds.hpp>

#include <chrono>
#include <iostream>
#include <string_view>
#include <thread>

#include "Temperature.hpp"

using sensor_msgs::msg::Temperature;

namespace {

void talk(const dds::domain::DomainParticipant& participant,
          const dds::topic::Topic<Temperature>& topic) {
  dds::pub::DataWriter<Temperature> writer(dds::pub::Publisher(participant), topic);
  Temperature reading{.header = {.frame_id = "cabin"}, .temperature = 21.5, .variance = 0.25};
  for (;;) {
    const dds::core::Time now = participant.current_time();
    reading.header.stamp = {static_cast<std::int32_t>(now.sec()), now.nanosec()};
    writer.write(reading);
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
}

void listen(const dds::domain::DomainParticipant& participant,
            const dds::topic::Topic<Temperature>& topic) {
  // ROS 2's default profile.
  dds::sub::qos::DataReaderQos qos;
  qos << dds::core::policy::Reliability::Reliable() << dds::core::policy::History::KeepLast(10);
  dds::sub::DataReader<Temperature> reader(dds::sub::Subscriber(participant), topic, qos);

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
  const dds::domain::DomainParticipant participant(0);  // ROS_DOMAIN_ID
  const dds::topic::Topic<Temperature> topic(participant, "rt/temperature");
  mode == "talk" ? talk(participant, topic) : listen(participant, topic);
}
