// What a closing writer waits for, and what its readers get or count.
#include <gtest/gtest.h>

#include <csignal>

#include "tests/support/process.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

class Closing : public ::testing::TestWithParam<TransportKind> {
 protected:
  static Config lingering(std::chrono::nanoseconds linger) {
    Config config = config_for(GetParam());
    config.linger = linger;
    return config;
  }
  static Route route() {
    return GetParam() == TransportKind::udp ? Route::udp : Route::shared_memory;
  }
  static std::uint64_t valid_in(const dds::sub::LoanedSamples<Beat>& samples) {
    return std::ranges::count_if(samples, [](const auto& each) { return each.info().valid(); });
  }

  Node<Beat> reading{config_for(GetParam())};
};

TEST_P(Closing, WaitsForAFullReaderAsLongAsThatGetsOn) {
  constexpr std::uint64_t total = 2500;  // two seconds' worth
  Node<Beat> writing(lingering(std::chrono::seconds(1)));
  auto writer = writing.writer();
  auto reader = reading.reader(ResourceLimits(50, 1, 50));
  ASSERT_TRUE(connected(writer, 1, route()));
  for (std::uint64_t number = 0; number < total; ++number) writer.write(make_beat(1, number));
  const std::jthread closing([&] { writing.participant.close(); });
  std::uint64_t taken = 0;
  EXPECT_TRUE(eventually([&] {
    std::this_thread::sleep_for(std::chrono::milliseconds(40));
    taken += valid_in(reader.take());
    return taken + reader.sample_lost_status().total_count() >= total;
  }));
  EXPECT_EQ(taken, total);
}

TEST_P(Closing, WhatItGivesUpIsCountedAtTheReader) {
  constexpr std::uint64_t total = 2500;
  Node<Beat> writing(lingering(std::chrono::milliseconds(50)));
  auto writer = writing.writer();
  auto reader = reading.reader(ResourceLimits(50, 1, 50));
  ASSERT_TRUE(connected(writer, 1, route()) && connected(reader, 1, route()));
  for (std::uint64_t number = 0; number < total; ++number) writer.write(make_beat(1, number));
  writer.close();
  ASSERT_TRUE(connected(reader, 0, route()));
  std::uint64_t taken = 0;
  while (const std::uint64_t more = valid_in(reader.take())) taken += more;
  EXPECT_LT(taken, total);
  EXPECT_EQ(taken + reader.sample_lost_status().total_count(), total);
}

TEST_P(Closing, TheTailOfABurstToADefaultReaderIsDeliveredOrCounted) {
  constexpr std::uint64_t total = 50'000;
  Node<Beat> writing(config_for(GetParam()));
  auto writer = writing.writer(History::KeepLast(1));
  auto reader = reading.reader(Reliability::BestEffort(), History::KeepLast(1));
  ASSERT_TRUE(connected(writer, 1, route()) && connected(reader, 1, route()));
  for (std::uint64_t number = 0; number < total; ++number) writer.write(make_beat(1, number));
  writer.close();
  ASSERT_TRUE(connected(reader, 0, route()));
  const ReaderStatistics counts = reader.statistics();
  EXPECT_EQ(counts.samples + counts.lost, total);
}

// Tests put no bound on time. One after another, these writers would outlast the test's own limit.
TEST_P(Closing, WritersWaitTogetherForAReaderThatIsStopped) {
  constexpr std::size_t count = 400;
  Config config = lingering(std::chrono::seconds(2));
  config.lease = std::chrono::hours(1);
  Node<Beat> writing(config);
  Process reader({SYSTEM_PEER, "read"}, {.environment = {"GANNET_LEASE=3600s"}});
  std::vector<dds::pub::DataWriter<Beat>> writers;
  while (writers.size() < count) writers.push_back(writing.writer());
  for (const auto& writer : writers) ASSERT_TRUE(connected(writer, 1, route()));
  reader.signal(SIGSTOP);
  for (auto& writer : writers) {
    for (std::uint64_t number = 0; number < 600; ++number) writer.write(make_beat(1, number));
  }
  std::atomic<std::size_t> warnings{0};
  set_log_handler([&](LogLevel, std::string_view text) {
    warnings += text.find("GANNET_LINGER") != std::string_view::npos;
  });
  writing.participant.close();
  set_log_handler(nullptr);
  EXPECT_GT(warnings, count / 2);
}

INSTANTIATE_TEST_SUITE_P(, Closing,
                         ::testing::Values(TransportKind::automatic, TransportKind::udp));

}  // namespace
}  // namespace gannet::testing
