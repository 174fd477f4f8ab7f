// Each sample of a matched pair is delivered, filtered or counted as lost.
#include "tests/core/reliability/link.hpp"

namespace gannet::simulation {
namespace {

using Losses = Link;

struct EvenOnly final : ChangeFilter {
  bool passes(const Change& change) const noexcept override {
    return change.header.sequence % 2 == 0;
  }
};

TEST_F(Losses, ATailThatWasLostIsCountedWhenItsWriterCloses) {
  for (const bool reliable : {true, false}) {
    for (const bool hears_the_end : {true, false}) {
      Writer& writer = here.add_writer();
      Reader& reader = there.add_reader({.reliable = reliable});
      Inbox& inbox = connect(writer, reader);
      write(writer, 3, 32);
      network.partition(here.host, there.host);
      write(writer, 7, 32);
      if (hears_the_end) network.heal();
      writer.protocol.announce_end(network.now());
      const Guid guid = writer.guid();
      here.writers.clear();
      network.heal();
      network.run_for(20ms);
      EXPECT_EQ(reader.protocol.remove_writer(guid, hears_the_end ? 0 : 10), 11);
      EXPECT_EQ(inbox.sequences, numbers(1, 3));
      EXPECT_EQ(inbox.lost_count, 7U);
    }
  }
}

TEST_F(Losses, WhatAFullReaderHeldOrWasNeverSentCountsUnlessItWasFiltered) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  RemoteReader filtered = reader.description();
  filtered.filter = std::make_shared<EvenOnly>();
  Inbox& inbox = connect(writer, reader, &filtered);
  inbox.capacity = 50;
  write(writer, 2001, 1000);
  network.run_for(100ms);
  ASSERT_LT(here.host.traffic.bytes, 500'000U);  // the window has closed
  writer.protocol.announce_end(network.now());
  network.run_for(1ms);
  reader.protocol.remove_writer(writer.guid(), 2001);
  EXPECT_EQ(inbox.sequences.size(), 50U);
  EXPECT_EQ(inbox.lost_count, 950U);
}

TEST_F(Losses, ABestEffortReaderCountsFromItsWritersMatch) {
  for (const bool answer_is_late : {true, false}) {
    Writer& writer = here.add_writer();
    Reader& reader = there.add_reader({.reliable = false});
    write(writer, 5, 32);
    writer.protocol.add_reader(reader.description(), network.now());
    write(writer, 4, 32);
    network.run_for(1ms);
    if (answer_is_late) network.block(there.host, here.host);
    Inbox& inbox = reader.add(writer);
    network.heal();
    network.run_for(1ms);
    write(writer, 2, 32);
    network.run_for(1s);
    EXPECT_EQ(inbox.sequences, numbers(10, 11));
    EXPECT_EQ(inbox.lost_count, 4U);
    EXPECT_EQ(there.next_deadline(), never);
  }
}

TEST_F(Losses, ABestEffortDurableReaderGetsTheHistoryWheneverItLearnsOfTheMatch) {
  for (const Duration delay : {0us, 60us, 1500us, 500'000us}) {
    Writer& writer = here.add_writer({.durable = true});
    std::array others{&connect(writer, there.add_reader()), &connect(writer, there.add_reader())};
    write(writer, 600, 1000);
    writer.write(20'000);
    ASSERT_TRUE(await_acknowledgment(writer));
    writer.history.remove(writer.history.oldest());
    Reader& reader = there.add_reader({.reliable = false, .durable = true});
    writer.protocol.add_reader(reader.description(), network.now());
    network.run_for(delay);
    Inbox& inbox = reader.add(writer);
    for (int count = 0; count < 20; ++count) {
      writer.write(32);
      network.run_for(70us);
    }
    network.run_for(1s);
    EXPECT_EQ(inbox.sequences, numbers(2, 621)) << delay.count();
    EXPECT_EQ(inbox.lost_count, 0U);
    for (const Inbox* const other : others) EXPECT_EQ(other->sequences, numbers(1, 621));
  }
}

TEST_F(Losses, ABestEffortDurableReaderThatIsNeverAnsweredTakesWhatCame) {
  Writer& writer = here.add_writer({.durable = true});
  Reader& reader = there.add_reader({.reliable = false, .durable = true});
  writer.protocol.add_reader(reader.description(), network.now());
  write(writer, 3, 32);
  network.run_for(1ms);
  network.block(there.host, here.host);
  Inbox& inbox = reader.add(writer);
  write(writer, 9, 32);
  network.run_for(5s);
  EXPECT_EQ(inbox.sequences, numbers(4, 12));
  EXPECT_EQ(there.next_deadline(), never);
}

TEST_F(Losses, AReaderThatAloneGaveUpGetsAllThatItHadNotAcknowledged) {
  Writer& writer = here.add_writer();
  Reader& reader = there.add_reader();
  Inbox& before = connect(writer, reader);
  network.block(there.host, here.host);
  write(writer, 5, 32);
  network.run_for(1ms);
  RemoteWriter again = reader.describe(writer);
  again.lost_from = reader.protocol.remove_writer(writer.guid());
  again.resume_after = before.last.sequence;
  network.heal();
  write(writer, 300, 32);
  EXPECT_FALSE(await_acknowledgment(writer, 1s));
  Inbox& after = reader.add(again);
  ASSERT_TRUE(await_acknowledgment(writer));
  EXPECT_EQ(before.sequences, numbers(1, 5));
  EXPECT_EQ(after.sequences, numbers(6, 305));
  EXPECT_EQ(before.lost_count + after.lost_count, 0U);
}

TEST_F(Losses, AnOutageIsCountedOnceButATimeApartByChoiceIsNot) {
  for (const bool reliable : {true, false}) {
    for (const bool orderly : {true, false}) {
      Writer& writer = here.add_writer();
      Reader& reader = there.add_reader({.reliable = reliable});
      Inbox& before = connect(writer, reader);
      before.capacity = reliable ? 3 : 5;
      write(writer, 5, 32);
      network.run_for(1ms);
      RemoteWriter again = reader.describe(writer);
      const SequenceNumber next = reader.protocol.remove_writer(writer.guid());
      again.lost_from = orderly ? 0 : next;
      again.resume_after = before.last.sequence;
      writer.protocol.remove_reader(reader.guid());
      write(writer, 10, 32);
      Inbox& after = reader.add(again);
      writer.protocol.add_reader(reader.description(), network.now());
      writer.write(32);
      network.run_for(1s);
      EXPECT_EQ(before.lost_count, reliable ? 2U : 0U);
      EXPECT_EQ(after.sequences, numbers(16, 16));
      EXPECT_EQ(after.lost_count, orderly ? 0U : 10U);
    }
  }
}

}  // namespace
}  // namespace gannet::simulation
