// A real reader and its application, which reports what it sees in the model's terms.
#pragma once

#include <atomic>
#include <mutex>
#include <semaphore>
#include <thread>

#include "dds/dds.hpp"
#include "model.hpp"
#include "tests/dds/model/reader_model.hpp"

namespace model {

// A wait set or a listener only notes that it was woken. The driver then looks on its behalf, once
// the step is over, so that what it finds does not depend on a race.
enum class Style { polling, waiting, listening };

using WriterIds = std::map<dds::core::InstanceHandle, WriterId>;

class Observer : dds::sub::NoOpDataReaderListener<Received> {
 public:
  struct Result {
    Samples samples;
    dds::core::InstanceHandle instance;  // of the first
  };

  // `filtered` is nil if the history has no filter.
  Observer(const History& history, Style style, const dds::sub::Subscriber& subscriber,
           const dds::topic::Topic<Received>& topic,
           const dds::topic::ContentFilteredTopic<Received>& filtered, const WriterIds& writers);
  ~Observer() override;

  Style style() const { return style_; }
  dds::core::InstanceHandle lookup(int key) const;
  // `handle` is the one instance, or that after which the next is wanted.
  Result access(const Selection& selection, const dds::core::InstanceHandle& handle = {});
  Statuses statuses();
  int discarded() const { return static_cast<int>(reader_.statistics().dropped_malformed); }

  // For a listener: the statuses of its calls since it was last asked, and what those said.
  unsigned take_calls() { return calls_.exchange(0); }
  Statuses heard();

  // For a wait set, which is not waited on again until `resume`.
  bool is_woken() const { return woken_; }
  void resume();

 private:
  using Reader = dds::sub::DataReader<Received>;
  using MatchedStatus = dds::core::status::SubscriptionMatchedStatus;
  using LivelinessStatus = dds::core::status::LivelinessChangedStatus;
  using DeadlineStatus = dds::core::status::RequestedDeadlineMissedStatus;
  using RejectedStatus = dds::core::status::SampleRejectedStatus;
  using LostStatus = dds::core::status::SampleLostStatus;
  using IncompatibleStatus = dds::core::status::RequestedIncompatibleQosStatus;

  void on_data_available(Reader& /*reader*/) override { calls_ |= status::data; }
  void on_subscription_matched(Reader& reader, const MatchedStatus& value) override;
  void on_liveliness_changed(Reader& reader, const LivelinessStatus& value) override;
  void on_requested_deadline_missed(Reader& reader, const DeadlineStatus& value) override;
  void on_sample_rejected(Reader& reader, const RejectedStatus& value) override;
  void on_sample_lost(Reader& reader, const LostStatus& value) override;
  void on_requested_incompatible_qos(Reader& reader, const IncompatibleStatus& value) override;
  void count(unsigned kind, int Statuses::* field, int total, int change);

  void start_waiting();
  Shown translate(const Received& data, const dds::sub::SampleInfo& info) const;

  const History& history_;
  const Style style_;
  const WriterIds& writers_;

  std::mutex mutex_;
  Statuses totals_;
  std::string miscount_;
  std::atomic<unsigned> calls_{0};

  Reader reader_;
  dds::core::cond::GuardCondition leave_;
  dds::core::cond::WaitSet wait_set_;
  std::atomic<bool> woken_{false};
  std::counting_semaphore<> resumed_{0};
  std::thread waiter_;
};

}  // namespace model
