// What a reader holds follows from what arrived and when, not from when it looked.
#include <set>

#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

using dds::core::LENGTH_UNLIMITED;

DataReaderQos latest_reader() { return DataReaderQos() << Reliability::Reliable(); }

TEST_P(Behaviour, TheLaterOfTwoWritersValuesStays) {
  Writer first = writer();
  Writer second = writer();
  Readers all = readers(latest_reader());
  match(first, all);
  match(second, all);
  first.write({.id = 1, .value = 1});
  second.write({.id = 2, .value = 1});
  second.write({.id = 1, .value = 2});
  first.write({.id = 2, .value = 2});
  settle(first);
  settle(second);
  for (Reader& reader : all) EXPECT_EQ(describe(reader.take()), "1=2 2=2");
}

TEST_P(Behaviour, AFullReaderServesItsWritersInTurn) {
  std::array writers{writer(), writer(), writer()};
  Readers all = readers(lossless_reader() << ResourceLimits(6, LENGTH_UNLIMITED, 6));
  for (std::int32_t id = 0; id < 3; ++id) {
    match(writers.at(id), all);
    for (std::int32_t value = 0; value < 100; ++value) {
      writers.at(id).write({.id = id, .value = value});
    }
  }
  for (Reader& reader : all) {
    ASSERT_EVENTUALLY(reader.sample_rejected_status().total_count() >= 3);
    reader.take();
    std::multiset<std::int32_t> ids;
    for (const auto& sample : reader.take()) ids.insert(sample.data().id);
    EXPECT_EQ(ids, (std::multiset<std::int32_t>{0, 0, 1, 1, 2, 2}));
    reader.close();
  }
}

TEST_P(Behaviour, AKeyBeyondTheLimitIsRejectedAndTheOthersStayCurrent) {
  Writer out = writer();
  for (DataReaderQos qos : {latest_reader(), lossless_reader()}) {
    Readers all = readers(qos << ResourceLimits(LENGTH_UNLIMITED, 2, LENGTH_UNLIMITED));
    match(out, all);
    for (const std::int32_t id : {1, 2, 3}) out.write({.id = id, .value = 1});
    settle(out);
    for (Reader& reader : all) EXPECT_EQ(describe(reader.take()), "1=1 2=1");
    out.write({.id = 1, .value = 2});
    for (Reader& reader : all) {
      EXPECT_EQ(take(reader, 1), "1=2");
      EXPECT_EQ(reader.sample_rejected_status().total_count(), 1);
    }
  }
}

TEST_P(Behaviour, AQueryOnKeysAloneShowsTheEndOfAnInstance) {
  Writer out = writer();
  Readers all = readers();
  match(out, all);
  for (const std::int32_t id : {1, 2}) out.dispose_instance(Reading{.id = id});
  settle(out);
  for (Reader& reader : all) {
    EXPECT_EQ(describe(reader.select().content(dds::sub::Query(reader, "value = 0")).read()), "");
    EXPECT_EQ(describe(reader.select().content(dds::sub::Query(reader, "id = 2")).take()),
              "2=disposed");
  }
}

TEST_P(Behaviour, TheTimeFilterHoldsBetweenWritersWhoseClocksDiffer) {
  Writer first = writer();
  Writer second = writer();
  Readers all = readers(lossless_reader() << TimeBasedFilter(1h));
  match(first, all);
  match(second, all);
  for (std::int32_t value = 0; value < 6; ++value) {
    (value % 2 == 0 ? first : second).write({.id = 1, .value = value}, Time(value % 2 * 10'000, 0));
    settle(value % 2 == 0 ? first : second);  // two writers' samples have no order otherwise
  }
  for (Reader& reader : all) EXPECT_EQ(describe(reader.take()), "1=0");
}

TEST_P(Behaviour, WritesThatAFilterDropsAssertLiveliness) {
  Writer out = writer(lossless_writer() << Liveliness::ManualByTopic(50ms));
  for (const DomainParticipant& receiver : receivers) {
    const dds::topic::ContentFilteredTopic<Reading> none(Topic<Reading>(receiver, "topic"), "none",
                                                         dds::topic::Filter("value < 0"));
    Reader reader(Subscriber(receiver), none, lossless_reader());
    match(out, reader);
    ASSERT_EVENTUALLY(reader.liveliness_changed_status().not_alive_count() == 1);
    ASSERT_TRUE(eventually([&] {
      out.write({.id = 1, .value = 1});
      return reader.liveliness_changed_status().alive_count() == 1;
    }));
  }
}

TEST_P(Behaviour, AWriteThatFailsHasSentAndRegisteredNothing) {
  const ResourceLimits two(2, LENGTH_UNLIMITED, 2);
  Writer out = writer(lossless_writer() << Reliability::Reliable(50ms) << two);
  Readers all = readers(lossless_reader() << two);
  match(out, all);
  std::int32_t id = 0;
  while (id < 100 && out.try_write({.id = id}) == gannet::Error::none) ++id;
  ASSERT_LT(id, 100);
  EXPECT_TRUE(out.lookup_instance({.id = id}).is_nil());
  std::vector<std::int32_t> next(all.size());
  for (const std::int32_t last : {id - 1, 1000}) {
    if (last == 1000) ASSERT_EVENTUALLY(out.try_write({.id = last}) == gannet::Error::none);
    for (std::size_t side = 0; side < all.size(); ++side) {
      ASSERT_TRUE(eventually([&] {
        for (const auto& sample : all[side].take()) {
          EXPECT_NE(sample.data().id, id);
          next[side] = std::max(next[side], sample.data().id);
        }
        return next[side] == last;
      }));
    }
  }
}

TEST_P(Behaviour, AWriterThatNeverBlocksGoesOnWhenItsReadersHaveRoom) {
  const ResourceLimits eight(8, LENGTH_UNLIMITED, 8);
  Writer out = writer(lossless_writer() << Reliability::Reliable(0ms) << eight);
  Readers all = readers(lossless_reader() << eight);
  match(out, all);
  for (std::int32_t value = 0; value < 16; ++value) {
    ASSERT_EVENTUALLY(out.try_write({.id = 1, .value = value}) == gannet::Error::none);
  }
}

// A debit and a credit in one set of a publisher's.
struct Transfer {
  Transfer(const DomainParticipant& bank, const DomainParticipant& audit)
      : publisher(bank, PublisherQos() << Presentation::GroupAccessScope(true, false)),
        subscriber(audit, SubscriberQos() << Presentation::GroupAccessScope(true, false)) {
    const DataWriterQos qos = lossless_writer() << WriterDataLifecycle(false);
    for (const char* const name : {"debit", "credit"}) {
      writers.emplace_back(publisher, Topic<Reading>(bank, name), qos);
      readers.emplace_back(subscriber, Topic<Reading>(audit, name), lossless_reader());
    }
  }

  // Of both readers: the samples taken, and those lost.
  std::pair<int, int> outcome() {
    const dds::sub::CoherentAccess access(subscriber);
    int lost = 0;
    for (Reader& reader : readers) {
      for (const auto& sample : reader.take()) taken += sample.info().valid();
      lost += reader.sample_lost_status().total_count();
    }
    return {taken, lost};
  }

  Publisher publisher;
  Subscriber subscriber;
  std::vector<Writer> writers;
  Readers readers;
  int taken = 0;
};

TEST_P(Behaviour, ASetThatLosesAWriterIsLostWholeAndCounted) {
  Transfer transfer(sender, receivers.back());
  for (const int side : {0, 1}) match(transfer.writers[side], transfer.readers[side]);
  {
    const dds::pub::CoherentSet set(transfer.publisher);
    for (Writer& each : transfer.writers) each.write({.id = 1});
    transfer.writers[1].close();
  }
  ASSERT_EVENTUALLY(transfer.outcome() == std::pair(0, 2));
  {
    const dds::pub::CoherentSet set(transfer.publisher);
    transfer.writers[0].write({.id = 1});
  }
  ASSERT_EVENTUALLY(transfer.outcome() == std::pair(1, 2));
}

TEST_P(Behaviour, AWholeSetOutlivesItsPublisher) {
  Transfer transfer(sender, receivers.back());
  for (const int side : {0, 1}) match(transfer.writers[side], transfer.readers[side]);
  {
    const dds::sub::CoherentAccess access(transfer.subscriber);  // which keeps the set waiting
    {
      const dds::pub::CoherentSet set(transfer.publisher);
      for (Writer& each : transfer.writers) each.write({.id = 1});
    }
    transfer.publisher.close();
    for (Reader& reader : transfer.readers) ASSERT_EVENTUALLY(matched_publications(reader).empty());
  }
  ASSERT_EVENTUALLY(transfer.outcome() == std::pair(2, 0));
}

TEST_P(Behaviour, AnUnsharedReaderGetsAllThroughItsOwnCalls) {
  Writer out = writer();
  for (const DomainParticipant& receiver : receivers) {
    Reader reader(Subscriber(receiver), Topic<Reading>(receiver, "topic"),
                  lossless_reader() << gannet::policy::Unshared::Enabled());
    match(out, reader);
    const std::jthread sending([&] {
      for (std::int32_t value = 0; value < 2000; ++value) out.write({.id = 1, .value = value});
    });
    WaitSet arrivals;
    arrivals += dds::sub::cond::ReadCondition(reader, DataState::any());
    for (std::int32_t next = 0; next < 2000;) {
      arrivals.wait(patience);
      for (const auto& sample : reader.take()) ASSERT_EQ(sample.data().value, next++);
    }
  }
}

}  // namespace
}  // namespace behaviour
