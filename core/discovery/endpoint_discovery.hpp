// The Simple Endpoint Discovery Protocol (RTPS 8.5.4), for either writers or readers.
#pragma once

#include <deque>
#include <map>

#include "core/discovery/builtin_topic.hpp"
#include "core/discovery/endpoint_table.hpp"

namespace gannet::core {

class EndpointDiscovery {
 public:
  // Goodbyes are kept even when acknowledged, for a peer that we gave up on while it did not give
  // up on us: nothing else tells it what went during the outage.
  static constexpr std::size_t goodbyes_kept = 1024;

  EndpointDiscovery(DiscoveryContext& context, EndpointTable& table, const BuiltinTopicIds& ids);

  BuiltinTopic& topic() noexcept { return topic_; }

  // `body` is the encoded record.
  void announce(EntityId endpoint, Bytes body);
  void retract(EntityId endpoint, SequenceNumber last_sequence);
  void take(const BuiltinSample& sample, const Peer& source, Instant now);

 private:
  ChangeHeader header_for(EntityId endpoint) const;
  bool may_speak_of(const EndpointRecord* endpoint) const noexcept;
  void take_goodbye(const BuiltinSample& sample, const Peer& source, Instant now);

  DiscoveryContext& context_;
  EndpointTable& table_;
  bool writers_;
  BuiltinTopic topic_;
  std::map<EntityId, Change*> announcements_;
  std::deque<Change*> goodbyes_;
};

}  // namespace gannet::core
