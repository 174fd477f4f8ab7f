// Run `loans subscribe` and `loans publish`. On one host, a pose is written once, into memory that
// the subscriber reads, and never copied.
#include <dds/dds.hpp>

#include <cstdio>
#include <string_view>

#include "Pose.hpp"

using dds::core::policy::History;
using dds::core::policy::Reliability;

namespace {

constexpr std::uint32_t steps = 100;

void publish(const dds::topic::Topic<Pose>& topic) {
  dds::pub::DataWriter<Pose> writer(topic.domain_participant(), topic, topic.qos());
  dds::core::cond::WaitSet waitset;
  waitset += dds::core::cond::StatusCondition(writer);
  while (writer.publication_matched_status().current_count() == 0) waitset.wait();

  for (std::uint32_t step = 1; step <= steps; ++step) {
    gannet::Loan<Pose> pose = writer.loan();  // not cleared: set every member
    pose->x = 0.5 * step;
    pose->y = 2.0;
    pose->heading = 0.0;
    pose->robot = 7;
    pose->step = step;
    writer.write(std::move(pose));
  }
  writer.wait_for_acknowledgments(dds::core::Duration(10));
}

void subscribe(const dds::topic::Topic<Pose>& topic) {
  dds::sub::DataReader<Pose> reader(topic.domain_participant(), topic, topic.qos());
  std::uint32_t received = 0;
  dds::core::cond::WaitSet waitset;
  waitset += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any(), [&] {
    for (const auto& sample : reader.take()) {
      if (!sample.info().valid()) continue;
      const Pose& pose = sample.data();  // in the publisher's memory
      std::printf("robot %u is at (%.1f, %.1f)\n", pose.robot, pose.x, pose.y);
      ++received;
    }
  });
  while (received < steps) waitset.dispatch();
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view role = argc == 2 ? argv[1] : "";
  if (role != "publish" && role != "subscribe") {
    std::fputs("usage: loans publish|subscribe\n", stderr);
    return 2;
  }
  try {
    const dds::domain::DomainParticipant participant(0);
    const dds::topic::Topic<Pose> topic(participant, "pose",
                                        participant.default_topic_qos()
                                            << Reliability::Reliable(dds::core::Duration(10))
                                            << History::KeepAll());
    (role == "publish" ? publish : subscribe)(topic);
  } catch (const dds::core::Exception& error) {
    std::fprintf(stderr, "loans: %s\n", error.what());
    return 1;
  }
}
