// Conditions, wait sets and listeners.
#include <atomic>
#include <deque>
#include <mutex>
#include <set>

#include "tests/dds/fixture.hpp"

namespace behaviour {
namespace {

namespace status = dds::core::status;
using dds::sub::cond::ReadCondition;

class OnData : public dds::sub::NoOpDataReaderListener<Reading> {
 public:
  explicit OnData(std::function<void(Reader&)> action) : action_(std::move(action)) {}
  void on_data_available(Reader& reader) override { action_(reader); }

 private:
  std::function<void(Reader&)> action_;
};

// Serves as the listener of a participant, a publisher or a subscriber.
class Recorder : public dds::domain::NoOpDomainParticipantListener {
  using AnyReader = dds::sub::AnyDataReader;
  using AnyWriter = dds::pub::AnyDataWriter;

 public:
  std::string heard() {
    const std::lock_guard lock(mutex_);
    std::string text;
    for (const std::string& event : events_) text += (text.empty() ? "" : " ") + event;
    return text;
  }

 private:
  void note(const char* event) {
    const std::lock_guard lock(mutex_);
    events_.insert(event);
  }

  void on_data_on_readers(Subscriber& subscriber) override {
    note("data_on_readers");
    subscriber.notify_datareaders();
  }
  void on_data_available(AnyReader& reader) override {
    note(reader.get<Reading>().take().empty() ? "nothing" : "data");
  }
  void on_subscription_matched(AnyReader&, const status::SubscriptionMatchedStatus&) override {
    note("subscription");
  }
  void on_requested_deadline_missed(AnyReader&,
                                    const status::RequestedDeadlineMissedStatus&) override {
    note("requested_deadline");
  }
  void on_requested_incompatible_qos(AnyReader&,
                                     const status::RequestedIncompatibleQosStatus&) override {
    note("requested_qos");
  }
  void on_liveliness_changed(AnyReader&, const status::LivelinessChangedStatus&) override {
    note("liveliness");
  }
  void on_sample_rejected(AnyReader&, const status::SampleRejectedStatus&) override {
    note("rejected");
  }
  void on_publication_matched(AnyWriter&, const status::PublicationMatchedStatus&) override {
    note("publication");
  }
  void on_offered_deadline_missed(AnyWriter&, const status::OfferedDeadlineMissedStatus&) override {
    note("offered_deadline");
  }
  void on_offered_incompatible_qos(AnyWriter&,
                                   const status::OfferedIncompatibleQosStatus&) override {
    note("offered_qos");
  }
  void on_liveliness_lost(AnyWriter&, const status::LivelinessLostStatus&) override {
    note("lost");
  }
  void on_inconsistent_topic(dds::topic::AnyTopic&,
                             const status::InconsistentTopicStatus&) override {
    note("inconsistent");
  }

  std::mutex mutex_;
  std::set<std::string> events_;
};

}  // namespace

TEST_P(Behaviour, AWaitSetWakesForDataAndTimesOutWithout) {
  auto out = writer();
  auto in = readers();
  match(out, in);
  for (Reader& reader : in) {
    settle(out);
    reader.take();
    const ReadCondition fresh(reader, DataState::new_data());
    const StatusCondition available(reader);
    available.enabled_statuses(StatusMask::data_available());
    WaitSet waitset;
    (waitset += fresh) += available;
    EXPECT_THROW(waitset.wait(2ms), dds::core::TimeoutError);
    const std::jthread later([&] {
      std::this_thread::sleep_for(2ms);  // so that the wait usually sleeps
      out.write({1, 1});
    });
    ASSERT_FALSE(waitset.wait(patience).empty());
    EXPECT_EQ(waitset.wait(Duration::zero()), (WaitSet::ConditionSeq{fresh, available}));
    EXPECT_EQ(describe(reader.select().condition(fresh).read()), "1=1");
    EXPECT_FALSE(fresh.trigger_value());
    EXPECT_FALSE(waitset.try_wait(Duration::zero()));
  }
}

TEST_P(Behaviour, OneWaitSetDispatchesForEntitiesOfSeveralParticipants) {
  WaitSet waitset;
  auto out = writer();
  int matched = 0;
  StatusCondition matching(out,
                           [&] { matched = out.publication_matched_status().current_count(); });
  waitset += matching;
  auto in = readers();
  while (matched != sides()) waitset.dispatch(patience);

  int taken = 0;
  for (Reader& reader : in) {
    const StatusCondition condition(reader.subscriber(), [&](const StatusCondition& own) {
      taken += static_cast<int>(reader.take().length());
      waitset -= own;
    });
    waitset += condition;
  }
  out.write({1, 1});
  while (taken != sides()) waitset.dispatch(patience);
  EXPECT_EQ(waitset.conditions(), WaitSet::ConditionSeq{matching});
}

TEST_P(Behaviour, AListenerGetsEverySample) {
  std::atomic<int> sum = 0;
  OnData listener([&](Reader& reader) {
    for (const auto& sample : reader.take()) sum += sample.info().valid() ? sample.data().value : 0;
  });
  auto out = writer();
  auto in = readers();
  for (Reader& reader : in) reader.listener(&listener, StatusMask::data_available());
  EXPECT_EQ(in[0].listener(), &listener);
  match(out, in);
  for (std::int32_t value = 1; value <= 200; ++value) out.write({1, value});
  ASSERT_EVENTUALLY(sum == 20'100 * sides());
  for (Reader& reader : in) reader.listener(nullptr, StatusMask::none());
  out.write({1, 5});
  for (Reader& reader : in) EXPECT_EQ(take(reader, 1), "1=5");
}

TEST_P(Behaviour, AStatusGoesToTheMostSpecificListenerThatWantsIt) {
  Recorder of_publisher;
  Recorder of_subscriber;
  Recorder of_participants;
  // Declared after the listeners, so that they close first.
  DomainParticipant from = std::move(sender);
  std::vector<DomainParticipant> to = std::move(receivers);
  const StatusMask rest = StatusMask::all() & ~StatusMask::data_on_readers();
  from.listener(&of_participants, rest);
  const Writer out(Publisher(from, {}, &of_publisher,
                             StatusMask::publication_matched() | StatusMask::liveliness_lost()),
                   Topic<Reading>(from, "topic"),
                   lossless_writer() << Deadline(10ms) << Liveliness::ManualByTopic(10ms));
  Readers in;
  std::vector<DataReader<Blob>> strangers;
  for (DomainParticipant& receiver : to) {
    receiver.listener(&of_participants, rest);
    const Subscriber subscriber(receiver, {}, &of_subscriber,
                                StatusMask::subscription_matched() | StatusMask::data_available());
    const Topic<Reading> topic(receiver, "topic");
    in.emplace_back(subscriber, topic,
                    lossless_reader() << Deadline(10ms) << ResourceLimits().max_instances(1)
                                      << Reliability::BestEffort());
    match(out, in.back());
    in.emplace_back(subscriber, topic, DataReaderQos() << Durability::Persistent());
    strangers.emplace_back(subscriber, Topic<Blob>(receiver, "topic"));
  }
  Writer(out) << Reading{1, 1} << Reading{2, 2};
  ASSERT_EVENTUALLY(of_publisher.heard() == "lost publication");
  ASSERT_EVENTUALLY(of_subscriber.heard().starts_with("data") &&
                    of_subscriber.heard().ends_with("subscription"));
  for (const char* event :
       {"inconsistent", "liveliness", "offered_deadline", "offered_qos", "requested_qos"}) {
    ASSERT_EVENTUALLY(of_participants.heard().find(event) != std::string::npos) << event;
  }
  for (const char* event : {"data", "publication", "subscription", "lost"}) {
    EXPECT_EQ(of_participants.heard().find(event), std::string::npos) << event;
  }
}

TEST_P(Behaviour, ListenersHearOfRejectionsAndMissedDeadlines) {
  Recorder recorder;
  auto out = writer(lossless_writer() << Deadline(5ms));
  auto in = readers(DataReaderQos() << Deadline(5ms) << ResourceLimits().max_instances(1));
  for (const Reader& reader : in) {
    Subscriber(reader.subscriber())
        .listener(&recorder,
                  StatusMask::sample_rejected() | StatusMask::requested_deadline_missed());
  }
  match(out, in);
  ASSERT_EVENTUALLY(out << Reading{1} << Reading{2}, recorder.heard().starts_with("rejected"));
  ASSERT_EVENTUALLY(recorder.heard() == "rejected requested_deadline");
}

TEST_P(Behaviour, DataOnReadersComesFirstAndCanPassTheNewsOn) {
  Recorder recorder;
  std::atomic<int> notified = 0;
  OnData listener([&](Reader& reader) { notified += static_cast<int>(reader.take().length()); });
  auto out = writer();
  auto in = readers();
  for (Reader& reader : in) {
    Subscriber(reader.subscriber()).listener(&recorder, StatusMask::data_on_readers());
    reader.listener(&listener, StatusMask::data_available());
  }
  match(out, in);
  out.write({1, 1});
  ASSERT_EVENTUALLY(notified == sides());
  EXPECT_EQ(recorder.heard(), "data_on_readers");
}

TEST_P(Behaviour, AnEntityCanBeDeletedFromItsOwnListener) {
  const std::function<void(Reader&)> deletions[] = {
      [](Reader& reader) { reader.close(); },
      [](Reader& reader) { Subscriber(reader.subscriber()).close(); },
      [](Reader& reader) { DomainParticipant(reader.subscriber().participant()).close(); }};
  for (const auto& deletion : deletions) {
    std::atomic<int> done = 0;
    std::atomic<bool> written = false;
    OnData listener([&](Reader& reader) {
      eventually([&] { return written.load(); });
      deletion(reader);
      ++done;
    });
    auto out = writer();
    auto in = readers();
    for (Reader& reader : in) reader.listener(&listener, StatusMask::data_available());
    match(out, in);
    out.write({1, 1});
    written = true;
    ASSERT_EVENTUALLY(done == sides());
    for (Reader& reader : in) {
      EXPECT_THROW(reader.take(), dds::core::AlreadyClosedError);
      reader.close();  // returns once the listener has
    }
  }
}

TEST_P(Behaviour, ClosingWaitsForTheListenerWhichKeepsAWorkingReader) {
  std::atomic<bool> entered = false;
  std::atomic<bool> finished = false;
  OnData listener([&](Reader& reader) {
    auto selector = reader.select();
    entered = true;
    std::this_thread::sleep_for(10ms);  // so that the close usually begins meanwhile
    finished = describe(selector.take()) == "1=1";
  });
  auto out = writer();
  auto in = readers();
  in.back().listener(&listener, StatusMask::data_available());
  match(out, in);
  out.write({1, 1});
  ASSERT_EVENTUALLY(entered.load());
  in.clear();
  EXPECT_TRUE(finished);
}

TEST_P(Behaviour, ARejectionAloneWakesAListenerOrAWaitSet) {
  struct Listener : dds::sub::NoOpDataReaderListener<Reading> {
    void on_sample_rejected(Reader&, const status::SampleRejectedStatus&) override { heard = true; }
    std::atomic<bool> heard = false;
  };
  std::deque<Listener> listeners(receivers.size());
  const DataReaderQos tight = DataReaderQos() << History::KeepAll() << ResourceLimits(1, 1, 1);
  auto out = writer();
  auto listened = readers(tight);
  auto awaited = readers(tight);
  match(out, listened);
  match(out, awaited);
  for (std::size_t side = 0; side < listened.size(); ++side)
    listened[side].listener(&listeners[side], StatusMask::sample_rejected());
  const std::jthread writing([&](const std::stop_token& stop) {
    eventually(
        [&] { return out.try_write({1, 1}) != gannet::Error::none || stop.stop_requested(); });
  });
  for (const Reader& reader : awaited) {
    const StatusCondition rejected(reader);
    rejected.enabled_statuses(StatusMask::sample_rejected());
    EXPECT_TRUE(WaitSet().attach_condition(rejected).try_wait(patience));
  }
  for (const Listener& listener : listeners) ASSERT_EVENTUALLY(listener.heard.load());
}

TEST(Listeners, InARingEachMayCloseOrSilenceTheNext) {
  struct Member {
    std::unique_ptr<OnData> listener;
    DomainParticipant participant{0, test_config()};
    Topic<Reading> topic{participant, "ring"};
    Reader reader{participant, topic};
  };
  const std::function<void(Member&)> actions[] = {
      [](Member& next) { next.reader.close(); },
      [](Member& next) { next.reader.listener(nullptr, StatusMask::none()); },
      [](Member& next) { next.participant.close(); }};
  for (const std::size_t size : {2, 3}) {
    for (const auto& action : actions) {
      std::atomic<std::size_t> inside = 0;
      std::atomic<std::size_t> returned = 0;
      std::deque<Member> ring(size);
      const DomainParticipant source(0, test_config());
      Writer out(source, Topic<Reading>(source, "ring"));
      for (std::size_t i = 0; i < size; ++i) {
        ring[i].listener = std::make_unique<OnData>([&, i](Reader&) {
          ++inside;
          EXPECT_TRUE(eventually([&] { return inside == size; }));
          action(ring[(i + 1) % size]);
          ++returned;
        });
        ring[i].reader.listener(ring[i].listener.get(), StatusMask::data_available());
        ASSERT_EVENTUALLY(matched_publications(ring[i].reader).size() == 1);
      }
      ASSERT_EVENTUALLY(matched_subscriptions(out).size() == size);
      out.write({1, 1});
      ASSERT_EVENTUALLY(returned == size);
    }
  }
}

}  // namespace behaviour
