// What both sides have for as long as they run: a participant, and the control topics.
#pragma once

#include <dds/dds.hpp>

#include <chrono>
#include <map>
#include <string>

#include "perftest.hpp"
#include "tools/perftest/options.hpp"

namespace gannet::perftest {

using Clock = std::chrono::steady_clock;

// How often a loop looks at the other side's state and at interrupts.
inline constexpr std::chrono::milliseconds tick{20};

struct Session {
  // Only sides with the same `partition` meet.
  Session(const Options& options, const std::string& partition);

  const Options& options;
  const std::uint32_t id;  // random, and not 0
  dds::domain::DomainParticipant participant;
  dds::pub::Publisher publisher;
  dds::sub::Subscriber subscriber;
};

template <class T>
dds::topic::Topic<T> open_topic(const Session& session, const std::string& name) {
  auto topic = dds::topic::find<dds::topic::Topic<T>>(session.participant, name);
  return topic != dds::core::null ? topic : dds::topic::Topic<T>(session.participant, name);
}

inline std::uint32_t id_of(const wire::Plan& plan) { return plan.publisher; }
inline std::uint32_t id_of(const wire::Answer& answer) { return answer.subscriber; }

// Announces this side's state, and follows that of each process on the other side.
template <class Ours, class Theirs>
class Control {
 public:
  struct Peer {
    Theirs state;
    bool present;
  };

  Control(const Session& session, const std::string& our_topic, const std::string& their_topic)
      : writer_(session.publisher, open_topic<Ours>(session, our_topic),
                dds::pub::qos::DataWriterQos() << dds::core::policy::Durability::TransientLocal()),
        reader_(session.subscriber, open_topic<Theirs>(session, their_topic),
                dds::sub::qos::DataReaderQos() << dds::core::policy::Durability::TransientLocal()
                                               << dds::core::policy::Reliability::Reliable()) {
    news_ += dds::sub::cond::ReadCondition(reader_, dds::sub::status::DataState::any());
  }

  void announce(const Ours& state) { writer_.write(state); }

  void update() {
    for (const auto& sample : reader_.take()) {
      Peer& peer = peers_[id_of(sample.data())];
      if (sample.info().valid()) peer.state = sample.data();
      peer.present =
          sample.info().state().instance_state() == dds::sub::status::InstanceState::alive();
    }
  }

  // Waits up to a tick for news.
  void await_update() {
    news_.try_wait(tick);
    update();
  }

  const std::map<std::uint32_t, Peer>& peers() const noexcept { return peers_; }

 private:
  dds::pub::DataWriter<Ours> writer_;
  dds::sub::DataReader<Theirs> reader_;
  dds::core::cond::WaitSet news_;
  std::map<std::uint32_t, Peer> peers_;
};

inline constexpr const char* plan_topic = "GannetPerftestPlan";
inline constexpr const char* answer_topic = "GannetPerftestAnswer";

// `shared memory`, `UDP` or `DPDK`, or several of them.
std::string describe_routes(const std::vector<Connection>& connections);

}  // namespace gannet::perftest
