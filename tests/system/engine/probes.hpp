// What the system tests and their peer program share.
#pragma once

#include <dds/dds.hpp>

#include <chrono>
#include <thread>

#include "Probes.hpp"

namespace gannet::testing {

inline void fill(Beat& beat, std::uint64_t writer, std::uint64_t number) {
  beat.writer = writer;
  beat.number = number;
  beat.words.fill(writer * 1'000'003 + number);
}

inline Beat make_beat(std::uint64_t writer, std::uint64_t number) {
  Beat beat;
  fill(beat, writer, number);
  return beat;
}

inline bool intact(const Beat& beat) { return beat == make_beat(beat.writer, beat.number); }

inline Config config_for(TransportKind transport, UdpBackend backend = UdpBackend::automatic) {
  Config config = Config::from_environment();
  config.transport = transport;
  config.udp = backend;
  return config;
}

// A participant with a topic, whose endpoints are reliable and keep all unless told otherwise.
template <class T>
struct Node {
  explicit Node(const Config& config = Config::from_environment(),
                const std::string& name = "probe")
      : participant(0, config), topic(participant, name) {}

  template <class... Policies>
  dds::pub::DataWriter<T> writer(const Policies&... policies) {
    dds::pub::qos::DataWriterQos qos;
    qos << dds::core::policy::Reliability::Reliable(dds::core::Duration(60))
        << dds::core::policy::History::KeepAll();
    ((qos << policies), ...);
    return {dds::pub::Publisher(participant), topic, qos};
  }

  template <class... Policies>
  dds::sub::DataReader<T> reader(const Policies&... policies) {
    dds::sub::qos::DataReaderQos qos;
    qos << dds::core::policy::Reliability::Reliable() << dds::core::policy::History::KeepAll();
    ((qos << policies), ...);
    return {dds::sub::Subscriber(participant), topic, qos};
  }

  dds::domain::DomainParticipant participant;
  dds::topic::Topic<T> topic;
};

// Polls a condition that has nothing to wait on, for three minutes at most.
template <class Condition>
bool eventually(Condition condition) {
  const auto end = std::chrono::steady_clock::now() + std::chrono::minutes(3);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > end) return false;
    std::this_thread::sleep_for(std::chrono::microseconds(200));
  }
  return true;
}

template <class Endpoint>
bool connected(const Endpoint& endpoint, std::size_t count, Route route) {
  return eventually([&] {
    const auto connections = endpoint.connections();
    return connections.size() == count &&
           std::ranges::count(connections, route, &Connection::route) == std::ssize(connections);
  });
}

// Sleeps until a reader has samples.
class Arrivals {
 public:
  explicit Arrivals(const dds::sub::AnyDataReader& reader)
      : condition_(reader, dds::sub::status::DataState::any()) {
    waitset_ += condition_;
  }
  bool wait() { return waitset_.try_wait(triggered_, dds::core::Duration(60)); }

 private:
  dds::sub::cond::ReadCondition condition_;
  dds::core::cond::WaitSet waitset_;
  dds::core::cond::WaitSet::ConditionSeq triggered_;
};

}  // namespace gannet::testing
