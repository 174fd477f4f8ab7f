// Where discovery and data meet.
#include <gtest/gtest.h>

#include <atomic>

#include "tests/support/process.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

// Stops a participant's discovery in the middle of its work, with its lock taken: the log handler
// does not return from the warning that a newcomer's reader causes.
class HeldDiscovery {
 public:
  explicit HeldDiscovery(const dds::domain::DomainParticipant& participant)
      : bait_(dds::pub::Publisher(participant), dds::topic::Topic<Beat>(participant, "probe"),
              dds::pub::qos::DataWriterQos() << Reliability::BestEffort()) {
    set_log_handler([this](LogLevel, std::string_view message) {
      if (message.find("do not match") == std::string_view::npos) return;
      held_.store(true);
      released_.wait(false);
    });
    newcomer_.emplace(std::vector<std::string>{SYSTEM_PEER, "wait"});
  }
  ~HeldDiscovery() {
    released_.store(true);
    released_.notify_all();
    set_log_handler({});
  }

  bool held() const { return held_.load(); }

 private:
  dds::pub::DataWriter<Beat> bait_;
  std::atomic<bool> held_{false};
  std::atomic<bool> released_{false};
  std::optional<Process> newcomer_;
};

class Matching : public ::testing::TestWithParam<Route> {
 protected:
  static Config config() {
    Config config =
        config_for(GetParam() == Route::udp ? TransportKind::udp : TransportKind::automatic);
    config.lease = std::chrono::hours(1);
    return config;
  }

  Node<Beat> writing{config(), "stream"};
  Node<Beat> reading{config(), "stream"};
};

TEST_P(Matching, DataFlowsWhileEitherSidesDiscoveryIsHeldUp) {
  const LatencyBudget budget(dds::core::Duration::from_millisecs(2));
  auto writer = writing.writer(budget);
  auto reader = reading.reader(budget);
  ASSERT_TRUE(connected(writer, 1, GetParam()) && connected(reader, 1, GetParam()));
  for (const auto& participant : {writing.participant, reading.participant}) {
    const HeldDiscovery discovery(participant);
    ASSERT_TRUE(eventually([&] { return discovery.held(); }));

    // More than a ring or a window holds, for a reader that no application thread serves.
    constexpr std::uint64_t count = 3000;
    for (std::uint64_t number = 0; number < count; ++number) writer.write(make_beat(1, number));
    writer.wait_for_acknowledgments(dds::core::Duration(60));
    EXPECT_EQ(reader.take().length(), count);

    // Only the writer's timer sends this one.
    writer.write(make_beat(1, count));
    ASSERT_TRUE(Arrivals(reader).wait());
    EXPECT_EQ(reader.take().length(), 1U);
  }
}

TEST_P(Matching, AReaderReportsAMatchBeforeItsFirstSample) {
  auto writer = writing.writer(Durability::TransientLocal());
  writer.write(make_beat(1, 1));
  for (int round = 0; round < 100; ++round) {
    auto reader = reading.reader(Durability::TransientLocal());
    const auto end = std::chrono::steady_clock::now() + patience;
    while (reader.take().empty()) ASSERT_LT(std::chrono::steady_clock::now(), end);
    ASSERT_EQ(reader.subscription_matched_status().current_count(), 1);
  }
}

INSTANTIATE_TEST_SUITE_P(, Matching, ::testing::Values(Route::shared_memory, Route::udp),
                         [](const auto& route) {
                           return route.param == Route::udp ? "udp" : "shm";
                         });

}  // namespace
}  // namespace gannet::testing
