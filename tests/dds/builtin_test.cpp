// What a participant knows of the others, and ignoring them.
#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

template <class Data>
DataReader<Data> builtin_reader(const DomainParticipant& participant, const std::string& name) {
  DataReader<Data> reader;
  dds::sub::find<DataReader<Data>>(dds::sub::builtin_subscriber(participant), name, &reader, 1);
  return reader;
}

// The next sample that the reader gets.
template <class Data>
dds::sub::Sample<Data> next_sample(DataReader<Data>& reader) {
  dds::sub::Sample<Data> sample;
  EXPECT_TRUE(eventually([&] { return reader.take(&sample, 1) == 1; }));
  return sample;
}

}  // namespace

TEST(BuiltinTopics, FollowTheEntitiesOfOtherParticipants) {
  using namespace dds::topic;
  const DomainParticipant watcher(0, test_config());
  const Writer own(watcher, Topic<Reading>(watcher, "own"));
  auto participants = builtin_reader<ParticipantBuiltinTopicData>(watcher, "DCPSParticipant");
  auto topics = builtin_reader<TopicBuiltinTopicData>(watcher, "DCPSTopic");
  auto publications = builtin_reader<PublicationBuiltinTopicData>(watcher, "DCPSPublication");

  dds::domain::qos::DomainParticipantQos qos;
  qos << UserData({9}) << gannet::policy::Property{{"role", "camera"}};
  DomainParticipant other(0, qos, test_config());
  const auto arrival = next_sample(participants);
  EXPECT_EQ(arrival.data().key(), other.key());
  EXPECT_EQ(arrival.info().instance_handle(), other.instance_handle());
  EXPECT_EQ(arrival.data().property().get("role"), "camera");
  EXPECT_EQ(arrival.data().lease_duration(), Duration(other.config().lease));
  EXPECT_NE(arrival.data().unicast_locators().at(0).find(':'), std::string::npos);
  EXPECT_EQ(discovered_participants(watcher), std::vector{other.instance_handle()});
  other.qos(qos << UserData({8}));
  EXPECT_EQ(next_sample(participants).data().user_data(), UserData({8}));
  EXPECT_EQ(discovered_participant_data(watcher, other.instance_handle()).user_data(),
            UserData({8}));

  const Topic<Reading> topic(other, "theirs");
  Writer out(other, topic, DataWriterQos() << Durability::TransientLocal());
  const auto publication = next_sample(publications).data();
  EXPECT_EQ(std::tuple(publication.key(), publication.participant_key(), publication.topic_name(),
                       publication.type_name(), publication.durability()),
            std::tuple(out.key(), other.key(), "theirs", "behaviour::Reading",
                       Durability::TransientLocal()));
  EXPECT_EQ(next_sample(topics).data().name(), "theirs");
  EXPECT_EQ(discover<Topic<Reading>>(watcher, "theirs", patience).qos().policy<Durability>(),
            Durability::TransientLocal());
  EXPECT_TRUE(discover<AnyTopic>(watcher, "theirs", patience).type_support().keyed());
  EXPECT_TRUE(discover<Topic<Reading>>(watcher, "none", 2ms).is_nil());
  EXPECT_TRUE(discover<AnyTopic>(watcher, "none", 2ms).is_nil());
  discover<Topic<Reading>>(watcher, "own").close();
  EXPECT_EQ(own.topic().name(), "own");
  std::vector<AnyTopic> all;
  EXPECT_EQ(discover_all<AnyTopic>(watcher, std::back_inserter(all)), 2U);

  // A built-in reader that is made late still learns all.
  const Reader in(other, topic);
  ASSERT_EVENTUALLY(!discover_topic_data(watcher).empty());
  auto subscriptions = builtin_reader<SubscriptionBuiltinTopicData>(watcher, "DCPSSubscription");
  EXPECT_EQ(next_sample(subscriptions).data().key(), in.key());

  const auto key = out.key();
  out.close();
  const auto departure = next_sample(publications);
  EXPECT_EQ(departure.info().state().instance_state(), InstanceState::not_alive_disposed());
  EXPECT_EQ(departure.data().key(), key);
  EXPECT_EQ(next_sample(topics).data().durability(), Durability::Volatile());  // the reader's
  other.close();
  EXPECT_FALSE(next_sample(topics).info().valid());
  EXPECT_FALSE(next_sample(participants).info().valid());
}

TEST(BuiltinTopics, FollowEveryChangeOfQos) {
  using namespace dds::topic;
  const DomainParticipant watcher(0, test_config());
  auto topics = builtin_reader<TopicBuiltinTopicData>(watcher, "DCPSTopic");
  auto publications = builtin_reader<PublicationBuiltinTopicData>(watcher, "DCPSPublication");
  auto subscriptions = builtin_reader<SubscriptionBuiltinTopicData>(watcher, "DCPSSubscription");
  const DomainParticipant first(0, test_config());
  Topic<Reading> written(first, "topic", qos::TopicQos() << TopicData({1}));
  Publisher publisher(first);
  Writer out(publisher, written);
  EXPECT_EQ(next_sample(topics).data().topic_data(), TopicData({1}));
  written.qos(written.qos() << TopicData({2}));
  EXPECT_EQ(next_sample(topics).data().topic_data(), TopicData({2}));
  out.qos(out.qos() << Lifespan(5s));
  EXPECT_EQ(next_sample(topics).data().lifespan(), Lifespan(5s));
  publisher.qos(PublisherQos() << GroupData({3}));
  while (next_sample(publications).data().group_data() != GroupData({3}))
    ASSERT_FALSE(HasFailure());

  const DomainParticipant second(0, test_config());
  Topic<Reading> read(second, "topic");
  ContentFilteredTopic<Reading> filtered(read, "some", {"id = %0", {"1"}});
  Reader in(Subscriber(second), filtered);
  EXPECT_EQ(next_sample(subscriptions).data().content_filter().value().expression(), "id = %0");
  filtered.filter_parameters({"2"});
  EXPECT_EQ(*next_sample(subscriptions).data().content_filter().value().begin(), "2");
  EXPECT_TRUE(topics.read().empty());  // none of that was about the topic
  read.qos(read.qos() << TopicData({4}));
  EXPECT_EQ(next_sample(topics).data().topic_data(), TopicData({4}));
  in.close();
  EXPECT_EQ(next_sample(topics).data().topic_data(), TopicData({2}));
}

TEST(TopicDiscovery, FindsATopicThatHasNoEndpointWithItsTypeAndPolicies) {
  using namespace dds::topic;
  using dds::core::policy::TopicData;
  const DomainParticipant owner(0, test_config());
  const DomainParticipant seeker(0, test_config());
  Topic<Reading> early(owner, "early", qos::TopicQos() << TopicData({1}));
  AnyTopic found = discover<AnyTopic>(seeker, "early", patience);
  EXPECT_EQ(found.qos().policy<TopicData>(), TopicData({1}));
  EXPECT_TRUE(found.type_support().keyed());
  found.close();

  early.qos(early.qos() << TopicData({2}));
  ASSERT_EVENTUALLY(discover_topic_data(seeker).at(0).topic_data() == TopicData({2}));
  early.close();
  ASSERT_EVENTUALLY(discover_topic_data(seeker).empty());

  DomainParticipant late(0, test_config());
  const Topic<Reading> topic(late, "late");
  EXPECT_FALSE(discover<Topic<Reading>>(seeker, "late", patience).is_nil());
  late.close();
  ASSERT_EVENTUALLY(discover_topic_data(seeker).empty());
}

TEST(BuiltinTopics, DoNotKeepTheirParticipantOpen) {
  auto reader = builtin_reader<dds::topic::TopicBuiltinTopicData>(
      DomainParticipant(0, test_config()), "DCPSTopic");
  EXPECT_TRUE(reader.closed());
}

TEST_P(Behaviour, AnIgnoredWriterOrReaderIsUnmatchedForGood) {
  auto ignored = writer();
  auto heard = writer();
  auto in = readers();
  match(ignored, in);
  match(heard, in);
  for (std::size_t side = 0; side < in.size(); ++side) {
    dds::sub::ignore(receivers[side], ignored.instance_handle());
    EXPECT_EQ(matched_publications(in[side]), std::vector{heard.instance_handle()});
  }
  ignored.qos(ignored.qos() << UserData({1}));
  ignored.write({1, 1});
  heard.write({2, 2});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "2=2");
  for (const Reader& reader : in) dds::pub::ignore(sender, reader.instance_handle());
  EXPECT_TRUE(matched_subscriptions(heard).empty());
  EXPECT_THROW(dds::pub::ignore(sender, InstanceHandle(7)), dds::core::InvalidArgumentError);
}

TEST(Ignoring, DropsAParticipantOrATopic) {
  for (const bool whole_participant : {true, false}) {
    const DomainParticipant here(0, test_config());
    const DomainParticipant there(0, test_config());
    const Topic<Reading> topic(here, "topic");
    const Reader in(here, topic);
    const Writer out(there, Topic<Reading>(there, "topic"));
    ASSERT_EVENTUALLY(matched_publications(in).size() == 1);
    ignore(here, whole_participant ? there.instance_handle() : topic.instance_handle());
    EXPECT_TRUE(matched_publications(in).empty());
    EXPECT_EQ(discovered_participants(here).empty(), whole_participant);
  }
}

}  // namespace behaviour
