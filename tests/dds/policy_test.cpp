// Matching, and the policies of time, liveliness and ownership.
#include <mutex>

#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

struct Sides {
  DataWriterQos writer = lossless_writer();
  DataReaderQos reader = lossless_reader();
  PublisherQos publisher;
  SubscriberQos subscriber;
};

template <class Policy>
Sides sides_with(const Policy& offered, const Policy& requested) {
  Sides sides;
  if constexpr (PublisherQos::has<Policy>) {
    sides.publisher << offered;
    sides.subscriber << requested;
  } else {
    sides.writer << offered;
    sides.reader << requested;
  }
  return sides;
}

// A weak offer fails a strong request. The other way round they match, if the kinds are `ordered`.
struct Rule {
  template <class Policy>
  Rule(const Policy& weak, const Policy& strong, bool ordered = true)
      : id(policy_id<Policy>::value),
        refused(sides_with(weak, strong)),
        accepted(sides_with(strong, ordered ? weak : strong)) {}

  QosPolicyId id;
  Sides refused;
  Sides accepted;
};

}  // namespace

TEST_P(Behaviour, EachRequestMustBeMetByTheOffer) {
  const Rule rules[] = {
      {Reliability::BestEffort(), Reliability::Reliable()},
      {Durability::Volatile(), Durability::TransientLocal()},
      {Durability::TransientLocal(), Durability::Transient()},
      {Durability::Transient(), Durability::Persistent()},
      {Deadline(2h), Deadline(1h)},
      {LatencyBudget(2s), LatencyBudget(1s)},
      {Liveliness::Automatic(), Liveliness::ManualByParticipant()},
      {Liveliness::ManualByParticipant(), Liveliness::ManualByTopic()},
      {Liveliness::Automatic(2h), Liveliness::Automatic(1h)},
      {Ownership::Shared(), Ownership::Exclusive(), false},
      {Ownership::Exclusive(), Ownership::Shared(), false},
      {DestinationOrder::ReceptionTimestamp(), DestinationOrder::SourceTimestamp()},
      {Presentation::TopicAccessScope(), Presentation::GroupAccessScope()},
      {Presentation::TopicAccessScope(), Presentation::TopicAccessScope(true, false)},
      {Presentation::TopicAccessScope(), Presentation::TopicAccessScope(false, true)},
      {DataRepresentation{DataRepresentationId::XCDR1},
       DataRepresentation{DataRepresentationId::XCDR2}, false}};
  for (const Rule& rule : rules) {
    SCOPED_TRACE(&rule - rules);
    const std::string name = "rule" + std::to_string(&rule - rules);
    const auto connect = [&](const Sides& with, const std::string& topic) {
      std::pair<Writer, Readers> made{
          {Publisher(sender, with.publisher), Topic<Reading>(sender, topic), with.writer}, {}};
      for (const auto& receiver : receivers) {
        made.second.emplace_back(Subscriber(receiver, with.subscriber),
                                 Topic<Reading>(receiver, topic), with.reader);
      }
      return made;
    };
    const auto [good_out, good_in] = connect(rule.accepted, name + "_accepted");
    const auto bad = connect(rule.refused, name);
    match(good_out, good_in);
    ASSERT_EVENTUALLY(bad.first.offered_incompatible_qos_status().total_count() == sides());
    const auto offered = bad.first.offered_incompatible_qos_status();
    EXPECT_EQ(offered.last_policy_id(), rule.id);
    EXPECT_EQ(offered.policies(), QosPolicyCountSeq{QosPolicyCount(rule.id, sides())});
    EXPECT_EQ(bad.first.publication_matched_status().total_count(), 0);
    for (const Reader& reader : bad.second) {
      ASSERT_EVENTUALLY(reader.requested_incompatible_qos_status().last_policy_id() == rule.id);
      EXPECT_EQ(reader.mismatches().at(0).handle, bad.first.instance_handle().value());
    }
  }
}

TEST_P(Behaviour, AnIncompatiblePolicyIsLoggedWithBothValues) {
  std::mutex mutex;
  std::vector<std::string> warnings;
  gannet::set_log_level(gannet::LogLevel::warning);
  gannet::set_log_handler([&](gannet::LogLevel, std::string_view message) {
    const std::lock_guard lock(mutex);
    if (message.find("'topic'") != std::string_view::npos) warnings.emplace_back(message);
  });
  {
    const auto out = writer(DataWriterQos() << Reliability::BestEffort());
    const auto in = readers();
    EXPECT_TRUE(eventually([&] {
      return out.mismatches().size() == in.size() &&
             std::ranges::none_of(in,
                                  [](const Reader& reader) { return reader.mismatches().empty(); });
    }));
  }
  gannet::set_log_handler({});
  // One from each participant that has an end of a pair.
  const auto local = std::ranges::count(receivers, sender);
  EXPECT_EQ(std::ssize(warnings), 2 * sides() - local);
  for (std::string warning : warnings) {
    for (char& letter : warning) letter = static_cast<char>(std::toupper(letter));
    for (const char* word : {"RELIABILITY", "BEST", "RELIABLE"})
      EXPECT_NE(warning.find(word), std::string::npos) << warning;
  }
}

TEST_P(Behaviour, MatchesAreCountedAsTheyComeAndGo) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  EXPECT_TRUE((out.status_changes() & StatusMask::publication_matched()).any());
  auto status = out.publication_matched_status();
  EXPECT_EQ(std::tuple(status.total_count(), status.total_count_change(), status.current_count()),
            std::tuple(sides(), sides(), sides()));
  EXPECT_EQ(out.status_changes(), StatusMask::none());
  EXPECT_EQ(in[0].subscription_matched_status().last_publication_handle(), out.instance_handle());
  const InstanceHandle gone = in[0].instance_handle();
  in.erase(in.begin());
  ASSERT_EVENTUALLY(std::ssize(matched_subscriptions(out)) == sides() - 1);
  status = out.publication_matched_status();
  EXPECT_EQ(std::tuple(status.total_count_change(), status.current_count_change(),
                       status.last_subscription_handle()),
            std::tuple(0, -1, gone));
  EXPECT_THROW(matched_subscription_data(out, gone), dds::core::InvalidArgumentError);
}

TEST_P(Behaviour, PartitionsMatchByNameOrWildcardAndChangeAtRunTime) {
  auto out = writer(lossless_writer(), PublisherQos() << Partition({"north", "s*"}));
  const auto in = [&](const char* name) {
    return readers(lossless_reader(), SubscriberQos() << Partition(name));
  };
  const auto outsiders = {in(""), in("west"), in("s?uth")};
  const auto insiders = {in("north"), in("n[aeiou]rth"), in("south")};
  for (const Readers& group : insiders) match(out, group);
  ASSERT_EVENTUALLY(std::ssize(out.mismatches()) == 3 * sides());
  EXPECT_EQ(out.publication_matched_status().current_count(), 3 * sides());
  EXPECT_EQ(out.offered_incompatible_qos_status().total_count(), 0);

  Publisher(out.publisher()) << (PublisherQos() << Partition("west"));
  Readers west = outsiders.begin()[1];
  match(out, west);
  for (const Reader& reader : *insiders.begin())
    ASSERT_EVENTUALLY(matched_publications(reader).empty());
  out.write({1, 1});
  for (Reader& reader : west) {
    EXPECT_EQ(take(reader, 1), "1=1");
    Subscriber(reader.subscriber()).qos(SubscriberQos() << Partition("east"));
  }
  ASSERT_EVENTUALLY(matched_subscriptions(out).empty());
}

TEST_P(Behaviour, AChangedDeadlineBreaksAndRestoresAMatch) {
  auto out = writer(lossless_writer() << Deadline(1h));
  auto in = readers(lossless_reader() << Deadline(1h));
  match(out, in);
  out << (out.qos() << Deadline(2h));
  for (const Reader& reader : in) ASSERT_EVENTUALLY(matched_publications(reader).empty());
  for (Reader& reader : in) reader.qos(reader.qos() << Deadline(3h));
  match(out, in);
  out.write({1, 1});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=1");
}

TEST_P(Behaviour, MissedDeadlinesAreReportedForEachInstanceOnBothSides) {
  auto out = writer(lossless_writer() << Deadline(10ms));
  auto in = readers(lossless_reader() << Deadline(10ms));
  match(out, in);
  EXPECT_EQ(out.offered_deadline_missed_status().total_count(), 0);
  out.write({1, 1});
  ASSERT_EVENTUALLY(out.offered_deadline_missed_status().total_count() >= 2);
  EXPECT_EQ(out.offered_deadline_missed_status().last_instance_handle(), out.lookup_instance({1}));
  for (const Reader& reader : in) {
    ASSERT_EVENTUALLY(reader.requested_deadline_missed_status().total_count() >= 2);
    EXPECT_EQ(reader.requested_deadline_missed_status().last_instance_handle(),
              reader.lookup_instance({1}));
  }
}

TEST_P(Behaviour, SamplesExpireWithTheirLifespan) {
  auto out = writer(lossless_writer() << Lifespan(1h) << Durability::TransientLocal());
  auto in = readers();
  match(out, in);
  const Time now = sender.current_time();
  out.write({1, 1}, now - Duration(2h));
  out.write({2, 2}, now - Duration(1h - 30ms));
  out.write({3, 3});
  settle(out);
  for (Reader& reader : in) ASSERT_EVENTUALLY(describe(reader.read()) == "3=3");
  ASSERT_EVENTUALLY(sender.current_time() > now + Duration(30ms));
  for (Reader& late : readers(lossless_reader() << Durability::TransientLocal()))
    EXPECT_EQ(take(late, 1), "3=3");
}

TEST_P(Behaviour, ATimeBasedFilterThinsEachInstance) {
  auto out = writer();
  auto in = readers(lossless_reader() << TimeBasedFilter(1h));
  match(out, in);
  out << Reading{1, 1} << Reading{1, 2} << Reading{2, 3} << Reading{2, 4};
  settle(out);
  for (Reader& reader : in) {
    EXPECT_EQ(describe(reader.take()), "1=1 2=3");
    reader.qos(reader.qos() << TimeBasedFilter());
  }
  out.write({1, 5});
  for (Reader& reader : in)
    ASSERT_EVENTUALLY(describe(reader.read()).find("1=5") != std::string::npos);
}

TEST_P(Behaviour, BySourceTimestampAnOlderSampleNeverReplacesANewer) {
  const auto order = DestinationOrder::SourceTimestamp();
  auto early = writer(lossless_writer() << order);
  auto late = writer(lossless_writer() << order);
  auto by_source = readers(DataReaderQos() << Reliability::Reliable() << order);
  auto by_reception = readers(DataReaderQos() << Reliability::Reliable());
  for (const auto& [out, second] : {std::pair{&late, 200}, {&early, 100}}) {
    match(*out, by_source);
    match(*out, by_reception);
    *out << std::pair(Reading{1, second}, Time(second));
    settle(*out);
    for (Reader& reader : by_reception)
      EXPECT_EQ(describe(reader.read()), "1=" + std::to_string(second));
  }
  for (Reader& reader : by_source) EXPECT_EQ(describe(reader.take()), "1=200");
}

TEST_P(Behaviour, AutomaticLivelinessNeedsNoWrites) {
  auto out = writer(lossless_writer() << Liveliness::Automatic(30ms));
  auto in = readers();
  match(out, in);
  std::this_thread::sleep_for(70ms);  // past two leases
  for (const Reader& reader : in)
    ASSERT_EVENTUALLY(reader.liveliness_changed_status().alive_count() == 1);
  out.close();
  for (const Reader& reader : in) {
    dds::core::status::LivelinessChangedStatus status;
    ASSERT_EVENTUALLY(status = reader.liveliness_changed_status(),
                      status.alive_count() + status.not_alive_count() == 0);
  }
}

TEST_P(Behaviour, ManualLivelinessIsLostAndRegained) {
  for (const bool by_topic : {true, false}) {
    SCOPED_TRACE(by_topic);
    auto in = readers();
    auto out = writer(lossless_writer() << (by_topic ? Liveliness::ManualByTopic(30ms)
                                                     : Liveliness::ManualByParticipant(30ms)));
    match(out, in);
    out.write({1, 1});
    ASSERT_EVENTUALLY(out.liveliness_lost_status().total_count() >= 1);
    for (Reader& reader : in) {
      // Asserting the participant does nothing for a writer that is manual by topic.
      ASSERT_EVENTUALLY(by_topic ? sender.assert_liveliness() : void(),
                        state_of(reader, 1) == InstanceState::not_alive_no_writers());
      ASSERT_EVENTUALLY(reader.liveliness_changed_status().not_alive_count() == 1);
      EXPECT_EQ(reader.liveliness_changed_status().last_publication_handle(),
                out.instance_handle());
    }
    for (const Reader& reader : in) {
      ASSERT_EVENTUALLY(by_topic ? out.assert_liveliness() : sender.assert_liveliness(),
                        reader.liveliness_changed_status().alive_count() == 1);
    }
  }
}

TEST_P(Behaviour, TheStrongestWriterOwnsEachInstance) {
  const auto exclusive = lossless_writer() << Ownership::Exclusive() << WriterDataLifecycle(false);
  auto weak = writer(DataWriterQos(exclusive) << OwnershipStrength(1));
  auto strong = writer(DataWriterQos(exclusive) << OwnershipStrength(2));
  auto in = readers(lossless_reader() << Ownership::Exclusive());
  match(weak, in);
  match(strong, in);
  const auto step = [&](Writer& out, const Reading& reading, const char* expected) {
    out.write(reading);
    settle(out);
    for (Reader& reader : in) EXPECT_EQ(describe(reader.take()), expected);
  };
  step(weak, {1, 1}, "1=1");
  step(strong, {1, 2}, "1=2");
  step(weak, {1, 3}, "");
  step(weak, {2, 4}, "2=4");
  weak.dispose_instance(Reading{1});
  step(weak, {2, 5}, "2=5");

  strong.unregister_instance(Reading{1});
  step(strong, {3, 6}, "3=6");
  step(weak, {1, 7}, "1=7");

  weak.qos(weak.qos() << OwnershipStrength(3));
  for (const Reader& reader : in) {
    ASSERT_EVENTUALLY(
        matched_publication_data(reader, weak.instance_handle()).ownership_strength().value() == 3);
  }
  step(weak, {3, 8}, "3=8");
  step(strong, {3, 9}, "");
  weak.close();
  for (Reader& reader : in) {
    ASSERT_EVENTUALLY(matched_publications(reader).size() == 1);
    reader.take();
  }
  step(strong, {3, 10}, "3=10");
}

TEST_P(Behaviour, OwnershipPassesFromAWriterThatIsLateOrNotAlive) {
  for (const bool by_deadline : {true, false}) {
    SCOPED_TRACE(by_deadline);
    const Deadline deadline(by_deadline ? Duration(20ms) : Duration::infinite());
    const auto exclusive = lossless_writer() << Ownership::Exclusive() << deadline;
    auto in = readers(lossless_reader() << Ownership::Exclusive() << deadline);
    auto weak = writer(exclusive);
    auto strong = writer(DataWriterQos(exclusive)
                         << OwnershipStrength(9)
                         << (by_deadline ? Liveliness() : Liveliness::ManualByTopic(20ms)));
    match(weak, in);
    match(strong, in);
    strong.write({1, 9});
    settle(strong);
    for (Reader& reader : in)
      ASSERT_EVENTUALLY(weak.write({1, 0}), describe(reader.take()).ends_with("1=0"));
  }
}

TEST_P(Behaviour, UserTopicAndGroupDataReachTheOtherSideAndChange) {
  auto out = writer(lossless_writer() << UserData({1}), PublisherQos() << GroupData({2}));
  auto in = readers(lossless_reader() << UserData({3}), SubscriberQos() << GroupData({4}));
  match(out, in);
  for (const Reader& reader : in) {
    const auto seen = matched_subscription_data(out, reader.instance_handle());
    EXPECT_EQ(std::tuple(seen.user_data(), seen.group_data(), seen.key()),
              std::tuple(UserData({3}), GroupData({4}), reader.key()));
    EXPECT_EQ(matched_publication_data(reader, out.instance_handle()).group_data(), GroupData({2}));
  }
  out.qos(out.qos() << UserData({5}));
  Publisher(out.publisher()).qos(PublisherQos() << GroupData({6}));
  out.topic().qos(out.topic().qos() << TopicData({7}));
  for (const Reader& reader : in) {
    dds::topic::PublicationBuiltinTopicData seen;
    ASSERT_EVENTUALLY(
        (seen = matched_publication_data(reader, out.instance_handle())).topic_data() ==
        TopicData({7}));
    EXPECT_EQ(std::tuple(seen.user_data(), seen.group_data()),
              std::tuple(UserData({5}), GroupData({6})));
    EXPECT_EQ(reader.subscription_matched_status().total_count(), 1);
  }
}

TEST_P(Behaviour, AnotherTypeUnderTheSameNameIsAnInconsistentTopic) {
  const auto out = writer<Blob>();
  const auto in = readers();
  ASSERT_EVENTUALLY((out.topic().status_changes() & StatusMask::inconsistent_topic()).any());
  EXPECT_GE(out.topic().inconsistent_topic_status().total_count_change(), 1);
  for (const Reader& reader : in) {
    const auto topic = dds::core::polymorphic_cast<Topic<Reading>>(reader.topic_description());
    ASSERT_EVENTUALLY(topic.inconsistent_topic_status().total_count() == 1);
    EXPECT_TRUE(matched_publications(reader).empty());
  }
}

}  // namespace behaviour
