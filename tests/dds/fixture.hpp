// The behaviour suite's fixture. A test is written once and runs in each topology; `readers` gives
// one reader on every receiving side, and each of them must behave the same.
#pragma once

#include <gtest/gtest.h>

#include <functional>
#include <thread>

#include "behaviour.hpp"
#include "dds/dds.hpp"

namespace behaviour {

using namespace dds::core::policy;
using namespace std::chrono_literals;
using dds::core::Duration;
using dds::core::InstanceHandle;
using dds::core::Time;
using dds::core::cond::GuardCondition;
using dds::core::cond::StatusCondition;
using dds::core::cond::WaitSet;
using dds::core::status::StatusMask;
using dds::domain::DomainParticipant;
using dds::pub::DataWriter;
using dds::pub::Publisher;
using dds::pub::qos::DataWriterQos;
using dds::pub::qos::PublisherQos;
using dds::sub::DataReader;
using dds::sub::Subscriber;
using dds::sub::qos::DataReaderQos;
using dds::sub::qos::SubscriberQos;
using dds::sub::status::DataState;
using dds::sub::status::InstanceState;
using dds::sub::status::SampleState;
using dds::sub::status::ViewState;
using dds::topic::Topic;

using Writer = DataWriter<Reading>;
using Reader = DataReader<Reading>;
using Readers = std::vector<Reader>;

// How long to wait for what must happen.
inline constexpr Duration patience = 20s;

bool eventually(const std::function<bool()>& holds);
#define ASSERT_EVENTUALLY(...) ASSERT_TRUE(eventually([&] { return __VA_ARGS__; })) << #__VA_ARGS__

// Settings that keep this process's participants to themselves.
gannet::Config test_config(gannet::TransportKind transport = gannet::TransportKind::automatic);

// Reliable, and keeping all.
DataWriterQos lossless_writer();
DataReaderQos lossless_reader();

// "1=10 1=11 2=disposed": each sample's id and value, or the state that it reports, by id.
std::string describe(const dds::sub::LoanedSamples<Reading>& samples);
// Takes until that many samples have come, or patience ends.
std::string take(Reader& reader, std::size_t count);
// Until every reliable reader has all that was written.
void settle(dds::pub::AnyDataWriter& writer);
InstanceState state_of(Reader& reader, std::int32_t id);

enum class Topology { participant, shared_memory, udp, mixed, dpdk };

class Behaviour : public ::testing::TestWithParam<Topology> {
 protected:
  void SetUp() override;

  template <class T = Reading>
  DataWriter<T> writer(const DataWriterQos& qos = lossless_writer(),
                       const PublisherQos& group = {}) {
    return {Publisher(sender, group), Topic<T>(sender, "topic"), qos};
  }
  template <class T = Reading>
  std::vector<DataReader<T>> readers(const DataReaderQos& qos = lossless_reader(),
                                     const SubscriberQos& group = {}) {
    std::vector<DataReader<T>> made;
    made.reserve(receivers.size());
    for (const DomainParticipant& receiver : receivers) {
      made.emplace_back(Subscriber(receiver, group), Topic<T>(receiver, "topic"), qos);
    }
    return made;
  }

  // Waits until each side knows of the other. It leaves the statuses as they are.
  static void match(const dds::pub::AnyDataWriter& from, const dds::sub::AnyDataReader& to);
  template <class T>
  static void match(const dds::pub::AnyDataWriter& from, const std::vector<DataReader<T>>& to) {
    for (const auto& reader : to) match(from, reader);
  }
  int sides() const { return static_cast<int>(receivers.size()); }

  DomainParticipant sender;
  std::vector<DomainParticipant> receivers;
  std::vector<gannet::Route> routes;  // to each of the receivers
};

}  // namespace behaviour
