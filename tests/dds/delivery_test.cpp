// RELIABILITY, HISTORY, RESOURCE_LIMITS, DURABILITY and PRESENTATION, and the ways to write.
#include <atomic>
#include <numeric>

#include "tests/dds/fixture.hpp"

namespace behaviour {

TEST_P(Behaviour, ASampleArrivesWithItsInformationByTheExpectedRoute) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  out.write({7, 70, "seven"}, Time(1000, 5));
  for (std::size_t side = 0; side < in.size(); ++side) {
    dds::sub::LoanedSamples<Reading> samples;
    ASSERT_EVENTUALLY(!(samples = in[side].take()).empty());
    ASSERT_EQ(samples.length(), 1U);
    EXPECT_EQ(samples[0].data(), (Reading{7, 70, "seven"}));
    const dds::sub::SampleInfo& info = samples[0].info();
    EXPECT_EQ(info.timestamp(), Time(1000, 5));
    EXPECT_EQ(info.publication_handle(), out.instance_handle());
    EXPECT_EQ(info.instance_handle(), in[side].lookup_instance({7}));
    EXPECT_EQ(info.sequence_number(), 1);
    EXPECT_EQ(in[side].connections().at(0).route, routes[side]);
    EXPECT_EQ(in[side].statistics().samples, 1U);
  }
  EXPECT_EQ(out.statistics().samples, 1U);
}

TEST_P(Behaviour, BestEffortReadersGetSamplesInOrder) {
  auto out = writer(DataWriterQos() << Reliability::BestEffort());
  auto in = readers(DataReaderQos() << History::KeepAll());
  match(out, in);
  std::int32_t next = 0;
  for (Reader& reader : in) {
    ASSERT_EVENTUALLY(out.write({1, next++}), reader.read().length() >= 5);
    std::int32_t last = -1;
    for (const auto& sample : reader.take())
      EXPECT_LT(std::exchange(last, sample.data().value), sample.data().value);
  }
}

TEST_P(Behaviour, AReliableStreamFromSeveralThreadsArrivesWholeAndInOrder) {
  constexpr std::int32_t threads = 3;
  constexpr std::int32_t each = 1000;
  auto out = writer();
  auto in = readers();
  match(out, in);
  std::vector<std::jthread> workers;
  workers.reserve(in.size() + threads);
  for (Reader& reader : in) {
    workers.emplace_back([&reader] {
      std::array<std::int32_t, threads> next{};
      ASSERT_TRUE(eventually([&] {
        for (const auto& sample : reader.take())
          EXPECT_EQ(sample.data().value, next.at(sample.data().id)++);
        return std::accumulate(next.begin(), next.end(), 0) == threads * each;
      }));
    });
  }
  for (std::int32_t id = 0; id < threads; ++id) {
    workers.emplace_back([&out, id] {
      for (std::int32_t value = 0; value < each; ++value)
        ASSERT_EQ(out.try_write({id, value}), gannet::Error::none);
    });
  }
}

TEST_P(Behaviour, SamplesOfEverySizeArrive) {
  auto out = writer<Blob>();
  auto in = readers<Blob>();
  match(out, in);
  for (const std::size_t size : {0, 1, 1400, 65'536, 1'000'000}) {
    Blob blob;
    blob.bytes.resize(size);
    for (std::size_t i = 0; i < size; i += 97) blob.bytes[i] = static_cast<std::uint8_t>(i / 97);
    out.write(blob);
    for (auto& reader : in) {
      dds::sub::LoanedSamples<Blob> samples;
      ASSERT_EVENTUALLY(!(samples = reader.take()).empty());
      EXPECT_TRUE(samples[0].data() == blob) << size;
    }
  }
}

TEST_P(Behaviour, WhatIsWrittenAfterAMatchIsReportedReachesTheReader) {
  for (int round = 0; round < 5; ++round) {
    auto in = readers();
    auto out = writer();
    const auto all_known = [&] {
      const auto known = matched_subscriptions(out);
      return std::ranges::all_of(in, [&](const Reader& reader) {
        return std::ranges::count(known, reader.instance_handle()) == 1;
      });
    };
    // Without a pause, so as to write before the readers have heard of the writer.
    const auto deadline = std::chrono::steady_clock::now() + patience.to_chrono();
    while (!all_known() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
    out.write({1, round});
    for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=" + std::to_string(round));
  }
}

TEST_P(Behaviour, KeepLastHoldsTheNewestOfEachInstance) {
  auto out = writer();
  auto in = readers(lossless_reader() << History::KeepLast(2));
  match(out, in);
  for (std::int32_t value = 0; value < 5; ++value) out << Reading{1, value} << Reading{2, value};
  settle(out);
  for (Reader& reader : in) EXPECT_EQ(describe(reader.take()), "1=3 1=4 2=3 2=4");
}

TEST_P(Behaviour, AFloodOnOneKeyLeavesTheLastValueOfAnother) {
  auto out = writer(DataWriterQos());
  auto in = readers(DataReaderQos() << Reliability::Reliable());
  match(out, in);
  out.write({1, 1});
  for (std::int32_t value = 0; value < 3000; ++value) {
    out.write({2, value});
    if (value == 1500) out.write({3, 3});
  }
  settle(out);
  for (Reader& reader : in) EXPECT_EQ(describe(reader.take()), "1=1 2=2999 3=3");
}

TEST_P(Behaviour, AFullReliableReaderHoldsTheWriterBackAndLosesNothing) {
  auto out = writer(lossless_writer() << Reliability::Reliable(20ms) << ResourceLimits(4));
  auto in = readers(lossless_reader() << ResourceLimits(3));
  match(out, in);
  std::int32_t written = 0;
  while (out.try_write({1, written}) == gannet::Error::none) ASSERT_LT(++written, 100'000);
  ASSERT_EVENTUALLY(in[0].read().length() == 3);
  try {
    while (written < 100'000) out.write({1, written}), ++written;
    FAIL() << "nothing held the writer back";
  } catch (const dds::core::TimeoutError&) {
    EXPECT_GE(out.statistics().timeouts, 2U);
  }
  EXPECT_THROW(out.wait_for_acknowledgments(10ms), dds::core::TimeoutError);
  std::vector<std::int32_t> next(in.size());
  ASSERT_TRUE(eventually([&] {
    for (std::size_t side = 0; side < in.size(); ++side) {
      for (const auto& sample : in[side].take()) EXPECT_EQ(sample.data().value, next[side]++);
    }
    return std::ranges::count(next, written) == sides();
  }));
  settle(out);
}

TEST_P(Behaviour, EachLimitRejectsWithItsReason) {
  using Reason = dds::core::status::SampleRejectedState;
  const std::pair<ResourceLimits, Reason> cases[] = {
      {ResourceLimits().max_instances(1), Reason::rejected_by_instances_limit()},
      {ResourceLimits().max_samples_per_instance(1),
       Reason::rejected_by_samples_per_instance_limit()},
      {ResourceLimits().max_samples(2), Reason::rejected_by_samples_limit()}};
  auto out = writer();
  for (const auto& [limits, reason] : cases) {
    auto in = readers(DataReaderQos() << History::KeepAll() << limits);
    match(out, in);
    for (Reader& reader : in) {
      dds::core::status::SampleRejectedStatus status;
      ASSERT_EVENTUALLY(out << Reading{1, 0} << Reading{2, 0}, reader.read(),
                        (status = reader.sample_rejected_status()).total_count() > 0);
      EXPECT_EQ(status.last_reason(), reason);
    }
  }
}

TEST_P(Behaviour, AWriterKeepsToItsInstanceLimit) {
  auto out = writer(DataWriterQos() << ResourceLimits().max_instances(2));
  out << Reading{1} << Reading{2};
  EXPECT_THROW(out.write({3}), dds::core::OutOfResourcesError);
  out.unregister_instance(Reading{1});
  EXPECT_EQ(out.try_write({3}), gannet::Error::none);
}

TEST_P(Behaviour, ALateJoinerGetsTheSameHistory) {
  for (const Durability& kind : {Durability::TransientLocal(), Durability::Persistent()}) {
    auto out = writer(lossless_writer() << kind << History::KeepLast(2));
    for (std::int32_t value = 0; value < 4; ++value) out << Reading{1, value} << Reading{2, value};
    out.write({3, 30});
    auto durable = readers(lossless_reader() << kind);
    auto fleeting = readers();
    match(out, durable);
    match(out, fleeting);
    for (Reader& reader : durable) {
      reader.wait_for_historical_data(patience);
      EXPECT_EQ(describe(reader.take()), "1=2 1=3 2=2 2=3 3=30");
    }
    out.write({4, 40});
    for (Reader& reader : fleeting) EXPECT_EQ(take(reader, 1), "4=40");
  }
}

TEST_P(Behaviour, ALateJoinerLearnsOfADisposal) {
  auto out = writer(DataWriterQos() << Durability::TransientLocal());
  out << Reading{1, 10} << Reading{2, 20};
  out.dispose_instance(Reading{1});
  for (Reader& reader : readers(lossless_reader() << Durability::TransientLocal())) {
    ASSERT_EVENTUALLY(state_of(reader, 2) == InstanceState::alive());
    ASSERT_EVENTUALLY(state_of(reader, 1) == InstanceState::not_alive_disposed());
  }
}

TEST_P(Behaviour, ACoherentSetAppearsWholeOrNotAtAll) {
  const auto presentation = Presentation::TopicAccessScope(true, true);
  auto out = writer(lossless_writer(), PublisherQos() << presentation);
  auto in = readers(lossless_reader(), SubscriberQos() << presentation);
  match(out, in);
  dds::pub::CoherentSet set(out.publisher());
  out << Reading{2, 1} << Reading{1, 2} << Reading{2, 3};
  settle(out);
  for (Reader& reader : in) EXPECT_EQ(describe(reader.read()), "");
  set.end();
  for (Reader& reader : in) {
    ASSERT_EVENTUALLY(!reader.read().empty());
    std::string order;
    for (const auto& sample : reader.take()) order += std::to_string(sample.data().value);
    EXPECT_EQ(order, "123");
  }
}

TEST_P(Behaviour, AGroupsSetSpansItsWritersAndKeepsTheirOrder) {
  const auto presentation = Presentation::GroupAccessScope(true, true);
  Publisher publisher(sender, PublisherQos() << presentation);
  std::vector<Writer> out;
  std::vector<Subscriber> subscribers;
  subscribers.reserve(receivers.size());
  Readers in;
  for (const auto& receiver : receivers)
    subscribers.emplace_back(receiver, SubscriberQos() << presentation);
  for (const char* name : {"left", "right"}) {
    out.emplace_back(publisher, Topic<Reading>(sender, name), lossless_writer());
    for (const Subscriber& subscriber : subscribers) {
      in.emplace_back(subscriber, Topic<Reading>(subscriber.participant(), name),
                      lossless_reader());
      match(out.back(), in.back());
    }
  }
  {
    const dds::pub::CoherentSet set(publisher);
    std::int32_t value = 0;
    for (const std::size_t index : {1, 0, 0, 1, 0}) out[index].write({1, ++value});
    publisher.wait_for_acknowledgments(patience);
    for (const Subscriber& subscriber : subscribers) {
      const dds::sub::CoherentAccess access(subscriber);
      Readers found;
      EXPECT_EQ(dds::sub::find<Reader>(subscriber, DataState::any(), std::back_inserter(found)),
                0U);
    }
  }
  for (const Subscriber& subscriber : subscribers) {
    std::string order;
    ASSERT_TRUE(eventually([&] {
      const dds::sub::CoherentAccess access(subscriber);
      Readers found;
      dds::sub::find<Reader>(subscriber, DataState::any(), std::back_inserter(found));
      for (Reader& reader : found) order += describe(reader.select().max_samples(1).take()) + " ";
      return !order.empty();
    }));
    EXPECT_EQ(order, "1=1 1=2 1=3 1=4 1=5 ");
  }
}

TEST_P(Behaviour, HeldBackSamplesGoOnResumeFlushOrWithinTheBudget) {
  auto out = writer(lossless_writer() << LatencyBudget(5ms) << gannet::policy::Batch(512));
  auto in = readers(lossless_reader() << LatencyBudget(Duration::infinite()));
  match(out, in);
  out.write({1, 1});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=1");
  out.qos(out.qos() << LatencyBudget(1h));
  out.write({1, 2});
  out.flush();
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=2");
  out.qos(out.qos() << LatencyBudget() << TransportPriority(46));
  {
    const dds::pub::SuspendedPublication suspended(out.publisher());
    out << Reading{1, 3} << Reading{1, 4};
  }
  for (Reader& reader : in) EXPECT_EQ(take(reader, 2), "1=3 1=4");
}

TEST(CoherentSets, WaitForASlowReaderInsteadOfOutgrowingItsLimit) {
  const auto coherent = Presentation::TopicAccessScope(true, false);
  for (const auto transport : {gannet::TransportKind::shm, gannet::TransportKind::udp}) {
    gannet::Config config = test_config(transport);
    config.max_coherent_changes = 7;
    const DomainParticipant sender(0, config);
    const DomainParticipant receiver(0, config);
    Reader in(Subscriber(receiver, SubscriberQos() << coherent), Topic<Reading>(receiver, "topic"),
              lossless_reader() << ResourceLimits(4, 2, 4));
    std::vector<Writer> out;
    for (std::int32_t id = 0; id < 2; ++id) {
      Writer& writer = out.emplace_back(Publisher(sender, PublisherQos() << coherent),
                                        Topic<Reading>(sender, "topic"), lossless_writer());
      ASSERT_EVENTUALLY(!writer.connections().empty() && in.connections().size() == out.size());
      for (std::int32_t value = 0; value < 30; value += 3) {
        const dds::pub::CoherentSet set(writer.publisher());
        writer << Reading{id, value} << Reading{id, value + 1} << Reading{id, value + 2};
      }
    }
    std::array<std::int32_t, 2> next{};
    ASSERT_TRUE(eventually([&] {
      for (const auto& sample : in.take())
        EXPECT_EQ(sample.data().value, next.at(sample.data().id)++);
      return next == std::array{30, 30};
    }));
    EXPECT_EQ(in.statistics().dropped_over_limit, 0U);
  }
}

TEST_P(Behaviour, ACoherentSetThatDoesNotFitWaitsOrIsLostWhole) {
  const auto coherent = Presentation::TopicAccessScope(true, false);
  auto out = writer(lossless_writer(), PublisherQos() << coherent);
  const auto limited = lossless_reader() << ResourceLimits(3, 9, 3);
  auto waiting = readers(limited, SubscriberQos() << coherent);
  auto dropping =
      readers(DataReaderQos(limited) << History::KeepLast(3), SubscriberQos() << coherent);
  match(out, waiting);
  match(out, dropping);
  for (const std::vector<int>& ids : {std::vector{1, 2}, {3, 4}, {5, 6, 7, 8}, {9}}) {
    const dds::pub::CoherentSet set(out.publisher());
    for (const int id : ids) out.write({id, 0});
  }
  for (Reader& reader : dropping) {
    ASSERT_EVENTUALLY(reader.read().length() == 3);
    EXPECT_EQ(describe(reader.take()), "1=0 2=0 9=0");
    EXPECT_EQ(reader.sample_lost_status().total_count(), 6);
  }
  for (Reader& reader : waiting) {
    EXPECT_EQ(take(reader, 1), "1=0 2=0");
    EXPECT_EQ(take(reader, 1), "3=0 4=0");
    EXPECT_EQ(take(reader, 1), "5=0 6=0 7=0 8=0");
    EXPECT_EQ(take(reader, 1), "9=0");
  }
}

TEST_P(Behaviour, TheRestOfAnIncompleteCoherentSetIsReportedLost) {
  const auto coherent = Presentation::TopicAccessScope(true, false);
  auto out = writer(lossless_writer() << Durability::TransientLocal() << History::KeepLast(1),
                    PublisherQos() << coherent);
  {
    const dds::pub::CoherentSet set(out.publisher());
    out << Reading{1, 1} << Reading{2, 2} << Reading{1, 3};  // the last replaces the first
  }
  out.write({3, 4});
  auto in = readers(lossless_reader() << Durability::TransientLocal(), SubscriberQos() << coherent);
  for (Reader& reader : in) {
    EXPECT_EQ(take(reader, 1), "3=4");
    EXPECT_EQ(reader.sample_lost_status().total_count_change(), 2);
    EXPECT_EQ(reader.sample_lost_status().total_count_change(), 0);
  }
}

TEST_P(Behaviour, ADirectedWriteReachesOnlyItsReader) {
  auto out = writer();
  auto chosen = readers();
  auto others = readers();
  match(out, chosen);
  match(out, others);
  for (const Reader& reader : chosen) out.write({1, 1}, {.directed_to = reader.key()});
  out.write({1, 2});
  for (Reader& reader : chosen) EXPECT_EQ(take(reader, 2), "1=1 1=2");
  for (Reader& reader : others) {
    EXPECT_EQ(take(reader, 1), "1=2");
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
  }
}

TEST_P(Behaviour, AForwardedSampleNamesItsOriginalWriter) {
  auto first = writer();
  auto forwarder = writer();
  auto in = readers();
  match(forwarder, in);
  const gannet::SampleIdentity original{first.key(), 41};
  const gannet::SampleIdentity request{first.key(), 7};
  forwarder.write({1, 1}, {.original = original, .related = request});
  for (Reader& reader : in) {
    ASSERT_EVENTUALLY(!reader.read().empty());
    const auto info = reader.take()[0].info();
    EXPECT_EQ(info.publication_handle(), forwarder.instance_handle());
    EXPECT_EQ(info.original(), original);
    EXPECT_EQ(info.related(), request);
  }
}

TEST_P(Behaviour, ASampleThatBreaksItsTypeIsRefused) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  const Reading too_long{1, 1, std::string(33, 'x')};
  EXPECT_EQ(out.try_write(too_long), gannet::Error::bad_sample);
  EXPECT_THROW(out.write(too_long), dds::core::InvalidArgumentError);
  out.write({1, 2});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=2");
}

TEST_P(Behaviour, ReadersThatAskForMulticastOrReservedMemoryGetTheirData) {
  const auto memory = gannet::policy::Memory().samples(16);
  auto out = writer(lossless_writer() << memory);
  auto in = readers(lossless_reader() << gannet::policy::Multicast::Enabled() << memory);
  EXPECT_GT(out.statistics().pool_bytes, 0U);
  match(out, in);
  out.write({1, 1});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=1");
}

}  // namespace behaviour
