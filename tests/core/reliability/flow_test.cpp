// What the protocol costs, in datagrams and in simulated time.
#include "core/reliability/round_trip.hpp"
#include "tests/core/reliability/link.hpp"

namespace gannet::simulation {
namespace {

struct Flow : Link {
  // A fast link into a socket with the largest buffer that stock sysctls allow.
  void use_stock_hosts() {
    network.conditions.latency = 20us;
    here.host.limits.bits_per_second = 4'000'000'000;
    there.host.limits = {.receive_buffer = 425'984, .receive_time = 2us};
  }

  Duration time_to_deliver(int count, std::size_t size) {
    Writer& writer = here.add_writer();
    Inbox& inbox = connect(writer, there.add_reader());
    const Instant start = network.now();
    write(writer, count, size);
    EXPECT_TRUE(network.run_until([&] { return std::ssize(inbox.sequences) == count; }));
    const Duration elapsed = network.now() - start;
    EXPECT_TRUE(await_acknowledgment(writer));
    return elapsed;
  }
};

TEST(RoundTrip, AnAnswerThatSeemsToPrecedeItsQuestionDoesNotSpoilTheEstimate) {
  RoundTrip round_trip;
  round_trip.measure(std::chrono::microseconds(-5), false);
  for (int count = 0; count < 500; ++count) round_trip.measure(std::chrono::milliseconds(1), true);
  EXPECT_EQ(std::chrono::round<std::chrono::microseconds>(round_trip.estimate()).count(), 1000);
}

TEST_F(Flow, PingPongCostsOneDatagramASampleAndNoNearDeadline) {
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader());
  for (std::size_t count = 1; count <= 1000; ++count) {
    writer.write(32);
    ASSERT_GE(here.next_deadline(), network.now() + 1ms);
    ASSERT_TRUE(network.run_until([&] { return inbox.sequences.size() == count; }, 50us));
    ASSERT_EQ(there.next_deadline(), never);
    network.run_for(50us);
  }
  EXPECT_EQ(here.host.traffic.datagrams, 1000U);
  EXPECT_LT(there.host.traffic.datagrams, 30U);
  ASSERT_TRUE(await_acknowledgment(writer, 10ms));
  EXPECT_EQ(here.next_deadline(), never);
}

TEST_F(Flow, AWaitingOwnerGetsItsAcknowledgmentInOneRoundTrip) {
  Writer& writer = here.add_writer({.options = {.latency_budget = 1s}});
  connect(writer, there.add_reader());
  writer.write(32);
  for (int again = 0; again < 5; ++again) writer.protocol.request_acknowledgments(network.now());
  EXPECT_TRUE(await_acknowledgment(writer, 100us));
  EXPECT_EQ(here.host.traffic.datagrams, 1U);
}

TEST_F(Flow, TheLatencyBudgetBatchesEvenWhatKeepLastDrops) {
  Writer& writer = here.add_writer({.options = {.latency_budget = 3ms}, .depth = 1});
  Inbox& inbox = connect(writer, there.add_reader());
  write(writer, 15, 32);
  network.run_for(2900us);
  EXPECT_EQ(here.host.traffic.datagrams, 0U);
  network.run_for(200us);
  EXPECT_EQ(inbox.sequences, numbers(1, 15));
  EXPECT_EQ(here.host.traffic.datagrams, 1U);
  writer.write(32);
  writer.protocol.flush(network.now());
  EXPECT_EQ(here.host.traffic.datagrams, 2U);
}

TEST_F(Flow, ABatchLeavesWhenItIsFull) {
  Writer& writer = here.add_writer({.options = {.latency_budget = 1s, .batch_size = 8192}});
  connect(writer, there.add_reader());
  write(writer, 255, 32);
  EXPECT_EQ(here.host.traffic.sends, 0U);
  writer.write(32);
  EXPECT_EQ(here.host.traffic.sends, 1U);
  EXPECT_EQ(here.host.traffic.segment_batches, 1U);
}

TEST_F(Flow, RunsOfAnySizeTravelAsLongSegmentBatches) {
  there.host.limits.receive_buffer = 8 << 20;
  for (const std::size_t size : {32, 700, 1024, 4000, 100'000}) {
    Writer& writer = here.add_writer({.options = {.latency_budget = 1ms}});
    connect(writer, there.add_reader());
    write(writer, static_cast<int>(300'000 / (size + 40)), size);
    ASSERT_TRUE(await_acknowledgment(writer));
    const Traffic& traffic = here.host.traffic;
    EXPECT_GE(traffic.segment_batches, 4U) << size;
    EXPECT_GE(traffic.datagrams / traffic.segment_batches, 25U) << size;
    EXPECT_LT(traffic.bytes, 330'000U) << size;
  }
}

TEST_F(Flow, AFanOutIsOneSend) {
  Writer& writer = here.add_writer();
  std::list<Process> processes;
  for (std::uint32_t number = 10; number < 30; ++number) {
    connect(writer, processes.emplace_back(network, number).add_reader());
  }
  writer.write(1000);
  EXPECT_EQ(here.host.traffic.sends, 1U);
  EXPECT_EQ(here.host.traffic.datagrams, 20U);
  EXPECT_TRUE(await_acknowledgment(writer));
}

TEST_F(Flow, ReadersOfOneParticipantShareEachDatagram) {
  Writer& writer = here.add_writer();
  Inbox& one = connect(writer, there.add_reader());
  Inbox& other = connect(writer, there.add_reader());
  write(writer, 3, 300'000);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(one.sequences, numbers(1, 3));
  EXPECT_EQ(other.sequences, numbers(1, 3));
  EXPECT_LT(here.host.traffic.bytes, 1'000'000U);
}

TEST_F(Flow, MulticastSendsOnceAndLeavesASilentReaderBehind) {
  const Locator group = Locator::v4({239, 255, 0, 1}, 7401);
  Writer& writer = here.add_writer();
  std::list<Process> processes;
  std::vector<Inbox*> inboxes;
  for (std::uint32_t number = 10; number < 14; ++number) {
    Reader& reader = processes.emplace_back(network, number).add_reader();
    reader.process.host.join(group);
    RemoteReader description = reader.description();
    description.multicast = Path{group};
    inboxes.push_back(&connect(writer, reader, &description));
  }
  network.conditions.loss = 0.01;
  write(writer, 10, 100'000);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_LT(here.host.traffic.bytes, 1'200'000U);

  network.partition(here.host, processes.back().host);
  write(writer, 10, 100'000);
  EXPECT_TRUE(network.run_until([&] { return inboxes[0]->sequences.size() == 20; }, 50ms));
  network.heal();
  ASSERT_TRUE(await_acknowledgment(writer));
  for (const Inbox* inbox : inboxes) {
    EXPECT_EQ(inbox->sequences, numbers(1, 20));
    EXPECT_EQ(inbox->damaged, 0U);
  }
}

TEST_F(Flow, ASilentReaderDelaysOnlyItself) {
  Writer& writer = here.add_writer();
  Process silent(network, 3);
  connect(writer, silent.add_reader());
  Inbox& inbox = connect(writer, there.add_reader());
  network.partition(here.host, silent.host);
  write(writer, 10, 100'000);
  EXPECT_TRUE(network.run_until([&] { return inbox.sequences.size() == 10; }, 2ms));
}

TEST_F(Flow, TheWindowFitsASlowReceiversBuffer) {
  there.host.limits = {.receive_buffer = 212'992, .receive_time = 50us};
  for (const std::size_t size : {32, 1000, 2'000'000}) {
    time_to_deliver(size < 2000 ? 1000 : 1, size);
    EXPECT_EQ(there.host.traffic.overflows, 0U) << size;
  }
}

TEST_F(Flow, LargeBestEffortSamplesArePacedIntoAStockBuffer) {
  there.host.limits = {.receive_buffer = 212'992, .receive_time = 10us};
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader({.reliable = false}));
  write(writer, 2, 2'000'000);
  ASSERT_TRUE(await_acknowledgment(writer, 100ms));
  here.writers.clear();  // nothing is left half sent
  ASSERT_TRUE(network.run_until([&] { return inbox.sequences.size() == 2; }, 2ms));
  EXPECT_EQ(there.host.traffic.overflows, 0U);
}

TEST_F(Flow, WhatAFullSendBufferRefusesIsSentLater) {
  here.host.limits = {.bits_per_second = 100'000'000, .send_buffer = 20'000};
  for (const bool reliable : {false, true}) {
    Writer& writer = here.add_writer();
    Inbox& inbox = connect(writer, there.add_reader({.reliable = reliable}));
    write(writer, 100, 500);
    write(writer, 3, 300'000);
    ASSERT_TRUE(network.run_until([&] { return inbox.sequences.size() == 103; }, 100ms));
    EXPECT_GT(here.host.traffic.refused, 0U);
    EXPECT_EQ(writer.protocol.statistics().repairs, 0U);
  }
}

TEST_F(Flow, ABestEffortReaderHoldsTheHistoryBackOnlyBriefly) {
  here.host.limits = {.bits_per_second = 1'000'000, .send_buffer = 10'000};
  Writer& writer = here.add_writer();
  connect(writer, there.add_reader({.reliable = false}));
  write(writer, 20, 200'000);
  EXPECT_FALSE(writer.acknowledged());
  EXPECT_TRUE(await_acknowledgment(writer, 600ms));
}

TEST_F(Flow, ALostLoneSampleIsRepairedAtOnceThoughNoHeartbeatFollows) {
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader());
  writer.write(32);
  ASSERT_TRUE(await_acknowledgment(writer));
  int samples = 0;
  int heartbeats = 0;
  watch(there, [&](const Submessage& each) {
    heartbeats += each.kind == SubmessageKind::heartbeat && samples <= 4 ? 1 : 0;
    return each.kind != SubmessageKind::data || ++samples != 3;
  });
  for (int count = 0; count < 4; ++count) writer.write(32);
  EXPECT_TRUE(network.run_until([&] { return inbox.sequences.size() == 5; }, 300us));
  EXPECT_EQ(heartbeats, 0);
  EXPECT_EQ(writer.protocol.statistics().repairs, 1U);
}

TEST_F(Flow, ALoneSampleSaysWhatTheHistoryHasDroppedSoNothingIsAskedFor) {
  Writer& writer = here.add_writer({.depth = 1});
  Inbox& inbox = connect(writer, there.add_reader());
  writer.write(32);
  ASSERT_TRUE(await_acknowledgment(writer));
  int samples = 0;
  watch(there,
        [&](const Submessage& each) { return each.kind != SubmessageKind::data || ++samples > 2; });
  for (int count = 0; count < 4; ++count) writer.write(32);
  EXPECT_TRUE(network.run_until([&] { return inbox.sequences.size() == 3; }, 50us));
}

TEST_F(Flow, OneLostDatagramCostsOneFragment) {
  Writer& writer = here.add_writer();
  connect(writer, there.add_reader());
  int fragments = 0;
  watch(there, [&](const Submessage& each) {
    return each.kind != SubmessageKind::data_fragment || ++fragments != 20;
  });
  writer.write(1'000'000);
  writer.protocol.request_acknowledgments(network.now());
  ASSERT_TRUE(await_acknowledgment(writer, 2ms));
  EXPECT_EQ(writer.protocol.statistics().repairs, 1U);
}

TEST_F(Flow, OnePercentLossCostsLittleThroughput) {
  use_stock_hosts();
  for (const auto& [count, size] : {std::pair{5000, 1024}, {5, 1 << 20}}) {
    network.conditions.loss = 0;
    const Duration clean = time_to_deliver(count, size);
    const std::uint64_t datagrams = here.host.traffic.datagrams;
    network.conditions.loss = 0.01;
    const Duration lossy = time_to_deliver(count, size);
    EXPECT_LT(lossy.count(), clean.count() * 3 / 2) << size;
    EXPECT_LT(here.host.traffic.datagrams, datagrams * 105 / 100) << size;
  }
}

TEST_F(Flow, ThirtyPercentLossStillMovesMegabytesQuickly) {
  use_stock_hosts();
  network.conditions.loss = 0.3;
  EXPECT_LT(time_to_deliver(100, 50'000).count(), Duration(250ms).count());
  EXPECT_LT(here.host.traffic.bytes, 10'000'000U);
}

TEST_F(Flow, TimersFollowALongRoundTrip) {
  network.conditions = {.loss = 0.02, .latency = 40ms};
  time_to_deliver(4000, 1000);
  EXPECT_LT(here.host.traffic.datagrams, 4500U);
}

}  // namespace
}  // namespace gannet::simulation
