// Parts of the standard API that programs from other vendors use.
#include "dds/core/BuiltinTopicTypes.hpp"
#include "dds/core/External.hpp"
#include "dds/core/Optional.hpp"
#include "dds/core/xtypes/DynamicData.hpp"
#include "tests/dds/fixture.hpp"

namespace behaviour {

TEST(StandardNames, AnExternalIsSharedUntilItIsLocked) {
  dds::core::external<int> first(std::make_shared<int>(1));
  const dds::core::external<int> shared = first;
  first.lock();
  const dds::core::external<int> copied = first;
  *first = 2;
  EXPECT_EQ(*shared, 2);
  EXPECT_EQ(*copied, 1);
  EXPECT_EQ(*gannet::External<int>(copied), 1);
  EXPECT_EQ(*gannet::External<int>(new int(3)), 3);
  EXPECT_THROW(first = copied, dds::core::InvalidDataError);
  EXPECT_THROW(*dds::core::external<int>(), dds::core::NullReferenceError);
}

TEST(StandardNames, OptionalsAndBuiltInTypesHaveTheStandardsMethods) {
  EXPECT_FALSE(dds::core::optional<int>().is_set());
  EXPECT_THROW(dds::core::optional<int>().get(), dds::core::PreconditionNotMetError);
  EXPECT_EQ(dds::core::optional<int>(3).get(), 3);
  EXPECT_EQ(dds::core::StringTopicType("a").data(), "a");
  EXPECT_EQ(dds::core::status::get_status<dds::core::status::SampleLostStatus>(),
            StatusMask::sample_lost());
}

TEST(StandardNames, ASampleBecomesDynamicDataAndComesBack) {
  using namespace dds::core::xtypes;
  const Reading reading{1, 2, "three"};
  const DynamicData data = create_dynamic_sample(reading);
  EXPECT_EQ(data.value<std::string>("text"), "three");
  EXPECT_EQ(create_sample<Reading>(data), reading);
  EXPECT_THROW(create_sample<Counter>(data), dds::core::InvalidArgumentError);
  EXPECT_THROW(create_dynamic_sample(Reading{1, 2, std::string(33, 'x')}),
               dds::core::InvalidArgumentError);
}

TEST_P(Behaviour, TopicsOfOneNameAreFoundByIndex) {
  const Topic<Reading> topic(sender, "topic");
  EXPECT_EQ(dds::topic::find<Topic<Reading>>(sender, "topic", 0), topic);
  EXPECT_EQ(dds::topic::find<Topic<Reading>>(sender, "topic", 1), dds::core::null);
}

TEST_P(Behaviour, PatternsAreAddedToAFilterAndRemoved) {
  auto out = writer();
  for (const DomainParticipant& receiver : receivers) {
    dds::topic::ContentFilteredTopic<Reading> filtered(Topic<Reading>(receiver, "topic"), "some",
                                                       {"text MATCH %0", {"'a*,b'"}});
    filtered.append_to_expression_parameter(0, "c?");
    filtered.remove_from_expression_parameter(0, "b");
    Reader reader(Subscriber(receiver), filtered, lossless_reader());
    match(out, reader);
    out << Reading{1, 1, "b"} << Reading{1, 2, "ax"} << Reading{1, 3, "c"} << Reading{1, 4, "cd"};
    EXPECT_EQ(take(reader, 2), "1=2 1=4");
  }
}

TEST_P(Behaviour, AnEntityKeepsASharedListenerUntilItIsReplacedOrCloses) {
  struct Leaving final : dds::sub::NoOpDataReaderListener<Reading> {
    void on_data_available(Reader& reader) override {
      reader.listener(nullptr, StatusMask::none());
      *heard = true;
    }
    std::shared_ptr<std::atomic<bool>> heard = std::make_shared<std::atomic<bool>>(false);
  };
  auto out = writer();
  auto listener = std::make_shared<Leaving>();
  const auto heard = listener->heard;
  const DomainParticipant& receiver = receivers.back();
  Reader in(Subscriber(receiver), Topic<Reading>(receiver, "topic"), lossless_reader(),
            std::exchange(listener, nullptr));
  match(out, in);
  EXPECT_EQ(heard.use_count(), 2);
  out.write({1, 1});
  ASSERT_EVENTUALLY(*heard && heard.use_count() == 1);

  listener = std::make_shared<Leaving>();
  in.set_listener(listener, StatusMask::none());
  EXPECT_EQ(listener.use_count(), 2);
  in.close();
  EXPECT_EQ(listener.use_count(), 1);
}

TEST(StandardNames, AParticipantThatAsksForOtherSecurityIsNotMade) {
  dds::domain::qos::DomainParticipantQos qos;
  gannet::policy::Property properties;
  properties.set({"dds.sec.auth.library.path", "libkerberos.so"});
  qos << properties;
  EXPECT_THROW(DomainParticipant(0, qos), dds::core::UnsupportedError);
}

}  // namespace behaviour
