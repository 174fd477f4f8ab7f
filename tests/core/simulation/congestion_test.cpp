// Streams behind a simulated bottleneck. The clock is virtual, so the figures are exact.
#include <gtest/gtest.h>

#include "tests/core/simulation/shared_link.hpp"

namespace gannet::simulation {
namespace {

using namespace std::chrono_literals;

void settle_and_count(SharedLink& link, core::Duration time) {
  link.run_for(1500ms);
  link.reset_counts();
  link.run_for(time);
}

TEST(Congestion, AStreamFillsALinkWithoutFloodingIt) {
  for (const LinkSettings& settings :
       {LinkSettings{10, 32'000, 50ms}, LinkSettings{10, 1'000'000}, LinkSettings{100, 32'000},
        LinkSettings{100, 128'000, 10ms}}) {
    SharedLink link(settings);
    link.add_stream({});
    settle_and_count(link, 3s);
    EXPECT_GT(link.outcome(0).share, 0.8) << settings.megabits << ' ' << settings.queue;
    EXPECT_LT(link.bytes_sent_for_each(), 1.3) << settings.megabits << ' ' << settings.queue;
  }
}

TEST(Congestion, EchoesKeepAnotherVendorsReaderFromAFlood) {
  for (const bool reliable : {true, false}) {
    for (LinkSettings settings :
         {LinkSettings{10}, LinkSettings{100}, LinkSettings{100, 1'000'000, 10ms}}) {
      settings.other_vendor = true;
      SharedLink link(settings);
      link.add_stream(
          {.size = 50'000, .period = 2ms, .depth = reliable ? SIZE_MAX : 1, .reliable = reliable});
      settle_and_count(link, 3s);
      EXPECT_GT(link.outcome(0).share, 0.75)
          << reliable << ' ' << settings.megabits << ' ' << settings.queue;
      EXPECT_LT(link.bytes_sent_for_each(), 1.3)
          << reliable << ' ' << settings.megabits << ' ' << settings.queue;
    }
  }
}

// It offers twice what the link carries, and nothing reports its losses.
StreamSettings best_effort_flood(double megabits, std::size_t size) {
  const core::Seconds period(static_cast<double>(size) * 4e-6 / megabits);
  return {.size = size,
          .period = std::chrono::round<core::Duration>(period),
          .depth = 1,
          .reliable = false};
}

TEST(Congestion, LostEchoesShowAQueueThatIsTooShortToTime) {
  for (const std::size_t size : {50'000, 1200}) {
    for (LinkSettings settings : {LinkSettings{100, 16'000}, LinkSettings{100, 16'000, 10ms}}) {
      settings.other_vendor = true;
      SharedLink link(settings);
      link.add_stream(best_effort_flood(settings.megabits, size));
      settle_and_count(link, 2s);
      EXPECT_GT(link.outcome(0).share, 0.75) << size << ' ' << settings.round_trip.count();
      EXPECT_LT(link.bytes_sent_for_each(), 1.3) << size << ' ' << settings.round_trip.count();
    }
  }
}

TEST(Congestion, FramesThatFitALinkAreNotLostToItsShortQueue) {
  for (const std::size_t size : {50'000, 200'000, 203'000}) {
    SharedLink link({.queue = 16'000, .other_vendor = true});
    link.add_stream({.size = size, .period = 40ms, .depth = 1, .reliable = false});
    settle_and_count(link, 3s);
    EXPECT_EQ(link.outcome(0).delivered, 75U) << size;
  }
}

TEST(Congestion, AnotherVendorsBestEffortReaderGetsMostOfAGigabit) {
  SharedLink link({.megabits = 1000, .other_vendor = true});
  link.add_stream(best_effort_flood(1000, 50'000));
  link.run_for(500ms);
  link.reset_counts();
  link.run_for(1s);
  EXPECT_GT(link.outcome(0).share, 0.75);
  EXPECT_LT(link.bytes_sent_for_each(), 1.3);
}

TEST(Congestion, RandomLossDoesNotSlowAnotherVendorsReader) {
  for (const double loss : {0.02, 0.1}) {
    for (const StreamSettings& stream : {StreamSettings{}, best_effort_flood(100, 1200)}) {
      SharedLink link({.loss = loss, .other_vendor = true});
      link.add_stream(stream);
      settle_and_count(link, 3s);
      EXPECT_GT(link.outcome(0).share, 0.6) << loss << ' ' << stream.reliable;
    }
  }
}

TEST(Congestion, HeartbeatsThatAPeerIgnoresAreNotTakenForIt) {
  SharedLink link({.other_vendor = true, .echo_suppression = 62ms});
  link.add_stream({});
  settle_and_count(link, 3s);
  EXPECT_GT(link.outcome(0).share, 0.6);
}

TEST(Congestion, AStreamToAnotherVendorSharesALinkWithAGreedySender) {
  for (const StreamSettings& stream : {StreamSettings{}, best_effort_flood(100, 20'000)}) {
    for (const bool comes_first : {true, false}) {
      SharedLink link({.other_vendor = true});
      if (comes_first) link.add_stream(stream);
      if (!comes_first) link.add_greedy_sender();
      link.run_for(500ms);
      if (comes_first) link.add_greedy_sender();
      if (!comes_first) link.add_stream(stream);
      settle_and_count(link, 2s);
      EXPECT_GT(link.outcome(0).share, 0.25) << stream.reliable << ' ' << comes_first;
      EXPECT_GT(link.greedy_share(), 0.25) << stream.reliable << ' ' << comes_first;
    }
  }
}

TEST(Congestion, TwoHostsShareALinkToAnotherVendor) {
  SharedLink link({.other_vendor = true});
  link.add_stream({});
  link.run_for(500ms);
  link.add_stream({.host = 1});
  settle_and_count(link, 3s);
  EXPECT_GT(link.outcome(0).share, 0.25);
  EXPECT_GT(link.outcome(1).share, 0.25);
  EXPECT_LT(link.bytes_sent_for_each(), 1.3);
}

TEST(Congestion, TheRateToAnotherVendorFollowsALinkThatChanges) {
  for (const std::size_t queue : {16'000, 128'000}) {
    SharedLink link({.queue = queue, .other_vendor = true});
    link.add_stream(best_effort_flood(100, 20'000));
    for (const double megabits : {100, 10, 100}) {
      link.set_megabits(megabits);
      settle_and_count(link, 500ms);
      EXPECT_GT(link.outcome(0).share, 0.75) << queue << ' ' << megabits;
    }
  }
}

TEST(Congestion, RandomLossIsNotTakenForIt) {
  SharedLink link({.loss = 0.1});
  link.add_stream({});
  settle_and_count(link, 3s);
  EXPECT_GT(link.outcome(0).share, 0.7);
}

TEST(Congestion, AnotherHostOrAGreedySenderGetsItsShare) {
  for (const bool greedy : {false, true}) {
    SharedLink link({});
    link.add_stream({});
    link.run_for(1s);
    if (greedy) link.add_greedy_sender();
    if (!greedy) link.add_stream({.host = 1});
    settle_and_count(link, 4s);
    EXPECT_GT(link.outcome(0).share, 0.25) << greedy;
    EXPECT_GT(greedy ? link.greedy_share() : link.outcome(1).share, 0.25) << greedy;
  }
}

TEST(Congestion, TheRateFollowsALinkThatChanges) {
  SharedLink link({});
  link.add_stream({.size = 20'000});
  for (const double megabits : {100, 10, 100}) {
    link.set_megabits(megabits);
    settle_and_count(link, 500ms);
    EXPECT_GT(link.outcome(0).share, 0.8) << megabits;
  }
}

TEST(Congestion, SmallSamplesGoAheadOfFragments) {
  SharedLink link({.queue = 1'000'000});
  link.add_stream({.size = 4'000'000});
  link.add_stream({.size = 32, .period = 1ms, .depth = 1});
  settle_and_count(link, 3s);
  EXPECT_GT(link.outcome(0).share, 0.7);
  EXPECT_GT(link.outcome(1).delivered, 2900U);
  EXPECT_EQ(link.outcome(1).lost, 0U);
  EXPECT_LT(link.outcome(1).percentile(99), 5ms);
}

TEST(Congestion, TheHigherPriorityGetsWhatItNeeds) {
  SharedLink link({});
  link.add_stream({});
  link.add_stream({.period = 25ms, .depth = 1, .priority = 1});  // 64% of the link
  settle_and_count(link, 3s);
  EXPECT_GT(link.outcome(1).share, 0.62);
  EXPECT_GT(link.outcome(0).share, 0.1);
}

TEST(Congestion, ABestEffortReaderGetsWholeRecentFrames) {
  SharedLink link({.megabits = 10});
  link.add_stream({.size = 100'000, .period = 33ms, .depth = 1, .reliable = false});
  settle_and_count(link, 5s);
  EXPECT_GT(link.outcome(0).share, 0.75);
  EXPECT_LT(link.outcome(0).percentile(99), 200ms);
}

}  // namespace
}  // namespace gannet::simulation
