// What `gannet keep` holds of an application's writers, under each policy that bears on it.
#include <unistd.h>

#include <filesystem>
#include <numeric>

#include "behaviour.hpp"
#include "dds/dds.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {
namespace {

namespace qos = dds::core::policy;
using namespace std::chrono_literals;
using behaviour::Reading;
using dds::pub::qos::DataWriterQos;

class Keep : public ::testing::Test {
 protected:
  using Writer = dds::pub::DataWriter<Reading>;
  using Reader = dds::sub::DataReader<Reading>;
  using Values = std::vector<int>;

  static Config own_domain() {
    Config config = Config::from_environment();
    config.domain_tag = std::to_string(getpid());
    return config;
  }

  // Kills the one that runs.
  void start_service(const std::string& flags = "") {
    service.reset();
    service.emplace(
        command(GANNET_PROGRAM, "keep --store kept.db " + flags),
        ProcessOptions{{"GANNET_DOMAIN_TAG=" + own_domain().domain_tag, "LD_PRELOAD=" FAILING_SYNC},
                       scratch.path("")});
    ASSERT_TRUE(service->wait_for_line("ready")) << service->errors();
  }

  void renew_participant(const Config& config) {
    participant = dds::domain::DomainParticipant(0, config);
    topic = dds::topic::Topic<Reading>(participant, "kept");
  }

  static qos::DurabilityService keeping(int depth, int max_samples = dds::core::LENGTH_UNLIMITED) {
    return qos::DurabilityService()
        .history_kind(depth == 0 ? qos::HistoryKind::KEEP_ALL : qos::HistoryKind::KEEP_LAST)
        .history_depth(std::max(depth, 1))
        .max_samples(max_samples);
  }

  static DataWriterQos lasting() {
    return DataWriterQos() << qos::Durability::Persistent() << qos::History::KeepAll() << keeping(0)
                           << qos::WriterDataLifecycle::ManuallyDisposeUnregisteredInstances();
  }

  static DataWriterQos owning(int strength) {
    return lasting() << qos::Ownership::Exclusive() << qos::OwnershipStrength(strength);
  }

  // This participant's readers ignore it, so all that they get comes from the service.
  Writer open_writer(const DataWriterQos& policies, const std::string& partition = "") {
    Writer writer(dds::pub::Publisher(participant, dds::pub::qos::PublisherQos()
                                                       << qos::Partition(partition)),
                  topic, policies);
    dds::sub::ignore(participant, writer.instance_handle());
    EXPECT_TRUE(soon([&] { return !writer.connections().empty(); }));
    return writer;
  }

  Reader open_reader(const qos::Ownership& ownership = qos::Ownership::Shared(),
                     const std::string& partition = "") {
    return {dds::sub::Subscriber(participant, dds::sub::qos::SubscriberQos()
                                                  << qos::Partition(partition)),
            topic,
            dds::sub::qos::DataReaderQos()
                << qos::Durability::Transient() << qos::History::KeepAll()
                << qos::Reliability::Reliable() << ownership};
  }

  static void store(Writer& writer, int value, int id = 0) {
    writer.write(Reading{.id = id, .value = value});
    writer.wait_for_acknowledgments(patience);
  }

  // All that is served up to the value `last`, as it is taken.
  static Values served_in_order(Reader reader, int last) {
    Values values;
    soon([&] {
      for (const auto& sample : reader.take()) {
        if (sample.info().valid()) values.push_back(sample.data().value);
      }
      return std::ranges::count(values, last) != 0;
    });
    return values;
  }

  // The same in ascending order.
  static Values served(const Reader& reader, int last) {
    Values values = served_in_order(reader, last);
    std::ranges::sort(values);
    return values;
  }

  // Once it has the history of that many of the service's writers: each instance's last value, or
  // `disposed`.
  static constexpr int disposed = -1;
  static std::map<int, int> last_values(Reader reader, int writers) {
    EXPECT_TRUE(
        soon([&] { return reader.subscription_matched_status().current_count() == writers; }));
    reader.wait_for_historical_data(patience);
    std::map<int, int> values;
    for (const auto& sample : reader.take()) {
      Reading key;
      reader.key_value(key, sample.info().instance_handle());
      const bool gone = sample.info().state().instance_state() ==
                        dds::sub::status::InstanceState::not_alive_disposed();
      if (gone || sample.info().valid()) values[key.id] = gone ? disposed : sample.data().value;
    }
    return values;
  }

  Values served_exclusively(int last) {
    return served(open_reader(qos::Ownership::Exclusive()), last);
  }

  // For a change of owner that the service learns of in its own time.
  bool takes_over(Writer& writer) {
    Reader reader = open_reader(qos::Ownership::Exclusive());
    return soon([&] {
      store(writer, 100);
      for (const auto& sample : reader.take()) {
        if (sample.info().valid() && sample.data().value == 100) return true;
      }
      return false;
    });
  }

  const Scratch scratch;
  std::optional<Process> service;
  dds::domain::DomainParticipant participant{0, own_domain()};
  dds::topic::Topic<Reading> topic{participant, "kept"};
};

TEST_F(Keep, TheStrongestWriterOwnsAnInstanceUntilItUnregisters) {
  start_service();
  Writer weak = open_writer(owning(1));
  Writer strong = open_writer(owning(2));
  store(weak, 1);
  store(strong, 2);
  store(weak, 3);
  store(weak, 4, 1);
  strong.unregister_instance(Reading{});
  strong.wait_for_acknowledgments(patience);
  store(weak, 5);
  EXPECT_EQ(served_exclusively(5), (Values{1, 2, 4, 5}));
}

TEST_F(Keep, OfEqualStrengthsItPicksTheWriterThatReadersPick) {
  start_service();
  Writer first = open_writer(owning(1));
  Writer second = open_writer(owning(1));
  store(second, 1);
  store(first, 2);
  store(second, 3);
  store(first, 4);
  EXPECT_EQ(served_exclusively(4), (Values{1, 2, 4}));
}

TEST_F(Keep, WhatAnOwnerOverruledStaysOutAfterARestart) {
  start_service();
  Writer weak = open_writer(owning(1));
  Writer strong = open_writer(owning(2));
  store(strong, 1);
  store(weak, 2);
  weak.dispose_instance(Reading{});
  weak.wait_for_acknowledgments(patience);
  strong.close();
  start_service();
  weak.write(Reading{.value = 3});
  EXPECT_EQ(served_exclusively(3), (Values{1, 3}));
}

TEST_F(Keep, AnOwnerThatClosesGivesWay) {
  start_service();
  Writer weak = open_writer(owning(1));
  Writer strong = open_writer(owning(2));
  store(strong, 1);
  strong.close();
  EXPECT_TRUE(takes_over(weak));
}

TEST_F(Keep, AnOwnerThatMissesItsDeadlineGivesWay) {
  start_service();
  Writer weak = open_writer(owning(1) << qos::Deadline(50ms));
  Writer strong = open_writer(owning(2) << qos::Deadline(50ms));
  store(strong, 1);
  EXPECT_TRUE(takes_over(weak));
}

TEST_F(Keep, AnOwnerThatLosesItsLivelinessGivesWay) {
  start_service();
  Writer weak = open_writer(owning(1) << qos::Liveliness::ManualByTopic(200ms));
  Writer strong = open_writer(owning(2) << qos::Liveliness::ManualByTopic(200ms));
  store(strong, 1);
  EXPECT_TRUE(takes_over(weak));
}

TEST_F(Keep, BySourceTimestampALateSampleIsLeftOutAlsoAfterARestart) {
  start_service();
  const DataWriterQos by_source = lasting() << qos::DestinationOrder::SourceTimestamp();
  const auto store_at = [](Writer& writer, int second, int value, int id = 0) {
    writer.write(Reading{.id = id, .value = value}, dds::core::Time(second, 0));
    writer.wait_for_acknowledgments(patience);
  };
  Writer first = open_writer(by_source);
  Writer second = open_writer(by_source);
  store_at(first, 20, 1);
  store_at(second, 10, 2);
  store_at(second, 10, 3, 1);  // each instance has its own order
  store_at(second, 20, 4);     // a tie goes to the lower GUID
  first.close();
  second.close();

  start_service();
  Writer third = open_writer(by_source);
  store_at(third, 15, 5);
  store_at(third, 30, 6);
  EXPECT_EQ(served(open_reader(), 6), (Values{1, 3, 6}));
}

TEST_F(Keep, AtItsLimitItAcknowledgesNothingMoreAndSaysSo) {
  start_service();
  Writer writer = open_writer(lasting() << keeping(0, 2));
  store(writer, 1);
  store(writer, 2);
  writer.write(Reading{.value = 3});
  EXPECT_TRUE(
      soon([&] { return contains(service->errors(), "limits of its DURABILITY_SERVICE"); }));
  EXPECT_THROW(writer.wait_for_acknowledgments(200ms), dds::core::TimeoutError);
  EXPECT_EQ(served(open_reader(), 2), (Values{1, 2}));
}

TEST_F(Keep, ADisposedInstanceIsCleanedUpAndTheRestHasItsDepth) {
  start_service();
  Writer writer = open_writer(lasting() << keeping(2));
  store(writer, 1, 1);
  writer.dispose_instance(Reading{.id = 1});
  for (const int value : {2, 3, 4}) store(writer, value);
  writer.close();
  start_service();
  EXPECT_EQ(served(open_reader(), 4), (Values{3, 4}));
}

TEST_F(Keep, WithSyncItAcknowledgesOnlyWhatHasReachedTheDisk) {
  start_service("--sync");
  Writer writer = open_writer(lasting());
  store(writer, 1);
  scratch.write("failing", "");
  writer.write(Reading{.value = 2});
  EXPECT_TRUE(soon([&] { return contains(service->errors(), "kept.db: disk I/O error"); }));
  EXPECT_THROW(writer.wait_for_acknowledgments(200ms), dds::core::TimeoutError);
  std::filesystem::remove(scratch.path("failing"));
  writer.wait_for_acknowledgments(patience);
  writer.close();
  start_service();
  EXPECT_EQ(served(open_reader(), 2), (Values{1, 2}));
}

TEST_F(Keep, WithoutSyncItDoesNotWaitForTheDisk) {
  start_service();
  Writer writer = open_writer(lasting());
  store(writer, 1);
  scratch.write("failing", "");
  store(writer, 2);
  EXPECT_EQ(service->errors(), "");
}

using Last = std::map<int, int>;

TEST_F(Keep, AReaderOfSeveralPartitionsEndsWithTheNewestAndAReaderOfOneWithItsOwn) {
  start_service();
  Writer left = open_writer(lasting() << keeping(1), "left");
  Writer right = open_writer(lasting() << keeping(1), "right");
  store(left, 1, 1);
  store(right, 2, 1);
  store(right, 3, 2);
  store(left, 4, 2);
  left.close();
  right.close();
  const qos::Ownership shared = qos::Ownership::Shared();
  for (int start = 0; start < 2; ++start, start_service()) {
    EXPECT_EQ(last_values(open_reader(shared, "*t"), 2), (Last{{1, 2}, {2, 4}}));
    EXPECT_EQ(last_values(open_reader(shared, "left"), 1), (Last{{1, 1}, {2, 4}}));
    EXPECT_EQ(last_values(open_reader(shared, "right"), 1), (Last{{1, 2}, {2, 3}}));
  }
}

TEST_F(Keep, TheHistoriesOfSuccessiveKindsOfWriterComeWholeAndInOrder) {
  start_service();
  const DataWriterQos kinds[] = {lasting() << qos::Deadline(1h), lasting() << qos::Lifespan(1h),
                                 lasting() << qos::Durability::Transient()};
  // So that the service's writers are not made in the order of their samples.
  for (const DataWriterQos& kind : {kinds[2], kinds[1]}) {
    Writer writer = open_writer(kind);
    store(writer, 0, 1);
  }
  Values written;
  for (const DataWriterQos& kind : kinds) {
    Writer writer = open_writer(kind);
    for (int count = 0; count < 300; ++count) {
      writer.write(Reading{.value = written.emplace_back(std::ssize(written) + 1)});
    }
    writer.wait_for_acknowledgments(patience);
  }
  for (const TransportKind transport : {TransportKind::automatic, TransportKind::udp}) {
    Config config = own_domain();
    config.transport = transport;
    renew_participant(config);
    Values values = served_in_order(open_reader(), written.back());
    std::erase(values, 0);
    EXPECT_EQ(values, written);
  }
}

TEST_F(Keep, ADisposeOutlastsTheValueThatAnotherKindOfWriterLeft) {
  start_service();
  Writer first = open_writer(lasting());
  store(first, 1, 1);
  store(first, 2, 2);
  first.close();
  Writer second = open_writer(lasting() << qos::Deadline(1h));
  second.dispose_instance(Reading{.id = 1});
  second.wait_for_acknowledgments(patience);
  second.close();
  start_service();
  EXPECT_EQ(last_values(open_reader(), 2), (Last{{1, disposed}, {2, 2}}));
}

TEST_F(Keep, AnOwnersValuePrevailsOverThatOfAWeakerWriterOfAnotherKind) {
  start_service();
  Writer strong = open_writer(owning(2));
  Writer weak = open_writer(owning(1) << qos::Deadline(1h));
  store(strong, 1, 1);
  store(weak, 2, 1);
  store(weak, 3, 2);
  store(strong, 4, 2);
  store(strong, 5, 3);
  strong.unregister_instance(Reading{.id = 3});
  strong.wait_for_acknowledgments(patience);
  store(weak, 6, 3);
  strong.close();
  weak.close();
  start_service();
  EXPECT_EQ(last_values(open_reader(qos::Ownership::Exclusive()), 2),
            (Last{{1, 1}, {2, 4}, {3, 6}}));
}

TEST_F(Keep, ItFollowsAWriterIntoAnotherPartition) {
  start_service();
  Writer writer = open_writer(lasting() << keeping(1), "left");
  store(writer, 1);
  dds::pub::Publisher publisher = writer.publisher();
  publisher.qos(dds::pub::qos::PublisherQos() << qos::Partition("right"));
  store(writer, 2);
  writer.close();
  EXPECT_EQ(last_values(open_reader(qos::Ownership::Shared(), "right"), 1), (Last{{0, 2}}));
}

TEST_F(Keep, AReaderOfBothTheWriterAndTheServiceGetsEachSampleOnceAndTheNewestLast) {
  start_service();
  // Whichever the reader hears first, in one of the two the other has the longer history.
  Writer shallow(dds::pub::Publisher(participant), topic, lasting() << qos::History::KeepLast(1));
  for (const int value : {1, 2, 3}) store(shallow, value);
  for (const int writers : {2, 4}) {
    std::optional<Writer> deep;
    if (writers == 4) {
      deep.emplace(dds::pub::Publisher(participant), topic, lasting() << keeping(1));
      for (const int value : {4, 5, 6}) store(*deep, value, 1);
    }
    const dds::domain::DomainParticipant other(0, own_domain());
    Reader reader(dds::sub::Subscriber(other), dds::topic::Topic<Reading>(other, "kept"),
                  open_reader().qos());
    ASSERT_TRUE(
        soon([&] { return reader.subscription_matched_status().current_count() == writers; }));
    reader.wait_for_historical_data(patience);
    std::map<int, Values> values;
    for (const auto& sample : reader.take())
      values[sample.data().id].push_back(sample.data().value);
    EXPECT_EQ(values[0], (Values{1, 2, 3}));
    EXPECT_EQ(values[1], (deep ? Values{4, 5, 6} : Values{}));
  }
}

TEST_F(Keep, AVolatileReaderGetsNoSampleTwice) {
  start_service();
  Reader reader(dds::sub::Subscriber(participant), topic,
                open_reader().qos() << qos::Durability::Volatile());
  Writer first(dds::pub::Publisher(participant), topic, lasting());
  Writer unheard = open_writer(lasting());
  store(first, 1);
  ASSERT_TRUE(soon([&] { return reader.subscription_matched_status().current_count() == 2; }));
  store(first, 2);
  EXPECT_EQ(served(open_reader(), 2), (Values{1, 2}));
  Values values;
  ASSERT_TRUE(soon([&] {
    store(first, 3);
    store(unheard, 4);
    for (const auto& sample : reader.take()) values.push_back(sample.data().value);
    return std::ranges::count(values, 4) != 0;
  }));
  EXPECT_EQ(std::ranges::count(values, 2), 1);
  EXPECT_LE(std::ranges::count(values, 3), static_cast<int>(first.statistics().samples) - 2);
}

TEST_F(Keep, ClosingAWriterErasesNothingButAnExplicitEndDoes) {
  start_service();
  Writer writer = open_writer(DataWriterQos() << qos::Durability::Persistent());
  for (const int id : {1, 2, 3}) store(writer, id, id);
  writer.dispose_instance(Reading{.id = 1});
  writer.unregister_instance(Reading{.id = 2});  // which by default disposes
  writer.close();
  start_service();
  EXPECT_EQ(last_values(open_reader(), 1), (Last{{3, 3}}));
}

TEST_F(Keep, WithoutAServiceNothingCountsAsAcknowledged) {
  start_service("another");
  Reader reader = open_reader();
  Writer writer(dds::pub::Publisher(participant), topic, lasting());
  writer.wait_for_acknowledgments(0s);
  writer.write(Reading{.value = 1});
  EXPECT_EQ(served(reader, 1), Values{1});
  try {
    writer.wait_for_acknowledgments(200ms);
    ADD_FAILURE() << "it was acknowledged";
  } catch (const dds::core::TimeoutError& error) {
    EXPECT_TRUE(contains(error.what(), "gannet keep"));
  }
  start_service("k*");
  writer.wait_for_acknowledgments(patience);

  // What the service had stays acknowledged, and its death acknowledges nothing.
  service.reset();
  ASSERT_TRUE(soon([&] { return writer.connections().size() == 1; }));
  writer.wait_for_acknowledgments(patience);
  writer.write(Reading{.value = 2});
  EXPECT_THROW(writer.wait_for_acknowledgments(200ms), dds::core::TimeoutError);
}

TEST_F(Keep, WhatWasUnregisteredBeforeTheServiceMatchedIsKept) {
  start_service();
  Writer writer(dds::pub::Publisher(participant), topic, lasting());
  writer.write(Reading{.value = 1});
  writer.unregister_instance(Reading{});
  writer.wait_for_acknowledgments(patience);
  writer.close();
  EXPECT_EQ(served(open_reader(), 1), Values{1});
}

TEST_F(Keep, ABestEffortWriterThatClosesAtOnceIsKept) {
  start_service();
  const DataWriterQos best_effort = lasting() << qos::Reliability::BestEffort();
  for (int id = 1; id <= 10; ++id) {
    Writer writer(dds::pub::Publisher(participant), topic, best_effort);
    writer.write(Reading{.id = id, .value = id});
    writer.close();
  }
  EXPECT_EQ(served(open_reader(), 10).size(), 10U);
}

TEST_F(Keep, NoneOfAHundredShortLivedProgramsLosesItsSample) {
  start_service();
  Values ids(100);
  std::iota(ids.begin(), ids.end(), 1);
  std::vector<Process> programs;
  for (const int id : ids) {
    programs.emplace_back(
        command(SHORT_LIVED, std::to_string(id) + (id % 5 == 0 ? " wait" : "")),
        ProcessOptions{{"GANNET_DOMAIN_TAG=" + own_domain().domain_tag, "GANNET_LINGER=60s",
                        id % 2 == 0 ? "GANNET_TRANSPORT=udp" : "GANNET_TRANSPORT"}});
    if (programs.size() < 4) continue;
    for (Process& program : programs) ASSERT_EQ(program.wait(), 0) << program.errors();
    programs.clear();
  }
  start_service();
  renew_participant(
      own_domain());  // this one counts on some of those writers until their leases end
  EXPECT_EQ(last_values(open_reader(), 1).size(), ids.size());
}

}  // namespace
}  // namespace gannet::testing
