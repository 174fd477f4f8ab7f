// Whatever Gannet's own threads are in the middle of, `loan`, `write` and an unshared reader's
// `take` return.
#include <gtest/gtest.h>

#include <random>

#include "tests/system/engine/parker.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;

#ifdef __has_feature
constexpr bool sanitized = __has_feature(address_sanitizer) || __has_feature(thread_sanitizer);
#else
constexpr bool sanitized = false;
#endif

TEST(Parking, NoThreadOfGannetsHoldsUpAWriteOrAnUnsharedTake) {
  if (sanitized) GTEST_SKIP() << "a sanitizer's own locks would be parked too";
  set_log_level(LogLevel::error);  // some visitors do not match
  const Parker parker;
  Node<Beat> subject;
  ASSERT_TRUE(eventually([] { return Parker::threads_of_gannet().size() == 2; }));
  const std::vector<pid_t> threads = Parker::threads_of_gannet();
  Node<Beat> near;
  Node<Beat> far(config_for(TransportKind::udp));

  const auto last = History::KeepLast(4);
  std::vector writers{
      subject.writer(last), subject.writer(Reliability::BestEffort()),
      subject.writer(last, Durability::TransientLocal(), Deadline(std::chrono::milliseconds(1)))};
  auto own = subject.reader(last, policy::Unshared::Enabled());
  auto steady = near.reader(last);
  ASSERT_TRUE(connected(steady, 2, Route::shared_memory));

  const std::jthread visitors([&](const std::stop_token& stop) {
    for (int round = 0; !stop.stop_requested(); ++round) {
      Node<Beat>& node = round % 2 == 0 ? near : far;
      auto reader =
          node.reader(last, round % 3 == 0 ? Reliability::BestEffort() : Reliability::Reliable());
      auto writer = node.writer(last, Reliability::Reliable());
      writer.write(make_beat(9, 0));
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  });

  std::uint64_t number = 0;
  const auto use_all = [&] {
    ++number;
    for (std::size_t index = 0; index < writers.size(); ++index) {
      auto beat = writers[index].loan();
      fill(*beat, index, number);
      writers[index].write(std::move(beat));
    }
    for (const auto& sample : own.take()) {
      EXPECT_TRUE(!sample.info().valid() || intact(sample.data()));
    }
  };
  std::mt19937 random(1);
  const char* const asked = std::getenv("GANNET_TEST_PARKINGS");
  for (int round = 0; round < (asked != nullptr ? std::stoi(asked) : 150); ++round) {
    parker.park(threads[round % 2], random() % 4000);
    Parker::State state{};
    ASSERT_TRUE(eventually([&] {
      use_all();
      return (state = parker.state()) != Parker::State::moving;
    }));
    if (state == Parker::State::refused) GTEST_SKIP() << "this machine refuses ptrace";
    for (int call = 0; call < 10; ++call) use_all();
    ASSERT_EQ(parker.release(), Parker::State::released) << "round " << round;
  }

  // Nothing that was written meanwhile is stuck.
  EXPECT_TRUE(eventually([&] {
    const auto samples = steady.take();
    use_all();
    return std::ranges::any_of(samples, [&](const auto& sample) {
      return sample.info().valid() && sample.data().number + 1 >= number - 1;
    });
  }));
}

}  // namespace
}  // namespace gannet::testing
