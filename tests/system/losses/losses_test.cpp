// Each sample of a matched pair is delivered or counted, whoever stops, closes or looks away.
#include <gtest/gtest.h>

#include <csignal>
#include <fstream>
#include <sstream>

#include "tests/support/process.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

struct Tally {
  std::uint64_t end = 0;
  std::uint64_t taken = 0;
  std::uint64_t lost = 0;
};

class Losses : public ::testing::TestWithParam<TransportKind> {
 protected:
  static bool shares_memory() { return GetParam() == TransportKind::automatic; }
  static Route route() { return shares_memory() ? Route::shared_memory : Route::udp; }
  static Config config() {
    Config config = config_for(GetParam());
    config.lease = std::chrono::hours(1);
    return config;
  }

  static Process start(const char* role, const char* reliability, const std::string& lease) {
    const std::string transport = shares_memory() ? "auto" : "udp";
    return Process({LOSSES_PEER, role, reliability},
                   {.environment = {"GANNET_LEASE=" + lease, "GANNET_TRANSPORT=" + transport}});
  }

  static bool stopped(const Process& peer) {
    return eventually([&] {
      std::string field;
      std::ifstream("/proc/" + std::to_string(peer.id()) + "/stat") >> field >> field >> field;
      return field == "T";
    });
  }

  static Tally tally(Process& peer, std::uint64_t count) {
    peer.write(std::to_string(count) + '\n');
    Tally tally;
    std::istringstream(peer.read_line().value_or("")) >> tally.end >> tally.taken >> tally.lost;
    return tally;
  }

  // Checks that they come in order, and returns how many have so far.
  std::uint64_t take_in_order(dds::sub::DataReader<Beat>& reader) {
    for (const auto& sample : reader.take()) {
      if (sample.info().valid()) {
        EXPECT_EQ(sample.data().number, taken++);
      }
    }
    return taken;
  }

  Node<Beat> node{config()};
  std::uint64_t taken = 0;
};

TEST_P(Losses, WhatAWriterHasAcknowledgedAfterAStopPastItsLeaseIsDelivered) {
  auto reader = node.reader();
  Process peer = start("write", "reliable", "300ms");
  for (std::uint64_t round = 1; round <= 3; ++round) {
    peer.write("300\n");
    ASSERT_TRUE(stopped(peer));
    ASSERT_TRUE(connected(reader, 0, route()));
    peer.signal(SIGCONT);
    ASSERT_EQ(peer.read_line(), "acknowledged") << peer.errors();
    ASSERT_EQ(take_in_order(reader), 300 * round);
  }
}

TEST_P(Losses, WhatABestEffortWriterSendsAfterAStopPastItsLeaseIsDeliveredOrCounted) {
  auto reader = node.reader(Reliability::BestEffort());
  Process peer = start("write", "best-effort", "300ms");
  ASSERT_TRUE(connected(reader, 1, route()));
  for (int round = 0; round < 2; ++round) {
    peer.write("50\n");
    ASSERT_TRUE(stopped(peer));
    ASSERT_TRUE(connected(reader, 0, route()));
    peer.signal(SIGCONT);
    ASSERT_EQ(peer.read_line(), "acknowledged") << peer.errors();
    ASSERT_TRUE(connected(reader, 1, route()));
  }
  peer.close_input();
  ASSERT_TRUE(eventually([&] {
    for (const auto& sample : reader.take()) taken += sample.info().valid() ? 1 : 0;
    return taken + reader.sample_lost_status().total_count() >= 100;
  }));
  EXPECT_EQ(taken + reader.sample_lost_status().total_count(), 100U);
}

TEST_P(Losses, AReaderStoppedPastItsLeaseCountsWhatItMissed) {
  for (const char* const reliability : {"reliable", "best-effort"}) {
    auto writer = node.writer();
    Process peer = start("read", reliability, "1s");
    ASSERT_EQ(peer.read_line(), "matched");
    ASSERT_TRUE(connected(writer, 1, route()));
    std::uint64_t written = 0;
    const auto write = [&](int count) {
      while (count-- != 0) writer.write(make_beat(1, written++));
    };
    write(10);
    tally(peer, written);
    peer.signal(SIGSTOP);
    write(10);
    ASSERT_TRUE(connected(writer, 0, route()));
    write(100);
    peer.signal(SIGCONT);
    ASSERT_TRUE(connected(writer, 1, route()));
    write(10);
    const Tally result = tally(peer, written);
    EXPECT_EQ(result.taken + result.lost, written) << reliability;
    EXPECT_GE(result.lost, 100U) << reliability;
  }
}

// The burst overflows the stopped reader's socket, which so drops the last heartbeat too.
TEST_P(Losses, TheTailOfAWriterThatClosesIsDeliveredOrCounted) {
  auto writer = node.writer(Reliability::BestEffort());
  Process peer = start("read", "best-effort", "3600s");
  ASSERT_EQ(peer.read_line(), "matched");
  ASSERT_TRUE(connected(writer, 1, route()));
  writer.write(make_beat(1, 0));
  tally(peer, 1);
  peer.signal(SIGSTOP);
  ASSERT_TRUE(stopped(peer));
  constexpr std::uint64_t written = 15'000;
  for (std::uint64_t number = 1; number < written; ++number) writer.write(make_beat(1, number));
  writer.close();
  peer.signal(SIGCONT);
  const Tally result = tally(peer, written);
  EXPECT_EQ(result.taken + result.lost, written);
}

TEST_P(Losses, AFullWriterGoesOnOnceItsReaderIgnoresIt) {
  for (const std::string what : {"writer", "participant", "topic"}) {
    Node<Beat> reading(config(), what);
    Node<Beat> writing(config(), what);
    const ResourceLimits few(8, 1, 8);
    auto reader = reading.reader(few);
    auto writer = writing.writer(few, Reliability::Reliable(dds::core::Duration::zero()));
    ASSERT_TRUE(connected(writer, 1, route()));
    ASSERT_TRUE(connected(reader, 1, route()));
    std::uint64_t written = 0;
    while (writer.try_write(make_beat(1, written)) == Error::none) ASSERT_LT(++written, 1000U);
    ASSERT_GE(written, 8U);
    if (what == "writer") {
      dds::sub::ignore(reading.participant, writer.instance_handle());
    } else if (what == "participant") {
      dds::domain::ignore(reading.participant, writing.participant.instance_handle());
    } else {
      dds::topic::ignore(reading.participant, reading.topic.instance_handle());
    }
    // No timeout would unmatch it within the hour of the lease.
    ASSERT_TRUE(connected(writer, 0, route())) << what;
    for (int count = 0; count < 100; ++count) {
      ASSERT_EQ(writer.try_write(make_beat(1, written++)), Error::none) << what;
    }
  }
}

TEST_P(Losses, AReaderThatStandsStillHoldsAWriterBackOnlyIfItIsReliableAndKeepsAll) {
  Config driven = config();
  driven.threads = false;
  Node<Beat> writing(config(), "standing");
  Node<Beat> standing(driven, "standing");
  // Far less than the time after which a writer gives up on any reader.
  auto writer = writing.writer(Reliability::Reliable(dds::core::Duration(10)));
  auto keeps_last = standing.reader(History::KeepLast(1));
  const auto best_effort = standing.reader(Reliability::BestEffort());
  ASSERT_TRUE(eventually([&] {
    standing.participant.poll();
    return writer.connections().size() == 2 && keeps_last.connections().size() == 1;
  }));
  constexpr std::uint64_t written = 20'000;
  for (std::uint64_t number = 1; number <= written; ++number) {
    ASSERT_EQ(writer.try_write(make_beat(1, number)), Error::none) << number;
  }
  ASSERT_TRUE(eventually([&] {
    standing.participant.poll();
    const auto samples = keeps_last.read();
    return !samples.empty() && samples[0].data().number == written;
  }));
  const ReaderStatistics counts = keeps_last.statistics();
  EXPECT_GT(counts.lost, 0U);
  EXPECT_EQ(counts.samples + counts.lost, written);
}

TEST_P(Losses, ABestEffortDurableReaderGetsTheHistory) {
  auto writer = node.writer(Durability::TransientLocal());
  for (std::uint64_t number = 0; number < 50; ++number) writer.write(make_beat(1, number));
  for (int round = 0; round < 5; ++round) {
    Node<Beat> late(config());
    auto reader = late.reader(Reliability::BestEffort(), Durability::TransientLocal());
    taken = 0;
    ASSERT_TRUE(eventually([&] { return take_in_order(reader) == 50; }));
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
  }
}

TEST_P(Losses, WaitingForHistoryAsAProgramStartsWaitsForDiscovery) {
  // The test answers for it, so that no load can make it miss the first round.
  Config driven = config();
  driven.threads = false;
  Node<Beat> writing(driven, "early");
  auto writer = writing.writer(Durability::TransientLocal());
  for (std::uint64_t number = 0; number < 50; ++number) writer.write(make_beat(1, number));

  Node<Beat> late(driven, "early");
  auto reader = late.reader(Durability::TransientLocal());
  ASSERT_TRUE(eventually([&] {
    try {
      reader.wait_for_historical_data(dds::core::Duration::zero());
      return true;
    } catch (const dds::core::TimeoutError&) {
      late.participant.poll();
      writing.participant.poll();
      return false;
    }
  }));
  EXPECT_EQ(take_in_order(reader), 50U);

  // With no writer at all it only waits.
  EXPECT_NO_THROW(Node<Beat>(config())
                      .reader(Durability::TransientLocal())
                      .wait_for_historical_data(dds::core::Duration(60)));
}

INSTANTIATE_TEST_SUITE_P(, Losses, ::testing::Values(TransportKind::automatic, TransportKind::udp),
                         [](const auto& tested) {
                           return tested.param == TransportKind::udp ? "udp" : "shared_memory";
                         });

}  // namespace
}  // namespace gannet::testing
