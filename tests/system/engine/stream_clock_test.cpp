#include "engine/runtime/stream_clock.hpp"

#include <gtest/gtest.h>

namespace gannet::engine {
namespace {

using namespace std::chrono_literals;

struct MadeTime {
  static std::uint64_t count() noexcept { return static_cast<std::uint64_t>(counter); }
  static core::Timestamp wall() noexcept {
    if (++readings % 3 == 0) {
      host += delay;
      counter += 2.6 * static_cast<double>(delay.count());
    }
    return host;
  }

  static inline double counter = 0;
  static inline core::Timestamp host;
  static inline int readings = 0;
  static inline Duration delay;  // before every third reading
};

class StreamClockTest : public ::testing::Test {
 protected:
  using Clock = StreamClock<MadeTime>;

  StreamClockTest() {
    MadeTime::counter = 1e12;
    MadeTime::delay = {};
    MadeTime::host = core::Timestamp(1'800'000'000s);
  }

  // Returns the largest error.
  Duration stream(int samples, Duration gap, double counts_a_nanosecond) {
    MadeTime::readings = 0;
    Duration worst{};
    core::Timestamp last{};
    for (int sample = 0; sample < samples; ++sample) {
      MadeTime::host += gap;
      MadeTime::counter += static_cast<double>(gap.count()) * counts_a_nanosecond;
      const int before = MadeTime::readings;
      const core::Timestamp now = clock_.now();
      samples_held_up_ += MadeTime::readings - before;
      EXPECT_GE(now, std::exchange(last, now));
      worst = std::max(worst, std::chrono::abs(now - MadeTime::host));
      clock_.renew();
    }
    return worst;
  }

  Clock clock_;
  int samples_held_up_ = 0;
};

TEST_F(StreamClockTest, ABusyStreamSeldomReadsTheHostsClockAndStaysTrue) {
  for (const double rate : {0.05, 1.0, 2.6}) {
    stream(5000, 333ns, rate);
    samples_held_up_ = 0;
    EXPECT_LE(stream(30'000, 333ns, rate), Clock::tolerance) << rate;
    EXPECT_LE(MadeTime::readings, 55) << rate;
    EXPECT_EQ(samples_held_up_, 0) << rate;
  }
}

TEST_F(StreamClockTest, NeitherASlowReadingNorAPauseCostsTheTrustInTheCounter) {
  MadeTime::delay = 400ns;
  stream(5000, 333ns, 2.6);
  for (int burst = 0; burst < 20; ++burst) {
    stream(1, 260us, 2.6);
    EXPECT_LE(stream(3000, 333ns, 2.6), Clock::tolerance);
    EXPECT_LE(MadeTime::readings, 6);
  }
}

TEST_F(StreamClockTest, AWriterThatChangesThreadsStepsBackOnlyWithTheHostsClock) {
  const core::Timestamp last = MadeTime::host;
  EXPECT_EQ(Clock::following(last, last + 1ns), last + 1ns);
  EXPECT_EQ(Clock::following(last, last - Clock::tolerance), last);
  EXPECT_EQ(Clock::following(last, last - 1s), last - 1s);
}

TEST_F(StreamClockTest, ASlowStreamGetsTheHostsOwnReadings) {
  EXPECT_EQ(stream(1000, 100us, 2.6), 0ns);
  EXPECT_EQ(MadeTime::readings, 1000);
}

TEST_F(StreamClockTest, ACounterThatIsAbsentOrUnsteadyIsNotUsed) {
  EXPECT_EQ(stream(10'000, 333ns, 0), 0ns);
  for (int round = 1; round < 100; ++round) EXPECT_EQ(stream(100, 333ns, round), 0ns);
}

TEST_F(StreamClockTest, AStepOfTheHostsClockIsFollowedWithinASpan) {
  for (const Duration step : {Duration(1h), Duration(-1h), Duration(5us), Duration(-5us)}) {
    stream(5000, 500ns, 2.6);
    MadeTime::host += step;
    MadeTime::host += Clock::span;
    MadeTime::counter += 2.6 * static_cast<double>(Clock::span.count());
    EXPECT_LE(stream(5000, 500ns, 2.6), Clock::tolerance) << step.count();
  }
}

}  // namespace
}  // namespace gannet::engine
