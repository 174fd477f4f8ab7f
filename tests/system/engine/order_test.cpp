// Ordered access across a publisher's writers, whose samples may overtake each other.
#include <gtest/gtest.h>

#include <random>

#include "tests/support/hosts.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

// The subscriber has no reader for the third topic, so the publisher's count has gaps for it. The
// fourth writer is matched and never writes.
void expect_publishers_order(const dds::domain::DomainParticipant& writing,
                             const dds::domain::DomainParticipant& reading) {
  using namespace dds::core::policy;
  const Presentation ordered = Presentation::GroupAccessScope(false, true);
  const dds::pub::Publisher publisher(writing, writing.default_publisher_qos() << ordered);
  const dds::sub::Subscriber subscriber(reading, reading.default_subscriber_qos() << ordered);
  const auto qos = dds::topic::qos::TopicQos() << Reliability::Reliable() << History::KeepAll();
  std::vector<dds::pub::DataWriter<Beat>> writers;
  std::vector<dds::sub::DataReader<Beat>> readers;
  for (const std::string name : {"first", "second", "unread", "silent"}) {
    writers.emplace_back(publisher, dds::topic::Topic<Beat>(writing, name), qos);
    if (name == "unread") continue;
    readers.emplace_back(subscriber, dds::topic::Topic<Beat>(reading, name), qos);
    ASSERT_TRUE(eventually([&] {
      return !writers.back().connections().empty() && !readers.back().connections().empty();
    }));
  }

  constexpr std::uint64_t total = 2000;
  const std::jthread sender([&] {
    std::mt19937 random(8);
    for (std::uint64_t number = 0; number < total;) {
      const std::size_t index = random() % 3;
      writers[index].write(make_beat(index, index == 2 ? 0 : number++));
    }
  });
  std::uint64_t next = 0;
  EXPECT_TRUE(eventually([&] {
    const dds::sub::CoherentAccess access(subscriber);
    std::vector<dds::sub::DataReader<Beat>> in_order;
    dds::sub::find<dds::sub::DataReader<Beat>>(subscriber, dds::sub::status::DataState::any(),
                                               std::back_inserter(in_order));
    for (auto& reader : in_order) EXPECT_EQ(reader.take()[0].data().number, next++);
    return next >= total || ::testing::Test::HasFailure();
  })) << "after "
      << next;
}

TEST(GroupOrder, HoldsOverSharedMemory) {
  expect_publishers_order(dds::domain::DomainParticipant(0), dds::domain::DomainParticipant(0));
}

TEST(GroupOrder, HoldsWhenPacketsAreLost) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2, {.offloads = false});
  hosts.drop_packets(0.1);
  const auto join = [] { return dds::domain::DomainParticipant(0); };
  expect_publishers_order(hosts[0].run(join), hosts[1].run(join));
  EXPECT_GT(hosts[1].dropped_packets(), 0U);
}

}  // namespace
}  // namespace gannet::testing
