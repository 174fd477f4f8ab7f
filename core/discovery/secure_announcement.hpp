// The topic by which authenticated participants tell of their changes and their end (DDS Security
// 7.5.1.6). Their plain announcements then count for nothing.
#pragma once

#include "core/discovery/participant_discovery.hpp"

namespace gannet::core {

class SecureAnnouncement {
 public:
  SecureAnnouncement(DiscoveryContext& context, ParticipantDiscovery& participants)
      : context_(context),
        participants_(participants),
        topic_(context, builtin::secure_participants, true) {}

  BuiltinTopic& topic() noexcept { return topic_; }

  // After the context's record may have changed.
  void update(Instant now);
  void leave(Instant now);
  void take(const BuiltinSample& sample, const Peer& source, Instant now);

 private:
  void replace(ChangeKind kind, Bytes body, Instant now);

  DiscoveryContext& context_;
  ParticipantDiscovery& participants_;
  BuiltinTopic topic_;
  Change* announcement_ = nullptr;
};

}  // namespace gannet::core
