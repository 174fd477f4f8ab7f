// What `gannet keep` holds of an application's writers, under each policy that bears on it.
#include <unistd.h>

#include <filesystem>
#include <thread>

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

  static bool soon(const std::function<bool()>& holds) {
    for (const auto end = std::chrono::steady_clock::now() + patience; !holds();) {
      if (std::chrono::steady_clock::now() > end) return false;
      std::this_thread::sleep_for(2ms);
    }
    return true;
  }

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
  Writer open_writer(const DataWriterQos& policies) {
    Writer writer(dds::pub::Publisher(participant), topic, policies);
    dds::sub::ignore(participant, writer.instance_handle());
    EXPECT_TRUE(soon([&] { return !writer.connections().empty(); }));
    return writer;
  }

  Reader open_reader(const qos::Ownership& ownership = qos::Ownership::Shared()) {
    return {dds::sub::Subscriber(participant), topic,
            dds::sub::qos::DataReaderQos()
                << qos::Durability::Transient() << qos::History::KeepAll()
                << qos::Reliability::Reliable() << ownership};
  }

  static void store(Writer& writer, int value, int id = 0) {
    writer.write(Reading{.id = id, .value = value});
    writer.wait_for_acknowledgments(patience);
  }

  // All that is served up to the value `last`, in ascending order.
  static Values served(Reader reader, int last) {
    Values values;
    soon([&] {
      for (const auto& sample : reader.take()) {
        if (sample.info().valid()) values.push_back(sample.data().value);
      }
      return std::ranges::count(values, last) != 0;
    });
    std::ranges::sort(values);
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

}  // namespace
}  // namespace gannet::testing
