// Run `hello_world subscribe` and `hello_world publish`, in either order, on one host or two.
#include <dds/dds.hpp>

#include <cstdio>
#include <string_view>

#include "Greeting.hpp"

using dds::core::policy::Reliability;

namespace {

void publish(const dds::topic::Topic<Greeting>& topic) {
  dds::pub::DataWriter<Greeting> writer(dds::pub::Publisher(topic.domain_participant()), topic);

  dds::core::cond::StatusCondition matched(writer);
  matched.enabled_statuses(dds::core::status::StatusMask::publication_matched());
  dds::core::cond::WaitSet waitset;
  waitset += matched;
  while (writer.publication_matched_status().current_count() == 0) waitset.wait();

  writer.write(Greeting{.sender = "Gannet", .text = "Hello, world"});
  writer.wait_for_acknowledgments(dds::core::Duration(10));
}

void subscribe(const dds::topic::Topic<Greeting>& topic) {
  const dds::sub::Subscriber subscriber(topic.domain_participant());
  dds::sub::DataReader<Greeting> reader(
      subscriber, topic, subscriber.default_datareader_qos() << Reliability::Reliable());

  dds::core::cond::WaitSet waitset;
  waitset += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
  while (true) {
    waitset.wait();
    for (const auto& sample : reader.take()) {
      if (!sample.info().valid()) continue;
      std::printf("%s says: %s\n", sample.data().sender.c_str(), sample.data().text.c_str());
      return;
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::string_view role = argc == 2 ? argv[1] : "";
  if (role != "publish" && role != "subscribe") {
    std::fputs("usage: hello_world publish|subscribe\n", stderr);
    return 2;
  }
  try {
    const dds::domain::DomainParticipant participant(0);
    const dds::topic::Topic<Greeting> topic(participant, "greetings");
    (role == "publish" ? publish : subscribe)(topic);
  } catch (const dds::core::Exception& error) {
    std::fprintf(stderr, "hello_world: %s\n", error.what());
    return 1;
  }
}
