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

enum class Side { publisher, subscriber };

struct Session {
  // Only sides with the same `partition` meet. Also places the calling thread.
  Session(const Options& options, Side side, const std::string& partition);

  // With RTI Perftest's certificates, the topics have the names that its permissions grant.
  bool has_rti_names() const noexcept { return options.security.certificates; }
  // `Library::Profile`
  std::string profile(const char* name) const { return options.qos_library + "::" + name; }

  const Options& options;
  const Side side;
  const std::uint32_t id;  // random, and not 0
  const std::optional<dds::core::QosProvider> profiles;
  dds::domain::DomainParticipant participant;
  dds::pub::Publisher publisher;
  dds::sub::Subscriber subscriber;
};

template <class T, class... Type>
dds::topic::Topic<T> open_topic(const Session& session, const std::string& name,
                                const Type&... type) {
  auto topic = dds::topic::find<dds::topic::Topic<T>>(session.participant, name);
  return topic != dds::core::null ? topic
                                  : dds::topic::Topic<T>(session.participant, name, type...);
}

// Announces this side's state, and follows that of each process on the other side.
template <class Ours, class Theirs>
class Control {
 public:
  struct Peer {
    Theirs state;
    bool present;
  };

  explicit Control(const Session& session)
      : id_(session.id),
        topic_(session.participant,
               session.has_rti_names() ? "Announcement" : "GannetPerftestAnnouncement"),
        writer_(session.publisher, topic_,
                dds::pub::qos::DataWriterQos() << dds::core::policy::Durability::TransientLocal()),
        reader_(session.subscriber, topic_,
                dds::sub::qos::DataReaderQos() << dds::core::policy::Durability::TransientLocal()
                                               << dds::core::policy::Reliability::Reliable()) {
    news_ += dds::sub::cond::ReadCondition(reader_, dds::sub::status::DataState::any());
  }

  void announce(const Ours& state) {
    wire::Announcement announcement;
    announcement.id = id_;
    part<Ours>(announcement) = state;
    writer_.write(announcement);
  }

  void update() {
    for (const auto& sample : reader_.take()) {
      const auto& state = part<Theirs>(sample.data());
      if (sample.info().valid() && state) peers_[sample.data().id].state = *state;
      const auto found = peers_.find(sample.data().id);
      if (found == peers_.end()) continue;
      found->second.present =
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
  template <class State>
  static auto& part(auto& announcement) {
    if constexpr (std::is_same_v<State, wire::Plan>) {
      return announcement.plan;
    } else {
      return announcement.answer;
    }
  }

  std::uint32_t id_;
  dds::topic::Topic<wire::Announcement> topic_;
  dds::pub::DataWriter<wire::Announcement> writer_;
  dds::sub::DataReader<wire::Announcement> reader_;
  dds::core::cond::WaitSet news_;
  std::map<std::uint32_t, Peer> peers_;
};

// `shared memory`, `UDP` or `DPDK`, or several of them.
std::string describe_routes(const std::vector<Connection>& connections);

}  // namespace gannet::perftest
