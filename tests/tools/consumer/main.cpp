// Sends a loan from one participant to another, and prints what arrives.
#include <dds/dds.hpp>

#include <cstdio>

#include "Pose.hpp"

int main() {
  using namespace dds::core::policy;
  const dds::domain::DomainParticipant sender(0);
  const dds::domain::DomainParticipant receiver(0);
  dds::pub::DataWriter<Pose> writer(dds::pub::Publisher(sender),
                                    dds::topic::Topic<Pose>(sender, "pose"),
                                    dds::pub::qos::DataWriterQos() << Durability::TransientLocal());
  dds::sub::DataReader<Pose> reader(
      dds::sub::Subscriber(receiver), dds::topic::Topic<Pose>(receiver, "pose"),
      dds::sub::qos::DataReaderQos() << Durability::TransientLocal() << Reliability::Reliable());

  auto pose = writer.loan();
  *pose = {.x = 1.5, .y = -2};
  writer.write(std::move(pose));

  dds::core::cond::WaitSet arrival;
  arrival += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
  arrival.wait(dds::core::Duration(60));
  for (const auto& sample : reader.take()) {
    std::printf("pose %g %g\n", sample.data().x, sample.data().y);
  }
}
