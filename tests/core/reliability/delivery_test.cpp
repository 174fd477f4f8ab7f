#include <algorithm>

#include "tests/core/reliability/link.hpp"

namespace gannet::simulation {
namespace {

using Delivery = Link;

TEST_F(Delivery, EverySizeArrivesWithItsExactLength) {
  for (const bool reliable : {true, false}) {
    Writer& writer = here.add_writer();
    Inbox& inbox = connect(writer, there.add_reader({.reliable = reliable}));
    std::vector<std::size_t> sizes{0, 1, 2, 3, 4, 5, 480, 65'000, 65'537, 1'000'001};
    for (std::size_t size = 1360; size < 1404; ++size) sizes.push_back(size);
    for (std::size_t size = 2764; size < 2780; ++size) sizes.push_back(size);
    for (const std::size_t size : sizes) {
      const SequenceNumber sequence = writer.write(size);
      ASSERT_TRUE(network.run_until([&] { return inbox.last.sequence == sequence; })) << size;
      EXPECT_EQ(inbox.last.size, size);
    }
    EXPECT_EQ(inbox.sequences, numbers(1, std::ssize(sizes)));
    EXPECT_EQ(writer.protocol.statistics().repairs, 0U);
    EXPECT_LE(here.host.traffic.largest, 1472U);
  }
}

TEST_F(Delivery, LargeDatagramsAreUsedWhereThePathAllows) {
  here.max_datagram = there.max_datagram = 65'507;
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader());
  for (const std::size_t size : {64'700, 64'800, 64'900, 1'000'000}) writer.write(size);
  write(writer, 3000, 600);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, numbers(1, 3004));
  EXPECT_LT(here.host.traffic.datagrams, 200U);
}

TEST_F(Delivery, AReliableStreamSurvivesLossDuplicationAndReordering) {
  for (const double loss : {0.1, 0.3}) {
    network.conditions = {.loss = loss, .duplication = 0.1, .jitter = 200us};
    Writer& writer = here.add_writer();
    Inbox& inbox = match(writer, there.add_reader());
    for (int index = 0; index < 400; ++index) {
      writer.write(network.random.below(index % 8 == 0 ? 100'000 : 2000));
      network.run_for(20us);
    }
    ASSERT_TRUE(await_acknowledgment(writer, 2s));
    EXPECT_EQ(inbox.sequences, numbers(1, 400));
    EXPECT_EQ(inbox.lost_count, 0U);
  }
}

TEST_F(Delivery, SequenceNumbersCrossTwoToThe32) {
  constexpr SequenceNumber first = (SequenceNumber{1} << 32) - 100;
  network.conditions.loss = 0.2;
  Writer& writer = here.add_writer({.first = first});
  Inbox& inbox = match(writer, there.add_reader());
  write(writer, 200, 2000);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, numbers(first, first + 199));
  EXPECT_EQ(inbox.lost_count, 0U);
}

TEST_F(Delivery, BestEffortKeepsOrderAndCountsWhatItMisses) {
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader({.reliable = false}));
  writer.write(10);
  network.run_for(1ms);
  network.conditions = {.loss = 0.1, .duplication = 0.1, .jitter = 100us};
  for (int index = 0; index < 500; ++index) {
    writer.write(index % 2 == 0 ? 50 : 5000);
    network.run_for(100us);
  }
  network.conditions = {.latency = 1ms};
  writer.write(10);
  network.run_for(10ms);
  EXPECT_EQ(std::ranges::adjacent_find(inbox.sequences, std::greater_equal()),
            inbox.sequences.end());
  EXPECT_GT(inbox.lost_count, 50U);
  EXPECT_EQ(inbox.sequences.size() + inbox.lost_count, 502U);
  EXPECT_EQ(there.host.traffic.datagrams, 0U);
  EXPECT_EQ(there.pool.chunks_in_use(), 0U);
}

TEST_F(Delivery, TheLastSampleIsRepairedWithoutAnotherWrite) {
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader());
  network.partition(here.host, there.host);
  writer.write(32);
  network.heal();
  ASSERT_TRUE(await_acknowledgment(writer, 10ms));
  EXPECT_EQ(inbox.sequences, numbers(1, 1));
}

TEST_F(Delivery, ChangesThatTheHistoryDroppedAreReportedLost) {
  Writer& writer = here.add_writer();
  Inbox& inbox = connect(writer, there.add_reader());
  network.partition(here.host, there.host);
  write(writer, 10, 32);
  for (const SequenceNumber gone : {1, 2, 5, 6, 10}) {
    writer.history.remove(writer.history.first_from(gone));
  }
  network.heal();
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, (std::vector<SequenceNumber>{3, 4, 7, 8, 9}));
  EXPECT_EQ(inbox.lost_count, 5U);
}

TEST_F(Delivery, KeepLastFasterThanTheLinkStillDeliversLargeSamples) {
  here.host.limits.bits_per_second = 1'000'000'000;
  for (const bool reliable : {true, false}) {
    network.conditions.loss = reliable ? 0.01 : 0;
    Writer& writer = here.add_writer({.depth = 1});
    Inbox& inbox = connect(writer, there.add_reader({.reliable = reliable}));
    for (int index = 0; index < 40; ++index) {
      writer.write(500'000);
      network.run_for(1ms);
    }
    ASSERT_TRUE(network.run_until([&] { return inbox.last.sequence == 40; }));
    EXPECT_GE(inbox.sequences.size(), 5U);
    EXPECT_EQ(inbox.sequences.size() + inbox.lost_count, 40U);
  }
}

TEST_F(Delivery, AFullReaderStopsTheWriterAndLosesNothing) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  Inbox& inbox = connect(writer, reader);
  inbox.capacity = 10;
  write(writer, 1000, 1000);
  network.run_for(5s);
  EXPECT_EQ(writer.protocol.needed_from(), 11);
  EXPECT_LT(there.pool.chunks_in_use(), 200U);  // one window
  EXPECT_LT(here.host.traffic.datagrams, 250U);
  while (inbox.capacity < 1000) {
    inbox.capacity += 33;
    reader.protocol.retry(network.now());
    network.run_for(1ms);
  }
  ASSERT_TRUE(await_acknowledgment(writer, 10ms));
  EXPECT_EQ(inbox.sequences, numbers(1, 1000));
  EXPECT_EQ(writer.protocol.statistics().repairs, 0U);
}

TEST_F(Delivery, AnUnresponsiveReaderIsLeftBehindUntilItAnswers) {
  Writer& writer = here.add_writer({.options = {.unresponsive_after = 5s}});
  Inbox& inbox = connect(writer, there.add_reader());
  network.partition(here.host, there.host);
  write(writer, 3, 200'000);
  EXPECT_FALSE(await_acknowledgment(writer, 4900ms));
  ASSERT_TRUE(await_acknowledgment(writer, 2s));
  EXPECT_EQ(here.pool.chunks_in_use(), 0U);
  network.heal();
  network.run_for(2s);
  writer.write(32);
  EXPECT_FALSE(writer.acknowledged());
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, numbers(4, 4));
  EXPECT_EQ(inbox.lost_count, 3U);
}

TEST_F(Delivery, LivelinessIsAssertedToEveryKindOfReader) {
  Writer& writer = here.add_writer();
  Inbox& reliable = connect(writer, there.add_reader());
  Inbox& best_effort = connect(writer, there.add_reader({.reliable = false}));
  network.conditions.duplication = 1;
  network.conditions.jitter = {};
  writer.protocol.assert_liveliness(network.now());
  network.run_for(1ms);
  EXPECT_EQ(reliable.assertions, 1U);
  EXPECT_EQ(best_effort.assertions, 1U);
}

TEST_F(Delivery, InLineQosArrivesWholeOrInFragments) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  Inbox& inbox = connect(writer, reader);
  const ChangeExtras extras{.coherent_set = 1,
                            .directed_to = reader.guid(),
                            .original_writer = writer.guid(),
                            .original_sequence = 9};
  for (const std::size_t size : {8, 5000}) {
    writer.write(size, {.encapsulation = xtypes::Encapsulation::cdr2_big,
                        .kind = ChangeKind::disposed,
                        .key_only = true,
                        .has_key_hash = true,
                        .key_hash = {std::byte{7}},
                        .extras = &extras});
    const Timestamp written = writer.history.oldest()->header.source_timestamp;
    ASSERT_TRUE(await_acknowledgment(writer));
    EXPECT_EQ(inbox.last.size, size);
    EXPECT_EQ(inbox.last.source_timestamp, written);
    EXPECT_EQ(inbox.last.encapsulation, xtypes::Encapsulation::cdr2_big);
    EXPECT_EQ(inbox.last.kind, ChangeKind::disposed);
    EXPECT_TRUE(inbox.last.key_only);
    EXPECT_EQ(inbox.last.key_hash[0], std::byte{7});
    EXPECT_EQ(inbox.last_extras.coherent_set, 1);
    EXPECT_EQ(inbox.last_extras.original_sequence, 9);
  }
  writer.write(0, {.kind = ChangeKind::marker});
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.last.kind, ChangeKind::marker);
}

// The writer has each even group sequence number, and a sibling has the odd ones.
TEST_F(Delivery, GroupProgressArrivesDespiteLossAndNeverBeforeItsChanges) {
  network.conditions = {.loss = 0.3, .duplication = 0.1, .jitter = 300us};
  Writer& writer = here.add_writer({.options = {.latency_budget = 1ms}});
  Inbox& inbox = match(writer, there.add_reader());
  const auto at_rest = [&] { return here.next_deadline() == never; };
  SequenceNumber written = 0;
  for (int round = 0; round < 200; ++round) {
    for (int count = round % 3 + 1; count != 0; --count) {
      const ChangeExtras extras{.group_sequence = 2 * ++written};
      writer.write(round % 40 == 0 ? 300'000 : 32, {.extras = &extras});
    }
    if (round % 2 == 0) network.run_for(network.random.up_to(20ms));
    writer.protocol.announce_group(2 * written + 1, network.now());
    ASSERT_TRUE(network.run_until(at_rest));
    ASSERT_TRUE(inbox.group_progress_at.contains(2 * written + 1)) << round;
  }
  for (const auto& [current, had] : inbox.group_progress_at) {
    EXPECT_GE(static_cast<SequenceNumber>(had), current / 2);
  }

  Inbox& later = match(writer, there.add_reader());
  ASSERT_TRUE(network.run_until(at_rest));
  EXPECT_TRUE(later.group_progress_at.contains(2 * written + 1));
}

struct EveryTenth final : ChangeFilter {
  bool passes(const Change& change) const noexcept override {
    return change.header.sequence % 10 == 1;
  }
};

TEST_F(Delivery, FilteredChangesAreNeitherSentNorLost) {
  for (const bool reliable : {true, false}) {
    Writer& writer = here.add_writer();
    Reader& reader = there.add_reader({.reliable = reliable});
    RemoteReader filtered = reader.description();
    filtered.filter = std::make_shared<EveryTenth>();
    network.conditions.loss = 0;
    Inbox& inbox = connect(writer, reader, &filtered);
    network.conditions.loss = reliable ? 0.3 : 0;
    write(writer, 205, 1000);
    ASSERT_TRUE(await_acknowledgment(writer));
    network.run_for(1ms);
    ASSERT_EQ(inbox.sequences.size(), 21U);
    EXPECT_EQ(inbox.sequences.back(), 201);
    EXPECT_EQ(inbox.lost_count, 0U);
    EXPECT_LT(here.host.traffic.bytes, 60'000U);
  }
}

TEST_F(Delivery, AWriteThatTheFilterDropsAssertsLivelinessIfAskedTo) {
  for (const bool asserts : {true, false}) {
    for (const bool reliable : {true, false}) {
      Writer& writer = here.add_writer({.options = {.asserts_by_writing = asserts}});
      Reader& reader = there.add_reader({.reliable = reliable});
      RemoteReader filtered = reader.description();
      filtered.filter = std::make_shared<EveryTenth>();
      Inbox& inbox = connect(writer, reader, &filtered);
      for (int count = 0; count < 12; ++count) {
        writer.write(8);
        network.run_for(1ms);
      }
      writer.protocol.flush(network.now());
      network.run_for(1s);
      EXPECT_EQ(inbox.sequences, (std::vector<SequenceNumber>{1, 11}));
      EXPECT_EQ(inbox.assertions, asserts ? 10U : 0U);
    }
  }
}

TEST_F(Delivery, EachWriteShowsAFullReaderThatItsWriterIsAlive) {
  Writer& writer = here.add_writer({.options = {.asserts_by_writing = true}, .depth = 1000});
  Inbox& inbox = connect(writer, there.add_reader());
  inbox.capacity = 0;
  for (int count = 0; count < 600; ++count) {  // more than a window
    const std::uint64_t before = inbox.assertions;
    writer.write(1000);
    network.run_for(2ms);
    ASSERT_GT(inbox.assertions, before) << count;
  }
}

TEST_F(Delivery, AFullReaderTakesFromOneWriterAtATimeAndAnswersAfterwards) {
  Reader& reader = there.add_reader();
  const std::array writers{&here.add_writer(), &here.add_writer()};
  const std::array inboxes{&connect(*writers[0], reader), &connect(*writers[1], reader)};
  for (Inbox* const inbox : inboxes) inbox->capacity = 0;
  for (Writer* const writer : writers) write(*writer, 5, 8);
  network.run_for(100ms);
  there.host.traffic = {};
  for (SequenceNumber round = 1; round <= 5; ++round) {
    for (const std::size_t index : {0, 1}) {
      EXPECT_FALSE(reader.protocol.retry(writers[index]->guid(), network.now()));
      ++inboxes[index]->capacity;
      EXPECT_TRUE(reader.protocol.retry(writers[index]->guid(), network.now()));
      EXPECT_EQ(inboxes[index]->sequences, numbers(1, round));
    }
  }
  EXPECT_EQ(there.host.traffic.datagrams, 0U);
  reader.protocol.retry(network.now());
  EXPECT_EQ(there.host.traffic.datagrams, 2U);
  for (Writer* const writer : writers) EXPECT_TRUE(await_acknowledgment(*writer, 1ms));
}

TEST_F(Delivery, ADirectedWriteReachesOnlyItsReader) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  Inbox& chosen = connect(writer, reader);
  Inbox& other = connect(writer, there.add_reader());
  const ChangeExtras extras{.directed_to = reader.guid()};
  writer.write(8);
  writer.write(8, {.extras = &extras});
  writer.write(300'000, {.extras = &extras});
  writer.write(8);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(chosen.sequences, numbers(1, 4));
  EXPECT_EQ(other.sequences, (std::vector<SequenceNumber>{1, 4}));
  EXPECT_EQ(other.lost_count, 0U);
}

}  // namespace
}  // namespace gannet::simulation
