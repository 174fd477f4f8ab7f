// The reliable topic that carries keys, as one peer sees it (DDS Security 7.5.4). Each peer has a
// stream of its own, so that nobody is owed a GAP for what goes to the others.
#pragma once

#include <deque>

#include "core/discovery/builtin_topic.hpp"
#include "security/session/generic_message.hpp"

namespace gannet::security {

class KeyChannel {
 public:
  explicit KeyChannel(core::DiscoveryContext& context)
      : context_(context), topic_(context, core::builtin::key_exchange, true) {}

  // Matches the peer, or follows it to another path.
  void connect(const core::ParticipantRecord& record, const core::Path& path, core::Instant now);
  // It goes with the next `send_new`.
  void publish(GenericMessage message);
  // Returns whether it is a heartbeat or an acknowledgment that has not come before.
  bool receive(const core::Submessage& submessage, core::Instant now);
  // What has arrived, in order.
  std::vector<GenericMessage> take_arrivals(core::Instant now);

  core::BuiltinTopic& topic() noexcept { return topic_; }

 private:
  core::DiscoveryContext& context_;
  core::BuiltinTopic topic_;
  std::deque<core::Change*> unacknowledged_;
  std::optional<std::uint32_t> heartbeats_;
  std::optional<std::uint32_t> acknowledgments_;
};

}  // namespace gannet::security
