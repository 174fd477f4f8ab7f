// What a matched writer can make a reader hold.
#include "tests/system/limits/fixture.hpp"

namespace gannet::testing {
namespace {

constexpr std::size_t megabyte = std::size_t{1} << 20;

TEST_F(Limits, AnAnnouncedSampleSize) {
  start({});
  const core::EntityId writer = match_writers(1, "load")[0];
  for (int sequence = 1; sequence <= 1000; ++sequence) {
    mock->begin(writer, (256 + 3 * sequence) * megabyte, sequence);
  }
  ASSERT_TRUE(reaches(&Figures::reader_drops, 1000));
  EXPECT_LT(figures().pool_bytes, megabyte);
  expect_logged("GANNET_MAX_SAMPLE_SIZE");
}

TEST_F(Limits, SamplesBehindAMissingOne) {
  start({"GANNET_MAX_PENDING_BYTES=1M"});
  const core::EntityId writer = match_writers(1, "load")[0];
  for (int sequence = 2; sequence < 2002; ++sequence) mock->send_load(writer, "", 60'000, sequence);
  ASSERT_TRUE(reaches(&Figures::reader_drops, 2000 - 17));
  EXPECT_LT(figures().pool_bytes, 3 * megabyte);
  expect_logged("GANNET_MAX_PENDING_BYTES");
}

TEST_F(Limits, PartialSamplesThatStallGiveWay) {
  start({"GANNET_MAX_SAMPLE_SIZE=1M", "GANNET_MAX_PENDING_BYTES=1M"});
  for (const core::EntityId writer : match_writers(100, "load")) mock->begin(writer, 50'000, 1);
  ASSERT_TRUE(reaches(&Figures::reader_drops, 30));
  EXPECT_LT(figures().pool_bytes, 6 * megabyte);
  expect_logged("GANNET_MAX_PENDING_BYTES");
}

TEST_F(Limits, PartialSamplesOfEverySizeDoNotAddUp) {
  start({"GANNET_MAX_SAMPLE_SIZE=4M", "GANNET_MAX_PENDING_BYTES=1M"});
  const core::EntityId writer = match_writers(1, "hoard")[0];
  core::SequenceNumber sequence = 0;
  for (std::size_t size = 4 * megabyte; size > 60'000; size -= size / 8) {
    for (int count = 0; count < 4; ++count) mock->begin(writer, size, ++sequence);
  }
  mock->send_load(writer, "last", 0, ++sequence);
  ASSERT_TRUE(reaches(&Figures::instances, 2));
  EXPECT_LT(figures().pool_bytes, 16 * megabyte);
}

TEST_F(Limits, Instances) {
  start({"GANNET_MAX_INSTANCES=100"});
  const core::EntityId writer = match_writers(1, "hoard")[0];
  for (int number = 0; number < 2000; ++number) mock->send_load(writer, std::to_string(number), 8);
  ASSERT_TRUE(reaches(&Figures::reader_drops, 1900));
  EXPECT_EQ(figures().rejected, 1900U);
  EXPECT_EQ(figures().instances, 101U);
  expect_logged("GANNET_MAX_INSTANCES");
}

TEST_F(Limits, InstancesHoldBackOnlyTheReliableWriterThatAddsThem) {
  start({"GANNET_MAX_INSTANCES=100"});
  const core::EntityId writer = match_writers(1, "load")[0];
  for (int number = 0; number < 2000; ++number) mock->send_load(writer, std::to_string(number), 8);
  ASSERT_TRUE(reaches(&Figures::rejected, 1));
  EXPECT_EQ(figures().instances, 100U);
  expect_logged("GANNET_MAX_INSTANCES");
}

TEST_F(Limits, TheKeysOfInstances) {
  start({"GANNET_MAX_READER_BYTES=4M"});
  const core::EntityId writer = match_writers(1, "load")[0];
  // Each sample is taken before the next, so only the keys add up.
  for (int number = 0; figures().rejected == 0; ++number) {
    ASSERT_LT(number, 200);
    mock->send_load(writer, std::to_string(number) + std::string(60'000, 'k'), 8);
    mock->settle();
  }
  EXPECT_GT(figures().instances, 25U);  // each counts twice
  EXPECT_LT(figures().instances, 36U);
  expect_logged("GANNET_MAX_READER_BYTES");
}

TEST_F(Limits, TheLargestUnfinishedCoherentSetGivesWay) {
  start({"GANNET_MAX_COHERENT_CHANGES=100"});
  const auto writers = match_writers(3, "sets");
  const auto send = [&](core::EntityId writer, int count) {
    mock->begin_set(writer);
    for (int number = 0; number < count; ++number) mock->send_load(writer, "", 8);
  };
  send(writers[0], 10);
  send(writers[1], 70);
  send(writers[2], 50);
  for (const core::EntityId writer : writers) send(writer, 1);
  ASSERT_TRUE(reaches(&Figures::delivered_in_sets, 60));
  EXPECT_EQ(figures().delivered_in_sets, 60U);
  EXPECT_EQ(figures().lost_in_sets, 70U);
  EXPECT_EQ(figures().reader_drops, 70U);
  expect_logged("GANNET_MAX_COHERENT_CHANGES");
}

TEST_F(Limits, WithDefaultSettingsCoherentSetsStopShortOfTheCap) {
  if (!can_cap()) GTEST_SKIP() << "a sanitizer's memory cannot be capped";
  start({});
  const core::EntityId writer = match_writers(1, "sets")[0];
  mock->begin_set(writer);
  for (int number = 0; number < 300'000; ++number) mock->send_load(writer, "", 8);
  EXPECT_TRUE(reaches(&Figures::reader_drops, 1));
  expect_logged("the process's cap");
  EXPECT_TRUE(HonestPeer().is_served());
}

TEST_F(Limits, SamplesThatNobodyTakes) {
  start({"GANNET_MAX_READER_BYTES=4M"});
  const core::EntityId writer = match_writers(1, "hoard")[0];
  for (int number = 0; number < 2000; ++number) {
    mock->send_load(writer, std::to_string(number), 60'000);
  }
  ASSERT_TRUE(reaches(&Figures::reader_drops, 1900));
  EXPECT_LT(figures().pool_bytes, 5 * megabyte);
  expect_logged("GANNET_MAX_READER_BYTES");
}

TEST_F(Limits, WithDefaultSettingsPartialSamplesStopShortOfTheCap) {
  if (!can_cap()) GTEST_SKIP() << "a sanitizer's memory cannot be capped";
  start({});
  const auto writers = match_writers(200, "load");
  std::size_t size = 200 * megabyte;
  for (const core::EntityId writer : writers) {
    mock->begin(writer, size, 1);
    size = std::max<std::size_t>(size - size / 16, 2000);
  }
  EXPECT_TRUE(reaches(&Figures::reader_drops, 50));
  expect_logged("the process's cap");
  EXPECT_TRUE(HonestPeer().is_served());
}

TEST_F(Limits, WithDefaultSettingsInstancesStopShortOfTheCap) {
  if (!can_cap()) GTEST_SKIP() << "a sanitizer's memory cannot be capped";
  start({});
  const core::EntityId writer = match_writers(1, "hoard")[0];
  for (int number = 0; number < 150'000; ++number)
    mock->send_load(writer, std::to_string(number), 8);
  EXPECT_TRUE(reaches(&Figures::reader_drops, 1));
  expect_logged("the process's cap");
  EXPECT_TRUE(HonestPeer().is_served());
}

}  // namespace
}  // namespace gannet::testing
