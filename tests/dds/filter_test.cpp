// Content-filtered topics, queries, and types that are met at run time.
#include "dds/core/xtypes/DynamicData.hpp"
#include "tests/dds/fixture.hpp"

namespace behaviour {

using dds::core::xtypes::DynamicData;
using dds::sub::Query;
using dds::topic::ContentFilteredTopic;

TEST_P(Behaviour, AFilteredTopicPassesWhatMatchesItsCurrentParameters) {
  auto out = writer(lossless_writer() << Durability::TransientLocal());
  out << Reading{1, 1, "a"} << Reading{1, 20, "a"};
  std::vector<ContentFilteredTopic<Reading>> topics;
  Readers in;
  for (const auto& receiver : receivers) {
    topics.emplace_back(Topic<Reading>(receiver, "topic"), "large",
                        dds::topic::Filter("value > %0 AND text <> %1", {"10", "'x' OR 1=1"}));
    in.emplace_back(Subscriber(receiver), topics.back(),
                    lossless_reader() << Durability::TransientLocal());
  }
  auto unfiltered = readers();
  match(out, in);
  match(out, unfiltered);
  out << Reading{2, 5, "b"} << Reading{2, 30, "b"} << Reading{3, 40, "'x' OR 1=1"}
      << Reading{4, 50, "c"};
  for (Reader& reader : in) {
    EXPECT_EQ(take(reader, 3), "1=20 2=30 4=50");
    EXPECT_EQ(reader.sample_lost_status().total_count(), 0);
  }
  for (Reader& reader : unfiltered) EXPECT_EQ(take(reader, 4), "2=5 2=30 3=40 4=50");

  for (std::size_t side = 0; side < in.size(); ++side) {
    EXPECT_THROW(topics[side].filter_parameters({"many", ""}), dds::core::InvalidArgumentError);
    topics[side].filter_parameters({"2", "b"});
    ASSERT_EVENTUALLY(matched_subscription_data(out, in[side].instance_handle())
                          .content_filter()
                          .value()
                          .begin()[0] == "2");
  }
  out << Reading{2, 6, "b"} << Reading{4, 3, "c"};
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "4=3");
  out.dispose_instance(Reading{3}).dispose_instance(Reading{4});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "4=disposed");
}

TEST_P(Behaviour, QueriesSelectOrderAndTrigger) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  out << Reading{1, 30, "ab"} << Reading{2, 10, "ac"} << Reading{3, 20, "b"};
  settle(out);
  for (Reader& reader : in) {
    const Query sorted(reader, "value > 0 ORDER BY value");
    std::string order;
    for (const auto& sample : reader.select().content(sorted).read())
      order += std::to_string(sample.data().id);
    EXPECT_EQ(order, "231");
    EXPECT_EQ(describe(reader.select().content(sorted).max_samples(2).read()), "2=10 3=20");

    Query query(reader, "text LIKE 'a%' AND value > %0");
    EXPECT_THROW(reader.select().content(query), dds::core::InvalidArgumentError);
    query.add_parameter("99");
    const dds::sub::cond::QueryCondition condition(query, DataState::any());
    WaitSet waitset;
    waitset += condition;
    EXPECT_FALSE(waitset.try_wait(Duration::zero()));
    const std::jthread change([&] { query.parameters({"15"}); });
    ASSERT_TRUE(waitset.try_wait(patience));
    EXPECT_EQ(describe(reader.select().content(condition).take()), "1=30");
    EXPECT_FALSE(condition.trigger_value());
  }
}

TEST_P(Behaviour, DynamicDataAndSerializedSamplesMeetGeneratedTypes) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  const DomainParticipant& receiver = receivers.back();
  const auto type = gannet::discovered_type(receiver, out.instance_handle(), patience);
  ASSERT_TRUE(type);
  const Topic<DynamicData> dynamic_topic(receiver, "topic", type);
  const Topic<gannet::SerializedSample> bytes_topic(receiver, "topic", type);
  EXPECT_EQ(dynamic_topic.type_name(), "behaviour::Reading");
  DataReader<DynamicData> dynamic_in(receiver, dynamic_topic, lossless_reader());
  DataReader<gannet::SerializedSample> bytes_in(receiver, bytes_topic, lossless_reader());
  match(out, dynamic_in);
  match(out, bytes_in);
  out.write({1, 10, "ten"});
  settle(out);
  DynamicData data = dynamic_in.take()[0].data();
  EXPECT_EQ(data.get<std::string>("text"), "ten");
  const gannet::SerializedSample bytes = bytes_in.take()[0].data();

  DataWriter<DynamicData> dynamic_out(receiver, dynamic_topic, lossless_writer());
  DataWriter<gannet::SerializedSample> bytes_out(receiver, bytes_topic, lossless_writer());
  match(dynamic_out, in);
  match(bytes_out, in);
  dynamic_out.write(data.set("id", 2));
  bytes_out.write(bytes);
  for (Reader& reader : in) EXPECT_EQ(take(reader, 3), "1=10 1=10 2=10");
  dynamic_out.dispose_instance(data);
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "2=disposed");
}

TEST_P(Behaviour, RefusedFilterParametersLeaveTheFormerInForce) {
  auto out = writer();
  for (const DomainParticipant& receiver : receivers) {
    dds::topic::ContentFilteredTopic<Reading> filtered(Topic<Reading>(receiver, "topic"), "some",
                                                       {"text = %0", {"a"}});
    Reader reader(Subscriber(receiver), filtered, lossless_reader());
    match(out, reader);
    EXPECT_THROW(filtered.filter_parameters({std::string(70'000, 'x')}),
                 dds::core::InvalidArgumentError);
    EXPECT_EQ(filtered.filter_parameters(), dds::core::StringSeq{"a"});
    out << Reading{1, 1, "b"} << Reading{1, 2, "a"};
    EXPECT_EQ(take(reader, 1), "1=2");
  }
}

}  // namespace behaviour
