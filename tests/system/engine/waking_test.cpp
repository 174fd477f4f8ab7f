// Wake-ups and order, where a reader hears its writers by different routes.
#include <gtest/gtest.h>

#include <atomic>

#include "tests/support/hosts.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

// A thread that sleeps on readers without a timeout, and notes the last number that it took.
class Watcher {
 public:
  explicit Watcher(std::vector<dds::sub::DataReader<Beat>> readers) {
    waitset_ += stop_;
    for (const auto& reader : readers) {
      waitset_ += dds::sub::cond::ReadCondition(reader, dds::sub::status::DataState::any());
    }
    thread_ = std::jthread([this, all = std::move(readers)]() mutable {
      while (!stop_.trigger_value()) {
        waitset_.wait();
        for (auto& reader : all) {
          for (const auto& sample : reader.take()) number = sample.data().number;
        }
      }
    });
  }
  ~Watcher() { stop_.trigger_value(true); }

  std::atomic<std::uint64_t> number{0};

 private:
  dds::core::cond::GuardCondition stop_;
  dds::core::cond::WaitSet waitset_;
  std::jthread thread_;
};

Config sleeping(TransportKind transport) {
  Config config = config_for(transport);
  config.wait = WaitPolicy::sleep;
  return config;
}

TEST(Waking, RootIsWokenByAUsersWriter) {
  if (run({"setpriv", "--reuid=4001", "true"}).status != 0) {
    GTEST_SKIP() << "needs root, to run a peer as another user";
  }
  Node<Beat> node(sleeping(TransportKind::automatic));
  const auto reader = node.reader();
  const Watcher watcher({reader});
  Process writer({SYSTEM_PEER, "step", "4001"});
  ASSERT_TRUE(writer.wait_for_line("matched shm"));
  for (std::uint64_t number = 1; number <= 20; ++number) {
    ASSERT_TRUE(writer.write("\n"));
    ASSERT_TRUE(eventually([&] { return watcher.number == number; }));
  }
}

TEST(Waking, AWaitSetOnASocketIsWokenThroughAFilteredLinkOfAnotherParticipant) {
  Node<Beat> by_network(sleeping(TransportKind::udp), "other");
  Node<Beat> far(config_for(TransportKind::udp), "other");
  const auto quiet = by_network.reader();
  const auto silent = far.writer();
  ASSERT_TRUE(connected(quiet, 1, Route::udp));

  // The time filter drops on the reader's side, so those samples wake nobody.
  Node<Beat> by_memory(sleeping(TransportKind::automatic));
  Node<Beat> near;
  auto filtered =
      by_memory.reader(Reliability::BestEffort(), TimeBasedFilter(dds::core::Duration(3600)));
  auto writer = near.writer();
  ASSERT_TRUE(connected(writer, 1, Route::shared_memory));
  const Watcher watcher({quiet, filtered});
  for (std::uint64_t number = 1; number <= 20; ++number) {
    writer.write(make_beat(1, number));
    ASSERT_TRUE(eventually([&] { return watcher.number == number; }));
    writer.write(make_beat(1, 0));
    std::this_thread::sleep_for(std::chrono::milliseconds(2));  // makes the fault likely, no more
    writer.dispose_instance(make_beat(1, 0));
    writer.write(make_beat(1, 1000));
    ASSERT_TRUE(eventually([&] { return watcher.number == 1000; }));
    writer.dispose_instance(make_beat(1, 0));
  }
}

// Without threads, nobody reads the socket or the ring between the application's calls.
TEST(Order, ADatagramThatWaitsInTheSocketKeepsItsPlaceAmongSharedSamples) {
  Config alone = config_for(TransportKind::automatic);
  alone.threads = false;
  Node<Beat> node(alone);
  Node<Beat> near;
  Node<Beat> far(config_for(TransportKind::udp));
  auto reader = node.reader(Reliability::BestEffort());
  std::array writers{near.writer(), far.writer()};
  // The kernel begins to note arrival times a little after it is asked.
  ASSERT_TRUE(eventually([&] {
    node.participant.poll();
    reader.take();
    for (std::uint64_t number = 0; number < 8; ++number) {
      writers.at(number % 2).write(make_beat(1, number));
    }
    const auto samples = reader.take();
    std::uint64_t next = 0;
    for (const auto& sample : samples) next += sample.data().number == next;
    return next == 8;
  }));
}

}  // namespace
}  // namespace gannet::testing
