// Instances, their states, and the ways to select samples.
#include <set>

#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

DataWriterQos without_autodispose() {
  return lossless_writer() << WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
}

}  // namespace

TEST_P(Behaviour, HandlesAndKeysNameEachOther) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  EXPECT_TRUE(out.lookup_instance({5}).is_nil());
  const InstanceHandle handle = out.register_instance({5});
  EXPECT_EQ(out.lookup_instance({5}), handle);
  Reading key;
  EXPECT_EQ(out.key_value(key, handle).id, 5);
  EXPECT_THROW(out.key_value(key, InstanceHandle(12345)), dds::core::InvalidArgumentError);
  EXPECT_THROW(out.write({6, 0}, handle), dds::core::PreconditionNotMetError);
  EXPECT_THROW(out.unregister_instance(InstanceHandle(12345)), dds::core::PreconditionNotMetError);
  out.unregister_instance(Reading{6});
  out.write(dds::topic::TopicInstance<Reading>(handle, {5, 50}));
  for (Reader& reader : in) {
    EXPECT_EQ(take(reader, 1), "5=50");
    EXPECT_EQ(reader.key_value(reader.lookup_instance({5})).sample().id, 5);
    EXPECT_TRUE(reader.lookup_instance({6}).is_nil());
  }
  out.dispose_instance(handle);
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "5=disposed");
}

TEST_P(Behaviour, ReadingChangesTheSampleAndViewStates) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  out.write({1, 1});
  settle(out);
  for (Reader& reader : in) {
    EXPECT_EQ(reader.read()[0].info().state(),
              DataState(SampleState::not_read(), ViewState::new_view(), InstanceState::alive()));
    EXPECT_EQ(reader.read()[0].info().state(),
              DataState(SampleState::read(), ViewState::not_new_view(), InstanceState::alive()));
  }
  out << Reading{1, 2} << Reading{2, 3};
  settle(out);
  for (Reader& reader : in) {
    EXPECT_EQ(describe(reader.select().state(DataState::new_instance()).read()), "2=3");
    EXPECT_EQ(describe(reader.select().state(DataState::new_data()).take()), "1=2");
    reader.default_filter_state(SampleState::not_read());
    EXPECT_EQ(describe(reader.take()), "");
    reader.default_filter_state(DataState::any());
    EXPECT_EQ(describe(reader.take()), "1=1 2=3");
  }
}

TEST_P(Behaviour, UnregisteringDisposesOnlyIfThePolicySaysSo) {
  auto disposing = writer();
  auto leaving = writer(without_autodispose());
  auto in = readers();
  match(disposing, in);
  match(leaving, in);
  disposing << Reading{1, 1} << Reading{3, 3};
  leaving << Reading{2, 2} << Reading{4, 4};
  for (Reader& reader : in) EXPECT_EQ(take(reader, 4), "1=1 2=2 3=3 4=4");
  disposing.unregister_instance(Reading{1});
  leaving.unregister_instance(Reading{2});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 2), "1=disposed 2=no_writers");
  disposing.close();
  leaving.close();
  for (Reader& reader : in) EXPECT_EQ(take(reader, 2), "3=disposed 4=no_writers");
}

TEST_P(Behaviour, AnInstanceLivesWhileAnyWriterHasIt) {
  auto first = writer(without_autodispose());
  auto second = writer(without_autodispose());
  auto in = readers();
  for (Writer* out : {&first, &second}) {
    match(*out, in);
    out->write({1, 1});
    settle(*out);
  }
  first.unregister_instance(Reading{1});
  settle(first);
  for (Reader& reader : in) EXPECT_EQ(state_of(reader, 1), InstanceState::alive());
  second.unregister_instance(Reading{1});
  settle(second);
  for (Reader& reader : in) EXPECT_EQ(state_of(reader, 1), InstanceState::not_alive_no_writers());
}

TEST_P(Behaviour, RebirthsAreCountedAndRanked) {
  auto out = writer(without_autodispose());
  auto in = readers();
  match(out, in);
  out.write({1, 0});
  out.dispose_instance(Reading{1}).write({1, 1});
  out.unregister_instance(Reading{1}).write({1, 2});
  settle(out);
  for (Reader& reader : in) {
    const auto oldest = reader.select().max_samples(1).read()[0].info();
    EXPECT_EQ(oldest.rank(), dds::sub::Rank(0, 0, 2));
    const auto samples = reader.take();
    std::int32_t following = static_cast<std::int32_t>(samples.length());
    std::string counts;
    for (const auto& sample : samples) {
      const auto info = sample.info();
      EXPECT_EQ(info.rank().sample(), --following);
      if (!info.valid()) continue;
      EXPECT_EQ(info.rank().generation(), 2 - sample.data().value);
      counts += std::to_string(info.generation_count().disposed()) +
                std::to_string(info.generation_count().no_writers()) + " ";
    }
    EXPECT_EQ(counts, "00 10 11 ");
  }
  out.dispose_instance(Reading{1}).write({1, 3});
  settle(out);
  for (Reader& reader : in)
    EXPECT_EQ(reader.take()[0].info().state().view_state(), ViewState::new_view());
}

TEST_P(Behaviour, EndedInstancesDoNotAccumulate) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  for (std::int32_t id = 0; id < 600; ++id) {
    out.write({id, 0});
    out.dispose_instance(Reading{id}).unregister_instance(Reading{id});
    for (Reader& reader : in) reader.take();
  }
  settle(out);
  for (Reader& reader : in) {
    reader.take();
    EXPECT_EQ(reader.statistics().instances, 0U);
    EXPECT_EQ(reader.statistics().history_samples, 0U);
  }
  ASSERT_EVENTUALLY(out.statistics().instances == 0 && out.statistics().history_samples == 0);
}

TEST_P(Behaviour, AmongManyInstancesTheLatestIsKnownAtOnceAndEndsWithItsWriter) {
  constexpr std::int32_t many = 4500;
  auto out = writer();
  auto in = readers();
  match(out, in);
  const auto count_taken = [](Reader& reader, const InstanceState& state, std::int32_t wanted) {
    return eventually([&] {
      wanted -= static_cast<std::int32_t>(reader.select().state(state).take().length());
      return wanted == 0;
    });
  };
  for (std::int32_t id = 0; id < many; ++id) {
    out.write({id, 0});
    if (id % 100 != 99) continue;
    for (Reader& reader : in) ASSERT_TRUE(count_taken(reader, InstanceState::alive(), 100));
  }
  EXPECT_FALSE(out.lookup_instance({many - 1}).is_nil());
  out.write({many, 0});
  EXPECT_EQ(out.statistics().instances, many + 1U);
  out.write({many + 1, 0});
  out.unregister_instance(Reading{many + 1});
  EXPECT_TRUE(out.lookup_instance({many + 1}).is_nil());
  out.write({many + 2, 0});
  out.close();
  for (Reader& reader : in)
    EXPECT_TRUE(count_taken(reader, InstanceState::not_alive_disposed(), many + 3));
}

TEST_P(Behaviour, EndedInstancesArePurgedAfterTheirDelay) {
  auto out = writer(without_autodispose());
  auto disposed = readers(lossless_reader() << ReaderDataLifecycle::AutoPurgeDisposedSamples(5ms));
  auto abandoned = readers(lossless_reader() << ReaderDataLifecycle::AutoPurgeNoWriterSamples(5ms));
  match(out, disposed);
  match(out, abandoned);
  out << Reading{1, 1} << Reading{2, 2} << Reading{3, 3};
  out.dispose_instance(Reading{1}).unregister_instance(Reading{2});
  settle(out);
  for (Reader& reader : disposed) {
    ASSERT_EVENTUALLY(state_of(reader, 1) == InstanceState());
    EXPECT_EQ(state_of(reader, 2), InstanceState::not_alive_no_writers());
  }
  for (Reader& reader : abandoned) {
    ASSERT_EVENTUALLY(state_of(reader, 2) == InstanceState());
    EXPECT_EQ(state_of(reader, 1), InstanceState::not_alive_disposed());
    EXPECT_EQ(state_of(reader, 3), InstanceState::alive());
  }
}

TEST_P(Behaviour, SelectorsStreamsAndIteratorsPickSamples) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  const std::vector<Reading> written{{1, 1}, {2, 2}, {1, 3}, {3, 4}};
  out.write(written.begin(), written.end());
  settle(out);
  for (Reader& reader : in) {
    const InstanceHandle one = reader.lookup_instance({1});
    EXPECT_EQ(describe(reader.select().instance(one).read()), "1=1 1=3");

    std::set<std::string> instances;
    InstanceHandle previous;
    dds::sub::LoanedSamples<Reading> samples;
    while (!(samples = reader.select().next_instance(previous).read()).empty()) {
      ASSERT_TRUE(instances.insert(describe(samples)).second);
      previous = samples[0].info().instance_handle();
    }
    EXPECT_EQ(instances, (std::set<std::string>{"1=1 1=3", "2=2", "3=4"}));

    reader >> samples;
    EXPECT_EQ(samples.end() - samples.begin(), 4);
    reader >> dds::sub::take >> dds::sub::instance(one) >> dds::sub::max_samples(1) >> samples;
    EXPECT_EQ(describe(samples), "1=1");

    std::vector<dds::sub::Sample<Reading>> copies(2);
    EXPECT_EQ(reader.take(copies.begin(), 2), 2U);
    EXPECT_EQ(reader.take(std::back_inserter(copies)), 1U);
    EXPECT_EQ(copies[0].data().value + copies[1].data().value + copies[2].data().value, 9);
    EXPECT_TRUE(reader.try_take()->empty());
  }
}

TEST_P(Behaviour, AKeylessTopicIsOneInstance) {
  auto out = writer<Counter>();
  auto in = readers<Counter>(DataReaderQos() << Reliability::Reliable());
  match(out, in);
  out << Counter{1} << Counter{2};
  settle(out);
  for (auto& reader : in) {
    const auto samples = reader.take();
    ASSERT_EQ(samples.length(), 1U);
    EXPECT_EQ(samples[0].data().value, 2);
  }
  out.close();
  for (auto& reader : in)
    ASSERT_EVENTUALLY(!reader.select().state(InstanceState::not_alive_mask()).take().empty());
}

TEST_P(Behaviour, TheNilHandleNamesNothing) {
  using dds::core::InvalidArgumentError;
  using dds::core::PreconditionNotMetError;
  const InstanceHandle nil;
  auto out = writer();
  auto in = readers();
  match(out, in);
  out << Reading{1, 10} << Reading{2, 20};
  EXPECT_THROW(out.dispose_instance(nil), PreconditionNotMetError);
  EXPECT_THROW(out.unregister_instance(nil), PreconditionNotMetError);
  Reading key;
  EXPECT_THROW(out.key_value(key, nil), InvalidArgumentError);
  EXPECT_THROW(out.write(Reading{3, 30}, {.directed_to = dds::topic::BuiltinTopicKey()}),
               InvalidArgumentError);
  EXPECT_THROW(matched_subscription_data(out, nil), InvalidArgumentError);
  EXPECT_THROW(ignore(sender, nil), InvalidArgumentError);
  EXPECT_THROW(discovered_participant_data(sender, nil), PreconditionNotMetError);
  EXPECT_FALSE(sender.contains_entity(nil));
  settle(out);
  for (Reader& reader : in) {
    ASSERT_EQ(reader.lookup_instance(Reading{7}), nil);
    EXPECT_TRUE(reader.select().instance(nil).take().empty());
    EXPECT_TRUE(reader.select().instance(nil).take_views().empty());
    dds::sub::LoanedSamples<Reading> samples;
    reader >> dds::sub::take >> dds::sub::instance(nil) >> samples;
    EXPECT_TRUE(samples.empty());
    EXPECT_THROW(reader.key_value(nil), InvalidArgumentError);
    EXPECT_THROW(matched_publication_data(reader, nil), InvalidArgumentError);
    EXPECT_EQ(reader.select().next_instance(nil).read().size(), 1U);
    EXPECT_EQ(take(reader, 2), "1=10 2=20");
  }
}

}  // namespace behaviour
