// Several threads on one writer and on one reader, under each way of waiting.
#include <gtest/gtest.h>

#include <atomic>
#include <mutex>

#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

enum class Reach { one_participant, shared_memory, udp, both };

class Threads : public ::testing::TestWithParam<std::tuple<Reach, WaitPolicy>> {
 protected:
  static Config settings(bool only_udp) {
    Config config = config_for(only_udp ? TransportKind::udp : TransportKind::automatic);
    config.wait = std::get<1>(GetParam());
    return config;
  }

  const Reach reach = std::get<0>(GetParam());
  Node<Beat> reading{settings(false)};
  Node<Beat> writing =
      reach == Reach::one_participant ? reading : Node<Beat>(settings(reach == Reach::udp));
  // A silent writer on the network makes sleepers listen to both transports.
  std::optional<Node<Beat>> distant =
      reach == Reach::both ? std::optional(Node<Beat>(settings(true))) : std::nullopt;
  dds::pub::DataWriter<Beat> silent = distant ? distant->writer() : dds::core::null;
};

TEST_P(Threads, EachSampleIsTakenOnceAndInItsThreadsOrder) {
  constexpr std::uint64_t writers = 3;
  constexpr std::uint64_t each = 2000;
  // Small limits, so that both sides block and must be woken.
  const dds::core::policy::ResourceLimits limits(64, dds::core::LENGTH_UNLIMITED, 64);
  auto writer = writing.writer(limits);
  auto reader = reading.reader(limits);
  ASSERT_TRUE(eventually([&] {
    return !writer.connections().empty() && reader.connections().size() == (distant ? 2U : 1U);
  }));

  std::array<std::array<std::atomic<int>, each>, writers> seen{};
  std::atomic<std::uint64_t> taken{0};
  dds::core::cond::GuardCondition finished;
  std::vector<std::jthread> threads;
  threads.reserve(writers + 2);
  for (std::uint64_t id = 0; id < writers; ++id) {
    threads.emplace_back([&, id] {
      for (std::uint64_t number = 0; number < each; ++number) {
        auto beat = writer.loan();
        fill(*beat, id, number);
        ASSERT_EQ(writer.try_write(std::move(beat)), Error::none);
      }
    });
  }
  const auto take_until_finished = [&] {
    const dds::sub::cond::ReadCondition available(reader, dds::sub::status::DataState::any());
    dds::core::cond::WaitSet waitset;
    waitset += available;
    waitset += finished;
    std::array<std::uint64_t, writers> least{};
    while (!finished.trigger_value()) {
      waitset.wait(dds::core::Duration(60));
      for (const auto& sample : reader.take()) {
        const Beat& beat = sample.data();
        EXPECT_TRUE(intact(beat));
        EXPECT_GE(beat.number, std::exchange(least.at(beat.writer), beat.number + 1));
        ++seen.at(beat.writer).at(beat.number);
        if (++taken == writers * each) finished.trigger_value(true);
      }
    }
  };
  threads.emplace_back(take_until_finished);
  threads.emplace_back(take_until_finished);
  threads.clear();
  for (const auto& numbers : seen) EXPECT_EQ(std::count(numbers.begin(), numbers.end(), 1), each);
}

TEST_P(Threads, APingPongLosesNoWakeUp) {
  const int rounds = std::get<1>(GetParam()) == WaitPolicy::spin ? 50 : 2000;
  Node<Beat> pong_writing = reading;
  Node<Beat> pong_reading = writing;
  pong_writing.topic = dds::topic::Topic<Beat>(reading.participant, "pong");
  pong_reading.topic = reach == Reach::one_participant
                           ? pong_writing.topic
                           : dds::topic::Topic<Beat>(writing.participant, "pong");
  auto ping_writer = writing.writer();
  auto ping_reader = reading.reader();
  auto pong_writer = pong_writing.writer();
  auto pong_reader = pong_reading.reader();
  ASSERT_TRUE(eventually(
      [&] { return !ping_writer.connections().empty() && !pong_writer.connections().empty(); }));

  const std::jthread echo([&] {
    Arrivals pings(ping_reader);
    for (int round = 0; round < rounds; ++round) {
      ASSERT_TRUE(pings.wait());
      pong_writer.write(ping_reader.take()[0].data());
    }
  });
  Arrivals pongs(pong_reader);
  for (int round = 0; round < rounds; ++round) {
    ping_writer.write(make_beat(1, round));
    ASSERT_TRUE(pongs.wait());
    ASSERT_EQ(pong_reader.take()[0].data(), make_beat(1, round));
  }
}

INSTANTIATE_TEST_SUITE_P(
    Sleeping, Threads,
    ::testing::Combine(::testing::Values(Reach::one_participant, Reach::shared_memory, Reach::udp,
                                         Reach::both),
                       ::testing::Values(WaitPolicy::sleep, WaitPolicy::spin_then_sleep)));
INSTANTIATE_TEST_SUITE_P(Spinning, Threads,
                         ::testing::Values(std::tuple(Reach::both, WaitPolicy::spin)));

TEST(Churn, EndpointsComeAndGoWhileDataFlows) {
  for (const TransportKind transport : {TransportKind::shm, TransportKind::udp}) {
    Node<Beat> writing(config_for(transport));
    Node<Beat> reading(config_for(transport));
    auto writer = writing.writer(dds::core::policy::History::KeepLast(8));
    const std::jthread sender([&](const std::stop_token& stop) {
      for (std::uint64_t number = 0; !stop.stop_requested(); ++number) {
        writer.write(make_beat(1, number));
        std::this_thread::yield();
      }
    });
    for (int round = 0; round < 20; ++round) {
      auto reader = (round % 2 == 0 ? reading : writing).reader();
      ASSERT_TRUE(Arrivals(reader).wait());
      const auto samples = reader.take();
      reader.close();
      EXPECT_TRUE(intact(samples[0].data()));
    }
  }
}

TEST(Churn, ATakeThatSpinsSeesEachNewWriterAndThenTheParticipantsEnd) {
  Node<Beat> writing(config_for(TransportKind::udp));
  Node<Beat> reading(config_for(TransportKind::udp));
  auto reader = reading.reader();
  std::atomic<std::uint64_t> newest{0};
  const std::jthread taker([&] {
    for (;; std::this_thread::yield()) {
      const auto taken = reader.try_take();
      if (!taken) {
        EXPECT_EQ(taken.error(), Error::closed);
        return;
      }
      for (const auto& sample : *taken) {
        if (sample.info().valid()) newest.store(sample.data().number);
      }
    }
  });
  for (std::uint64_t number = 1; number <= 10; ++number) {
    auto writer = writing.writer();
    EXPECT_TRUE(connected(writer, 1, Route::udp));
    writer.write(make_beat(1, number));
    EXPECT_TRUE(eventually([&] { return newest.load() == number; }));
  }
  reading.participant.close();
}

}  // namespace
}  // namespace gannet::testing
