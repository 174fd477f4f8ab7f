#include "core/discovery/context.hpp"
#include "tests/core/discovery/domain.hpp"

namespace gannet::core {
namespace {

class Endpoints : public Domain {
 protected:
  // Whether each member knows exactly the others' endpoints.
  bool agree() {
    for (const Member& member : members) {
      std::size_t expected = 0;
      bool all = true;
      for (const Member& other : members) {
        if (&other == &member) continue;
        other.discovery->for_each_endpoint([&](const EndpointRecord& record) {
          if (record.guid.prefix != other.record.prefix) return;
          ++expected;
          const auto known = member.endpoints.find(record.guid);
          all = all && known != member.endpoints.end() &&
                known->second.qos.user_data == record.qos.user_data;
        });
      }
      if (!all || member.endpoints.size() != expected) return false;
    }
    return true;
  }

  Member& writing = join();
  Member& reading = join();
};

TEST_F(Endpoints, MatchWithinAFewRoundTrips) {
  const Guid writer = writing.add_writer("pose");
  const Guid reader = reading.add_reader("pose");
  reading.add_reader("other");
  reading.add_writer("pose");
  EXPECT_TRUE(connect(writing, writer, reading, reader, 10 * network.conditions.latency));
  network.run_for(1s);
  EXPECT_EQ(writing.pairs.size(), 1U);
  EXPECT_TRUE(warnings.empty());
}

TEST_F(Endpoints, LocalOnesMatchAtOnceTheReaderFirst) {
  const Guid writer = writing.add_writer("pose");
  const Guid reader = writing.add_reader("pose");
  EXPECT_EQ(writing.match_calls, (std::vector{reader.entity, writer.entity}));
  writing.remove(writer);
  EXPECT_TRUE(writing.pairs.empty());
}

TEST_F(Endpoints, AnIncompatiblePairIsReportedOnceUntilItsReasonChanges) {
  const Guid writer = writing.add_writer("pose");
  const Guid reader = reading.add_reader("pose", {.deadline = 1s});
  network.run_for(30s);
  reading.change(reader, [](EndpointRecord& record) { record.qos.user_data = {1}; });
  network.run_for(30s);
  EXPECT_EQ(writing.refusals.size(), 1U);
  EXPECT_EQ(reading.refusals.size(), 1U);
  const std::string expected = "topic 'pose': writer " + to_string(writer) + " and reader " +
                               to_string(reader) +
                               " do not match: DEADLINE: the writer offers infinite, the reader "
                               "requests 1 s";
  EXPECT_EQ(warnings, (std::vector{expected, expected}));  // one from each participant

  writing.change(writer, [](EndpointRecord& record) { record.qos.deadline = 2s; });
  network.run_for(1s);
  EXPECT_EQ(reading.refusals.size(), 2U);
  writing.change(writer, [](EndpointRecord& record) { record.qos.deadline = 1s; });
  EXPECT_TRUE(connect(writing, writer, reading, reader));
}

TEST_F(Endpoints, AChangeOfPartitionUnmatchesQuietly) {
  const Guid writer = writing.add_writer("pose");
  const Guid reader = reading.add_reader("pose");
  ASSERT_TRUE(connect(writing, writer, reading, reader));
  writing.change(writer, [](EndpointRecord& record) { record.qos.partitions = {"left"}; });
  network.run_for(1s);
  EXPECT_TRUE(writing.pairs.empty() && reading.pairs.empty() && warnings.empty());
  reading.change(reader, [](EndpointRecord& record) { record.qos.partitions = {"l*"}; });
  EXPECT_TRUE(connect(writing, writer, reading, reader));
}

TEST_F(Endpoints, NewLocatorsAreReportedAsAMatchAgain) {
  ASSERT_TRUE(connect(writing, writing.add_writer("pose"), reading, reading.add_reader("pose")));
  reading.record.data_unicast = {reading.host.locator(9000)};
  reading.discovery->update_self(reading.record, {reading.announce_to}, network.now());
  network.run_for(10s);
  EXPECT_EQ(writing.match_calls.size(), 2U);
}

TEST_F(Endpoints, AWritersGoodbyeWaitsForItsLastData) {
  const Guid first = writing.add_writer("pose");
  const Guid second = writing.add_writer("pose");
  const Guid echo = writing.add_reader("echo");
  const Guid reader = reading.add_reader("pose");
  network.run_for(1s);

  writing.remove(first);
  writing.remove(echo);
  network.run_for(goodbye_delay);
  EXPECT_TRUE(reading.matches(reader, first));
  EXPECT_FALSE(reading.endpoints.contains(echo));
  network.run_for(1ms);
  EXPECT_FALSE(reading.matches(reader, first));

  writing.discovery->leave(network.now());
  network.run_for(goodbye_delay);
  EXPECT_TRUE(reading.matches(reader, second));
  network.run_for(1ms);
  EXPECT_TRUE(reading.pairs.empty() && reading.endpoints.empty());
}

TEST_F(Endpoints, LargeAnnouncementsAreFragmented) {
  Qos qos = Qos::writer_defaults();
  qos.user_data = qos.topic_data = Octets(60'000, 7);
  network.conditions.loss = 0.1;
  const Guid writer = writing.add_writer("pose", qos);
  ASSERT_TRUE(connect(writing, writer, reading, reading.add_reader("pose")));
  EXPECT_EQ(reading.endpoints.at(writer).qos.topic_data, qos.topic_data);
  EXPECT_LE(writing.host.traffic.largest, 1472U);
}

TEST_F(Endpoints, MatchAgainAfterAnyOutage) {
  const Guid writer = writing.add_writer("pose");
  const Guid reader = reading.add_reader("pose");
  for (const Duration outage : {Duration(3s), Duration(11s), Duration(10min)}) {
    for (const int direction : {1, 2, 3}) {
      SCOPED_TRACE(std::to_string(outage / 1s) + " s, direction " + std::to_string(direction));
      const Guid old_writer = writing.add_writer("pose");
      const Guid old_reader = reading.add_reader("pose");
      ASSERT_TRUE(connect(writing, old_writer, reading, old_reader));
      network.run_for(1s);

      if ((direction & 1) != 0) network.block(writing.host, reading.host);
      if ((direction & 2) != 0) network.block(reading.host, writing.host);
      network.run_for(outage);
      writing.remove(old_writer);
      reading.remove(old_reader);
      writing.add_writer("other");
      network.run_for(100ms);
      network.heal();

      ASSERT_TRUE(network.run_until([&] { return agree(); }, 10s));
      EXPECT_TRUE(writing.matches(writer, reader) && reading.matches(reader, writer));
    }
  }
  EXPECT_EQ(reading.departures, 4U);
}

// The side that kept the other misses a goodbye that nobody is waiting to deliver.
TEST_F(Endpoints, APeerThatNeverForgotUsLearnsWhatWentMeanwhile) {
  reading.record.lease = 1s;
  reading.discovery->update_self(reading.record, {reading.announce_to}, network.now());
  const Guid writer = writing.add_writer("pose");
  ASSERT_TRUE(connect(writing, writer, reading, reading.add_reader("pose")));
  network.partition(writing.host, reading.host);
  network.run_for(2s);
  ASSERT_FALSE(writing.knows(reading));
  writing.remove(writer);
  network.heal();
  EXPECT_TRUE(network.run_until([&] { return agree(); }));
  EXPECT_EQ(reading.departures, 0U);
}

TEST_F(Endpoints, ConvergeAfterChurnOnABadNetwork) {
  join();
  network.conditions = {.loss = 0.3, .duplication = 0.1, .jitter = 20ms};
  std::vector<std::pair<Member*, Guid>> live;
  for (int step = 0; step < 400; ++step) {
    Member& member = members[network.random.below(members.size())];
    const std::string topic = std::to_string(network.random.below(4));
    const std::uint64_t action = network.random.below(live.empty() ? 2 : 5);
    if (action < 2) {
      live.emplace_back(&member, action == 0 ? member.add_writer(topic) : member.add_reader(topic));
    } else if (const auto chosen = live.begin() + network.random.below(live.size()); action == 2) {
      chosen->first->remove(chosen->second);
      live.erase(chosen);
    } else if (action == 3) {
      chosen->first->change(chosen->second,
                            [](EndpointRecord& record) { record.qos.user_data.push_back(1); });
    } else if (network.random.chance(0.3)) {
      network.block(member.host, chosen->first->host);
    } else if (network.random.chance(0.2)) {
      network.heal();
    }
    network.run_for(network.random.up_to(1s));
  }
  network.heal();
  network.conditions.loss = 0.1;
  network.run_for(30s);
  EXPECT_TRUE(agree());
  EXPECT_GT(writing.departures + reading.departures, 0U);
}

TEST_F(Endpoints, IgnoredOnesStayUnmatched) {
  const Guid pest = writing.add_writer("pose");
  const Guid welcome = writing.add_writer("pose");
  writing.add_writer("noise");
  const Guid reader = reading.add_reader("pose");
  reading.add_reader("noise");
  network.run_for(1s);
  reading.discovery->ignore(pest, network.now());
  reading.discovery->ignore_topic("noise", network.now());
  writing.change(pest, [](EndpointRecord& record) { record.qos.user_data = {1}; });
  writing.add_writer("noise");
  network.run_for(1s);
  EXPECT_EQ(reading.pairs, (std::set{std::pair(reader.entity, welcome)}));

  const Guid own = reading.add_writer("pose");
  EXPECT_TRUE(reading.matches(reader, own));
  reading.discovery->ignore({reading.record.prefix, EntityId::participant}, network.now());
  EXPECT_EQ(reading.pairs, (std::set{std::pair(reader.entity, welcome)}));
}

TEST_F(Endpoints, AWriterLetsGoOfTheReadersThatIgnoreIt) {
  std::vector<Guid> pests(40);  // more than one announcement names
  for (Guid& pest : pests) pest = writing.add_writer("pose");
  const Guid welcome = writing.add_writer("pose");
  writing.add_writer("noise");
  const Guid reader = reading.add_reader("pose");
  reading.add_reader("noise");
  network.run_for(1s);
  ASSERT_EQ(writing.pairs.size(), 42U);
  for (const Guid& pest : pests) reading.discovery->ignore(pest, network.now());
  reading.discovery->ignore_topic("noise", network.now());
  network.run_for(1ms);
  EXPECT_EQ(writing.pairs, (std::set{std::pair(welcome.entity, reader)}));

  writing.add_writer("noise");
  const Guid later = reading.add_reader("pose");
  network.run_for(1s);
  EXPECT_EQ(writing.pairs,
            (std::set{std::pair(welcome.entity, reader), std::pair(welcome.entity, later)}));

  network.partition(writing.host, reading.host);
  reading.discovery->ignore({writing.record.prefix, EntityId::participant}, network.now());
  network.run_for(1ms);
  network.heal();
  network.run_for(100ms);
  EXPECT_TRUE(writing.pairs.empty());
}

TEST_F(Endpoints, TheHostLearnsHowEachMatchEnded) {
  const Guid closed = writing.add_writer("pose");
  const Guid cut_off = writing.add_writer("pose");
  Member& dying = join();
  const Guid dead = dying.add_writer("pose");
  Member& leaving = join();
  const Guid left = leaving.add_writer("pose");
  reading.add_reader("pose");
  network.run_for(1s);
  writing.discovery->remove_endpoint(closed.entity, network.now(), 77);
  leaving.discovery->leave(network.now());
  reading.discovery->remove_participant(dying.record.prefix, network.now());
  network.run_for(100ms);
  network.partition(writing.host, reading.host);
  network.run_for(11s);
  EXPECT_EQ(
      reading.partings,
      (std::map<Guid, Parting>{
          {closed, {true, 77}}, {cut_off, {false, 0}}, {dead, {false, 0}}, {left, {true, 0}}}));
}

TEST_F(Endpoints, TheFirstRoundEndsWhenAllThatAnsweredHaveToldOfTheirs) {
  const Guid writer = writing.add_writer("pose");
  network.run_for(1s);
  const auto first_round = [&](Member& member) {
    const Instant start = network.now();
    EXPECT_TRUE(network.run_until([&] { return member.discovery->first_round_over(); }));
    return network.now() - start;
  };
  EXPECT_EQ(first_round(join()), 200ms);

  network.conditions.latency = 80ms;
  Member& distant = join();
  const Guid reader = distant.add_reader("pose");
  EXPECT_LT(first_round(distant), 1s);
  EXPECT_TRUE(distant.matches(reader, writer));

  drop_if([](const Submessage& each) { return each.kind == SubmessageKind::heartbeat; });
  EXPECT_EQ(first_round(join()), 3s);
}

TEST_F(Endpoints, TheirNumberAndSizeAreLimited) {
  Member& few = add();
  few.limits.endpoints = 3;
  Member& small = add();
  small.limits.record_bytes = 25'000;
  Member& narrow = add();
  narrow.limits.announcement_size = 5000;
  for (int count = 0; count < 5; ++count) writing.add_reader("pose", {.user_data = Octets(10'000)});
  writing.add_reader("pose");
  for (Member* const member : {&few, &small, &narrow}) member->start();
  network.run_for(5s);
  EXPECT_EQ(few.endpoints.size(), 3U);
  EXPECT_EQ(few.discovery->statistics().over_limit, 3U);
  EXPECT_EQ(small.endpoints.size(), 3U);
  EXPECT_EQ(small.discovery->statistics().over_limit, 3U);
  EXPECT_EQ(narrow.endpoints.size(), 1U);
  EXPECT_GE(narrow.discovery->statistics().over_limit, 5U);
}

TEST_F(Endpoints, AutomaticLivelinessIsAssertedWithinTheShortestLease) {
  writing.add_writer("slow", {.lease = 1s});
  const Guid quick = writing.add_writer("quick", {.lease = 100ms});
  network.run_for(2s);
  auto& times = reading.assertions[Liveliness::automatic];
  ASSERT_GE(times.size(), 20U);
  for (std::size_t index = 1; index < times.size(); ++index) {
    EXPECT_LT(times[index] - times[index - 1], 50ms);
  }
  writing.remove(quick);
  network.run_for(100ms);
  times.clear();
  network.run_for(2s);
  EXPECT_EQ(times.size(), 8U);
}

TEST_F(Endpoints, ManualLivelinessIsAssertedOnlyWhenAsked) {
  writing.add_writer("pose", {.liveliness = Liveliness::manual_by_participant, .lease = 1s});
  network.run_for(5s);
  const auto& times = reading.assertions[Liveliness::manual_by_participant];
  EXPECT_TRUE(times.empty());
  for (int count = 0; count < 100; ++count) {
    writing.discovery->assert_liveliness(network.now());
    network.run_for(100us);
  }
  network.run_for(5s);
  EXPECT_EQ(times.size(), 2U);  // the first at once, and one for all the others
}

// One participant's view of 200 others with 1,000 topics. They do not hear each other, which would
// only repeat this 200 times.
TEST_F(Domain, WorkGrowsWithTheDomainNotWithItsSquare) {
  Member& hub = add();
  hub.announce_to = {};
  hub.start();
  for (int number = 0; number < 200; ++number) {
    Member& spoke = add();
    spoke.announce_to = hub.record.discovery_unicast;
    spoke.start();
    for (int topic = 0; topic < 5; ++topic) spoke.add_writer(std::to_string(number * 5 + topic));
    spoke.leave_alone();
  }
  for (int topic = 0; topic < 1000; topic += 100) hub.add_reader(std::to_string(topic));
  ASSERT_TRUE(network.run_until([&] { return hub.endpoints.size() == 1000; }));
  network.run_for(100ms);
  EXPECT_EQ(hub.match_calls.size(), 10U);
  EXPECT_EQ(hub.endpoint_reports, 1000U);
  EXPECT_LT(hub.host.traffic.datagrams, 200U * 10);
}

TEST_F(Domain, ACrowdNeedsFewDatagramsForEachPair) {
  constexpr std::size_t size = 20;
  for (std::size_t number = 0; number < size; ++number) {
    Member& member = join();
    member.add_writer("pose");
    member.add_reader("pose");
  }
  network.run_for(1s);
  for (const Member& member : members) {
    EXPECT_EQ(member.pairs.size(), 2 * size);
    EXPECT_LT(member.host.traffic.datagrams, 10 * size);
  }
}

}  // namespace
}  // namespace gannet::core
