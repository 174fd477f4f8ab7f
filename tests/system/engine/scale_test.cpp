// Many processes, topics and instances, with default settings.
#include <gtest/gtest.h>
#include <sys/eventfd.h>
#include <sys/resource.h>

#include "core/base/descriptor.hpp"
#include "tests/support/allocations.hpp"
#include "tests/support/process.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

TEST(Scale, TwoHundredProcessesGetOneWritersSamples) {
  const std::size_t count = sanitized ? 12 : 200;
  Node<Beat> node;
  auto writer = node.writer();
  std::vector<Process> peers;
  while (peers.size() < count) peers.emplace_back(std::vector<std::string>{SYSTEM_PEER, "wait"});
  ASSERT_TRUE(connected(writer, count, Route::shared_memory)) << writer.connections().size();
  writer.write(make_beat(1, 1));
  for (Process& peer : peers) ASSERT_TRUE(peer.wait_for_line("matched shm")) << peer.errors();
}

TEST(Scale, AThousandTopicsOutgrowTheUsualDescriptorLimit) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_max < 8192) GTEST_SKIP() << "the hard limit on descriptors is too low";
  limit.rlim_cur = 1024;
  setrlimit(RLIMIT_NOFILE, &limit);

  const std::size_t count = sanitized ? 100 : 1000;
  Node<Beat> writing;
  Node<Beat> reading;
  std::vector<dds::pub::DataWriter<Beat>> writers;
  std::vector<dds::sub::DataReader<Beat>> readers;
  for (std::size_t index = 0; index < count; ++index) {
    writing.topic = dds::topic::Topic<Beat>(writing.participant, std::to_string(index));
    reading.topic = dds::topic::Topic<Beat>(reading.participant, std::to_string(index));
    writers.push_back(writing.writer());
    readers.push_back(reading.reader());
  }
  for (std::size_t index = 0; index < count; ++index) {
    ASSERT_TRUE(connected(writers[index], 1, Route::shared_memory)) << index;
    writers[index].write(make_beat(1, index));
    const auto samples = readers[index].take();
    ASSERT_EQ(samples.size(), 1U);
    EXPECT_EQ(samples[0].data(), make_beat(1, index));
  }
}

TEST(Scale, WaitingWorksWithDescriptorsAbove1024) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  if (limit.rlim_max < 2048) GTEST_SKIP() << "the hard limit on descriptors is too low";
  std::vector<Descriptor> others;
  while (others.size() < 1100) others.emplace_back(eventfd(0, EFD_CLOEXEC), "creating an event");

  for (const Config& config : {config_for(TransportKind::automatic), config_for(TransportKind::udp),
                               config_for(TransportKind::udp, UdpBackend::io_uring)}) {
    Node<Beat> writing(config);
    Node<Beat> reading(config);
    auto writer = writing.writer();
    auto reader = reading.reader();
    const Route route = config.transport == TransportKind::udp ? Route::udp : Route::shared_memory;
    ASSERT_TRUE(connected(writer, 1, route) && connected(reader, 1, route));
    const std::jthread later([&] {
      std::this_thread::sleep_for(std::chrono::milliseconds(20));  // likely past any spinning
      writer.write(make_beat(1, 1));
    });
    ASSERT_TRUE(Arrivals(reader).wait());
    EXPECT_EQ(reader.take().length(), 1U);
    writer.wait_for_acknowledgments(dds::core::Duration(60));
  }
}

TEST(Scale, ALateJoinerGetsAHundredThousandInstances) {
  using namespace dds::core::policy;
  const std::uint32_t count = sanitized ? 10'000 : 100'000;
  for (const TransportKind transport : {TransportKind::shm, TransportKind::udp}) {
    Node<Report> writing(config_for(transport));
    auto writer = writing.writer(Durability::TransientLocal(), History::KeepLast(1),
                                 WriterDataLifecycle::ManuallyDisposeUnregisteredInstances());
    for (std::uint32_t id = 0; id < count; ++id) writer.write(Report{.id = id, .number = id});
    Node<Report> reading(config_for(transport));
    auto reader = reading.reader(Durability::TransientLocal(), History::KeepLast(1));
    ASSERT_TRUE(eventually([&] { return !reader.connections().empty(); }));
    reader.wait_for_historical_data(dds::core::Duration(60));
    std::uint32_t next = 0;
    for (const auto& sample : reader.take()) ASSERT_EQ(sample.data().id, next++);
    EXPECT_EQ(next, count);
  }
}

}  // namespace
}  // namespace gannet::testing
