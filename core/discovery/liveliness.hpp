// The Writer Liveliness Protocol (RTPS 8.4.13).
#pragma once

#include <map>
#include <set>

#include "core/discovery/builtin_topic.hpp"

namespace gannet::core {

class LivelinessProtocol {
 public:
  LivelinessProtocol(DiscoveryContext& context, const BuiltinTopicIds& ids, Instant now);

  BuiltinTopic& topic() noexcept { return topic_; }
  // Makes the peer answer, and keeps trying until it does: it is owed a message again.
  void probe(const Peer& peer, Instant now);

  void put_writer(EntityId writer, const Qos& qos, Instant now);
  void remove_writer(EntityId writer);
  void assert_manually(Instant now);

  void take(const BuiltinSample& sample, Instant now);
  void on_timer(Instant now);
  Instant next_deadline() const noexcept { return std::min(kinds_[0].due, kinds_[1].due); }

 private:
  // The local writers of one kind whose lease is finite.
  struct Kind {
    std::multiset<Duration> leases;
    Change* message = nullptr;
    Instant sent = Instant::min();
    Instant due = never;
  };

  Kind& of(Liveliness kind) noexcept { return kinds_[static_cast<std::size_t>(kind)]; }
  void send(Liveliness kind, Instant now);

  DiscoveryContext& context_;
  BuiltinTopic topic_;
  std::array<Kind, 2> kinds_;
  std::map<EntityId, std::pair<Liveliness, Duration>> writers_;
};

}  // namespace gannet::core
