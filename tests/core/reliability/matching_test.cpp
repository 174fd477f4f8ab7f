#include "tests/core/reliability/link.hpp"

namespace gannet::simulation {
namespace {

using Matching = Link;

TEST_F(Matching, AReaderThatLearnsLateGetsAllSinceTheWritersMatch) {
  for (const bool durable : {false, true}) {
    Writer& writer = here.add_writer({.durable = durable});
    Reader& reader = there.add_reader();
    write(writer, 5, 32);
    writer.protocol.add_reader(reader.description(), network.now());
    write(writer, 300, 32);
    writer.write(400'000);
    network.run_for(3s);
    Inbox& inbox = reader.add(writer);
    ASSERT_TRUE(await_acknowledgment(writer, 20ms));
    EXPECT_EQ(inbox.sequences, numbers(6, 306));
    EXPECT_EQ(inbox.lost_count, 0U);
  }
}

TEST_F(Matching, ADurableReaderGetsTheHistoryAndThenCatchesUp) {
  Writer& writer = here.add_writer({.durable = true});
  write(writer, 3000, 100);
  writer.write(300'000);
  std::vector<SequenceNumber> kept;
  for (const SequenceNumber sequence : numbers(1, 3001)) {
    if (sequence % 500 > 400 || sequence % 500 == 1) {
      kept.push_back(sequence);
    } else {
      writer.history.remove(writer.history.first_from(sequence));
    }
  }
  network.conditions.loss = 0.1;
  Inbox& inbox = match(writer, there.add_reader({.durable = true}));
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, kept);
  EXPECT_EQ(inbox.caught_up_at, std::vector{kept.size()});
  EXPECT_EQ(inbox.lost_count, 0U);
}

TEST_F(Matching, ASparseHistoryTakesFewRoundTrips) {
  Writer& writer = here.add_writer({.durable = true});
  for (int index = 0; index < 12'000; ++index) {
    const SequenceNumber sequence = writer.write(8);
    if (index % 300 != 0) writer.history.remove(writer.history.first_from(sequence));
  }
  Inbox& inbox = match(writer, there.add_reader({.durable = true}));
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences.size(), 40U);
  EXPECT_LT(there.host.traffic.datagrams, 6U);
}

TEST_F(Matching, AnEmptyHistoryIsCaughtUpWithAtOnce) {
  Inbox& inbox = connect(here.add_writer({.durable = true}), there.add_reader({.durable = true}));
  EXPECT_EQ(inbox.caught_up_at, std::vector<std::size_t>{0});
  EXPECT_EQ(here.next_deadline(), never);
  EXPECT_EQ(there.next_deadline(), never);
}

TEST_F(Matching, ABestEffortDurableReaderIsSentTheHistory) {
  Writer& writer = here.add_writer({.durable = true});
  write(writer, 500, 1000);
  Inbox& inbox = match(writer, there.add_reader({.reliable = false, .durable = true}));
  network.run_for(100ms);
  EXPECT_EQ(inbox.sequences, numbers(1, 500));
}

TEST_F(Matching, DataResumesAfterTheReaderAloneMatchesAgain) {
  for (const bool durable : {false, true}) {
    Writer& writer = here.add_writer({.durable = true});
    Reader& reader = there.add_reader({.durable = durable});
    connect(writer, reader);
    write(writer, 600, 32);
    ASSERT_TRUE(await_acknowledgment(writer));
    reader.protocol.remove_writer(writer.guid());
    network.conditions.loss = 0.2;
    Inbox& inbox = reader.add(writer);
    ASSERT_TRUE(network.run_until([&] { return !inbox.caught_up_at.empty(); }));
    writer.write(32);
    ASSERT_TRUE(await_acknowledgment(writer));
    EXPECT_EQ(inbox.sequences, numbers(durable ? 1 : 601, 601));
    network.conditions.loss = 0;
  }
}

TEST_F(Matching, DataResumesAfterTheWriterAloneMatchesAgain) {
  for (const bool durable : {false, true}) {
    Writer& writer = here.add_writer({.durable = durable});
    Reader& reader = there.add_reader({.durable = durable});
    Inbox& inbox = connect(writer, reader);
    write(writer, 5, 32);
    ASSERT_TRUE(await_acknowledgment(writer));
    writer.protocol.remove_reader(reader.guid());
    write(writer, 2, 32);
    writer.protocol.add_reader(reader.description(), network.now());
    writer.write(32);
    ASSERT_TRUE(await_acknowledgment(writer));
    EXPECT_EQ(inbox.sequences.size(), durable ? 8U : 6U);
    EXPECT_EQ(inbox.lost_count, durable ? 0U : 2U);
  }
}

TEST_F(Matching, APeersCountsMayRestart) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  Inbox& inbox = connect(writer, reader);
  network.partition(here.host, there.host);
  write(writer, 2, 32);
  const EntityPair pair{reader.guid().entity, writer.guid().entity};
  SequenceNumber base = 2;
  for (const std::uint32_t count : {1000, 1}) {
    inject(there, here,
           [&](MessageBuilder& out) { out.add(pair, AckNack{{.base = base}, count}); });
    EXPECT_EQ(writer.protocol.needed_from(), base);
    inject(here, there, [&](MessageBuilder& out) { out.add(pair, Heartbeat{base, 2, count}); });
    EXPECT_EQ(inbox.lost_count, static_cast<std::uint64_t>(base++ - 1));
  }
}

TEST_F(Matching, ANewPathTakesOverInTheMiddleOfASample) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  Inbox& inbox = connect(writer, reader);
  network.conditions.loss = 0.05;
  write(writer, 2, 3000);
  write(writer, 2, 400'000);
  network.run_for(60us);
  there.max_datagram = 8972;
  writer.protocol.add_reader(reader.description(), network.now());
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(inbox.sequences, numbers(1, 4));
}

}  // namespace
}  // namespace gannet::simulation
