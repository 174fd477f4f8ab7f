// Handles, life cycles and the rules of QoS, none of which depends on the transport.
#include <sys/epoll.h>
#include <unistd.h>

#include <atomic>

#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

class Entities : public ::testing::Test {
 protected:
  DomainParticipant participant{0, test_config()};
  Topic<Reading> topic{participant, "topic"};
  Publisher publisher{participant};
  Subscriber subscriber{participant};
};

// What the action throws, if that is an `Expected`.
template <class Expected>
std::string message_of(const std::function<void()>& action) {
  try {
    action();
  } catch (const Expected& error) {
    return error.what();
  }
  return "nothing was thrown";
}

TEST(Values, DurationsAndTimesConvertAndSaturate) {
  static_assert(Duration(1, 500'000'000) == Duration::from_millisecs(1500));
  static_assert(Duration::from_secs(0.25).nanosec() == 250'000'000);
  static_assert(Duration::from_secs(0.3) == Duration(300ms));
  static_assert(Duration::infinite() + Duration(1) == Duration::infinite());
  static_assert(Duration(1 << 30) * 1'000'000'000'000U == Duration::infinite());
  static_assert(Duration(std::chrono::hours::max()) == Duration(0x7fffffff, 0xffffffff));
  static_assert(Duration(1) - Duration(2) == Duration::zero());
  static_assert((Time(5, 900'000'000) + Duration(200ms)).sec() == 6);
  static_assert(Time::from_millisecs(1500) - Time(1) == Duration(500ms));
  static_assert(Time::invalid().sec() == -1 && Time(-1, 0xffffffff) == Time::invalid());
  EXPECT_EQ(Duration::infinite().to_chrono(), std::chrono::nanoseconds::max());
}

TEST(Values, QosHasTheStandardsDefaultsAndTakesATopics) {
  EXPECT_EQ(DataWriterQos().policy<Reliability>(), Reliability::Reliable(100ms));
  EXPECT_EQ(DataReaderQos().policy<Reliability>().kind(), ReliabilityKind::BEST_EFFORT);
  DataWriterQos qos = DataWriterQos() << OwnershipStrength(4);
  qos = dds::topic::qos::TopicQos() << History::KeepLast(7);
  History history;
  qos >> history;
  EXPECT_EQ(history.depth(), 7);
  EXPECT_EQ(qos.policy<OwnershipStrength>().value(), 4);
  EXPECT_EQ(policy_name<Deadline>::name(), "Deadline");
}

TEST_F(Entities, HandlesShareOneEntityThatClosesWithTheLast) {
  Writer out(publisher, topic);
  Reader in(subscriber, topic);
  const dds::core::WeakReference<Reader> weak(in);
  Reader copy = in;
  EXPECT_EQ(copy, weak.lock());
  in = dds::core::null;
  EXPECT_TRUE(in == dds::core::null);
  EXPECT_THROW(in.take(), dds::core::NullReferenceError);
  EXPECT_EQ(in.try_take().error(), gannet::Error::closed);
  EXPECT_EQ(out.publication_matched_status().current_count(), 1);
  copy = dds::core::null;
  EXPECT_TRUE(weak.expired());
  EXPECT_EQ(out.publication_matched_status().current_count(), 0);
}

TEST_F(Entities, AChildKeepsItsParentsOpenUntilItCloses) {
  Writer out(publisher, topic);
  participant = dds::core::null;
  publisher = dds::core::null;
  subscriber = dds::core::null;
  topic = dds::core::null;
  out.write({1, 1});
  EXPECT_EQ(dds::domain::find(0), out.publisher().participant());
  EXPECT_EQ(out.topic().name(), "topic");
  out.close();
  EXPECT_TRUE(dds::domain::find(0).is_nil());
}

TEST_F(Entities, ClosingAParentClosesAllThatItContains) {
  Writer out(publisher, topic);
  Reader in(subscriber, topic);
  out.write({1, 1, "kept"});
  const auto samples = in.take();
  auto loan = out.loan();
  EXPECT_THROW(topic.close(), dds::core::PreconditionNotMetError);
  participant.close();
  participant.close();
  EXPECT_TRUE(topic.closed() && in.closed());
  EXPECT_EQ(out.try_write(std::move(loan)), gannet::Error::closed);
  EXPECT_THROW(out.write({1, 2}), dds::core::AlreadyClosedError);
  EXPECT_THROW(in.qos(), dds::core::AlreadyClosedError);
  EXPECT_THROW(Writer(publisher, topic), dds::core::AlreadyClosedError);
  EXPECT_EQ(samples[0].data().text, "kept");
}

TEST_F(Entities, RetainedEntitiesAreFoundAndCast) {
  Writer(publisher, topic).retain();
  Reader(subscriber, topic).retain();
  std::vector<dds::pub::AnyDataWriter> writers;
  ASSERT_EQ(
      dds::pub::find<dds::pub::AnyDataWriter>(publisher, "topic", std::back_inserter(writers)), 1U);
  EXPECT_TRUE(participant.contains_entity(writers[0].instance_handle()));
  EXPECT_THROW(writers[0].get<Blob>(), dds::core::InvalidDowncastError);
  writers[0].get<Reading>().write({1, 1});

  Reader in;
  DataReader<Blob> other;
  EXPECT_EQ(dds::sub::find<DataReader<Blob>>(subscriber, "topic", &other, 1), 0U);
  ASSERT_EQ(dds::sub::find<Reader>(subscriber, topic, &in, 1), 1U);
  EXPECT_EQ(dds::sub::find<Reader>(subscriber, DataState::new_data(), &in, 1), 1U);
  EXPECT_EQ(dds::topic::find<Topic<Reading>>(participant, "topic"), topic);
  EXPECT_TRUE(dds::topic::find<Topic<Blob>>(participant, "topic").is_nil());
  const dds::core::Entity general = in;
  EXPECT_EQ(Reader(general), in);
  EXPECT_THROW(Publisher{general}, dds::core::InvalidDowncastError);
  EXPECT_THROW(DataReader<Blob>{general}, dds::core::InvalidDowncastError);
  EXPECT_EQ(Topic<Reading>(in.topic_description()), topic);
  participant.close();
  EXPECT_TRUE(in.closed());
}

TEST_F(Entities, CopiesOfLoanedSamplesShareTheLoan) {
  Writer out(publisher, topic);
  Reader in(subscriber, topic);
  out.write({1, 1, "first"});
  dds::sub::SharedSamples<Reading> copy;
  {
    const auto samples = in.take();
    copy = samples;
  }
  for (std::int32_t value = 0; value < 10; ++value) out.write({1, value, "later"}), in.take();
  EXPECT_EQ(copy.begin()->data().text, "first");
}

TEST_F(Entities, TheFactoryPolicyDefersEnablingAndFreezing) {
  participant.qos(participant.qos() << EntityFactory::ManuallyEnable());
  Publisher idle(participant);
  Writer out(idle, topic);
  Reader in(subscriber, topic, lossless_reader() << Durability::TransientLocal());
  EXPECT_EQ(out.try_write({1, 1}), gannet::Error::not_enabled);
  EXPECT_THROW(out.wait_for_acknowledgments(1s), dds::core::NotEnabledError);
  EXPECT_THROW(out.enable(), dds::core::PreconditionNotMetError);
  EXPECT_EQ(in.requested_incompatible_qos_status().total_count(), 0);
  WaitSet waitset;
  waitset += StatusCondition(out);
  EXPECT_FALSE(waitset.try_wait(Duration::zero()));

  out.qos(out.qos() << Durability::TransientLocal());
  idle.enable();
  EXPECT_TRUE(waitset.try_wait(patience));
  out.write({1, 1});
  EXPECT_EQ(take(in, 1), "1=1");
  EXPECT_EQ(message_of<dds::core::ImmutablePolicyError>(
                [&] { out.qos(out.qos() << Durability::Volatile() << UserData({1})); }),
            "Durability cannot change once the entity is enabled");
  EXPECT_EQ(out.qos().policy<UserData>(), UserData());
  EXPECT_THROW(idle.qos(PublisherQos() << Presentation::GroupAccessScope()),
               dds::core::ImmutablePolicyError);
}

TEST_F(Entities, ADisabledParticipantIsSilent) {
  using Factory = dds::domain::qos::DomainParticipantFactoryQos;
  DomainParticipant::participant_factory_qos(Factory() << EntityFactory::ManuallyEnable());
  DomainParticipant quiet(0, test_config());
  DomainParticipant::participant_factory_qos({});
  const Writer out(quiet, Topic<Reading>(quiet, "topic"));
  const Reader in(subscriber, topic);
  EXPECT_FALSE(out.enabled());
  EXPECT_TRUE(discovered_participants(participant).empty());
  quiet.enable();
  ASSERT_EVENTUALLY(matched_publications(in).size() == 1);
}

TEST_F(Entities, DefaultsApplyToEntitiesMadeWithoutQos) {
  participant.default_publisher_qos(PublisherQos() << Partition("a"))
      .default_subscriber_qos(SubscriberQos() << Partition("b"))
      .default_topic_qos(dds::topic::qos::TopicQos() << Lifespan(1s));
  publisher.default_datawriter_qos(lossless_writer());
  subscriber.default_datareader_qos(lossless_reader());
  EXPECT_EQ(Publisher(participant).qos().policy<Partition>(), Partition("a"));
  EXPECT_EQ(Subscriber(participant).qos().policy<Partition>(), Partition("b"));
  EXPECT_EQ(Topic<Blob>(participant, "blob").qos().policy<Lifespan>(), Lifespan(1s));
  EXPECT_EQ(Writer(publisher, topic).qos(), lossless_writer());
  EXPECT_EQ(Reader(subscriber, topic).qos(), lossless_reader());
}

TEST_F(Entities, BadQosAndArgumentsAreNamed) {
  using dds::core::InconsistentPolicyError;
  using dds::core::InvalidArgumentError;
  const auto with = [&](const DataReaderQos& qos) {
    return [this, qos] { const Reader in(subscriber, topic, qos); };
  };
  EXPECT_EQ(message_of<InconsistentPolicyError>(
                with(DataReaderQos() << History::KeepLast(5) << ResourceLimits(9, 9, 4))),
            "History.depth (5) exceeds ResourceLimits.max_samples_per_instance (4)");
  EXPECT_EQ(message_of<InconsistentPolicyError>(with(DataReaderQos() << ResourceLimits(3, 9, 4))),
            "ResourceLimits.max_samples_per_instance (4) exceeds ResourceLimits.max_samples (3)");
  EXPECT_EQ(message_of<InconsistentPolicyError>(
                with(DataReaderQos() << Deadline(1s) << TimeBasedFilter(2s))),
            "TimeBasedFilter.minimum_separation exceeds Deadline.period");
  EXPECT_EQ(message_of<InvalidArgumentError>(with(DataReaderQos() << History::KeepLast(0))),
            "History.depth must be positive");
  EXPECT_EQ(message_of<InvalidArgumentError>(with(DataReaderQos() << LatencyBudget(-1s))),
            "LatencyBudget.duration must be zero or more");
  EXPECT_THROW(Topic<Reading>(participant, ""), InvalidArgumentError);
  EXPECT_THROW(DomainParticipant(233, test_config()), InvalidArgumentError);
  const DomainParticipant other(0, test_config());
  EXPECT_THROW(Writer(other, topic), dds::core::PreconditionNotMetError);
  EXPECT_TRUE(message_of<InvalidArgumentError>([&] {
                const dds::topic::ContentFilteredTopic<Reading> filtered(topic, "bad",
                                                                         {"id = 1 AND nope > 2"});
              }).starts_with("column 12"));

  Writer out(publisher, topic);
  EXPECT_THROW(out.qos(out.qos() << UserData(dds::core::ByteSeq(100'000))), InvalidArgumentError);
  EXPECT_EQ(out.qos(), DataWriterQos());
}

TEST_F(Entities, WhatCannotBeAnnouncedIsRefusedBeforeAnythingChanges) {
  using dds::core::InvalidArgumentError;
  const dds::core::ByteSeq huge(100'000);
  const Writer out(publisher, topic);
  const Reader in(subscriber, topic);
  EXPECT_THROW(publisher.qos(PublisherQos() << Partition("other") << GroupData(huge)),
               InvalidArgumentError);
  EXPECT_THROW(topic.qos(topic.qos() << TopicData(huge)), InvalidArgumentError);
  EXPECT_THROW(participant.qos(participant.qos() << UserData(huge)), InvalidArgumentError);
  EXPECT_EQ(publisher.qos(), PublisherQos());
  EXPECT_EQ(topic.qos().policy<TopicData>(), TopicData());
  EXPECT_EQ(participant.qos().policy<UserData>(), UserData());
  EXPECT_EQ(in.subscription_matched_status().total_count(), 1);

  // Else enabling their publisher would stop half way.
  const Publisher manual(participant, PublisherQos() << EntityFactory::ManuallyEnable());
  EXPECT_THROW(Writer(manual, topic, DataWriterQos() << UserData(huge)), InvalidArgumentError);
  Writer disabled(manual, topic);
  EXPECT_THROW(disabled.qos(DataWriterQos() << UserData(huge)), InvalidArgumentError);
}

TEST_F(Entities, UnsharedCannotChange) {
  Reader in(subscriber, topic);
  EXPECT_THROW(in.qos(in.qos() << gannet::policy::Unshared::Enabled()),
               dds::core::ImmutablePolicyError);
}

TEST(Settings, ABadOneIsNamed) {
  ASSERT_EQ(setenv("GANNET_TRANSPORT", "pigeon", 1), 0);
  const std::string message =
      message_of<dds::core::InvalidArgumentError>([] { const DomainParticipant participant(0); });
  unsetenv("GANNET_TRANSPORT");
  EXPECT_NE(message.find("GANNET_TRANSPORT"), std::string::npos) << message;
}

TEST(WaitSets, AGuardWakesTheOneThreadThatMayWait) {
  WaitSet waitset;
  GuardCondition guard;
  WaitSet::ConditionSeq triggered;
  std::jthread waiter([&] {
    // Tries again if it comes while the main thread has the turn.
    while (message_of<dds::core::PreconditionNotMetError>([&] {
             waitset.wait(triggered, patience);
           }).starts_with("wait:")) {
    }
  });
  ASSERT_EVENTUALLY(message_of<dds::core::PreconditionNotMetError>([&] {
                      waitset.try_wait(Duration::zero());
                    }).starts_with("wait:"));
  waitset += guard;
  guard.trigger_value(true);
  waiter.join();
  EXPECT_EQ(triggered, WaitSet::ConditionSeq{guard});
  EXPECT_TRUE(waitset.detach_condition(guard));
  EXPECT_FALSE(waitset.detach_condition(guard));
}

TEST_F(Entities, ConditionsFollowTheirEntity) {
  Reader in(subscriber, topic);
  const dds::core::WeakReference<Reader> weak(in);
  WaitSet waitset;
  waitset += StatusCondition(in);
  EXPECT_EQ(waitset.conditions().at(0), StatusCondition(in));
  EXPECT_EQ(StatusCondition(in).entity(), in);
  EXPECT_FALSE(waitset.try_wait(Duration::zero()));
  waitset -= StatusCondition(in);
  in = Reader(subscriber, topic);
  EXPECT_TRUE(weak.expired());

  const dds::sub::cond::ReadCondition condition(in, DataState::any());
  waitset += condition;
  EXPECT_THROW(Reader(subscriber, topic).select().condition(condition),
               dds::core::PreconditionNotMetError);
  in.close();
  EXPECT_TRUE(waitset.conditions().empty());
  EXPECT_FALSE(condition.trigger_value());
}

TEST_F(Entities, AListenerMayThrowOrDropTheLastHandle) {
  struct Listener : dds::sub::NoOpDataReaderListener<Reading> {
    void on_data_available(Reader&) override {
      if (++calls == 1) throw std::runtime_error("as the test asks");
      last = dds::core::null;
    }
    std::atomic<int> calls = 0;
    Reader last;
  } listener;
  gannet::set_log_level(gannet::LogLevel::off);
  Writer out(publisher, topic);
  listener.last = Reader(subscriber, topic, {}, &listener);
  out.write({1, 1});
  ASSERT_EVENTUALLY(listener.calls == 1);
  out.write({1, 2});
  ASSERT_EVENTUALLY(matched_subscriptions(out).empty());
  participant.close();
}

TEST(WithoutThreads, PollCallsListenersWhenTheDescriptorIsReadable) {
  for (const auto transport : {gannet::TransportKind::automatic, gannet::TransportKind::udp}) {
    struct Listener : dds::sub::NoOpDataReaderListener<Reading> {
      void on_data_available(Reader& reader) override {
        EXPECT_EQ(std::this_thread::get_id(), home);
        taken += describe(reader.take());
      }
      std::thread::id home = std::this_thread::get_id();
      std::string taken;
    } listener;
    gannet::Config config = test_config(transport);
    DomainParticipant threaded(0, config);
    EXPECT_THROW(threaded.poll(), dds::core::PreconditionNotMetError);
    Writer out(threaded, Topic<Reading>(threaded, "topic"));
    config.threads = false;
    DomainParticipant polled(0, config);
    const Reader in(polled, Topic<Reading>(polled, "topic"), lossless_reader(), &listener);
    ASSERT_EVENTUALLY(polled.poll(1ms), !matched_subscriptions(out).empty());

    const int epoll = epoll_create1(EPOLL_CLOEXEC);
    epoll_event event{.events = EPOLLIN};
    ASSERT_EQ(epoll_ctl(epoll, EPOLL_CTL_ADD, polled.descriptor(), &event), 0);
    std::string expected;
    for (std::int32_t value = 0; value < 3; ++value) {
      out.write({1, value});
      expected += "1=" + std::to_string(value);
      while (listener.taken != expected) {
        const int ready = epoll_wait(epoll, &event, 1, static_cast<int>(patience.to_millisecs()));
        ASSERT_TRUE(ready == 1 || (ready < 0 && errno == EINTR));
        polled.poll();
      }
    }
    close(epoll);
  }
}

}  // namespace
}  // namespace behaviour
