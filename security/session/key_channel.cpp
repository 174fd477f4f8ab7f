#include "security/session/key_channel.hpp"

#include "core/wire/control.hpp"

namespace gannet::security {
namespace {

template <class Control>
bool advances(const core::Submessage& submessage, std::optional<std::uint32_t>& last) noexcept {
  Control control;
  if (!decode(submessage, control) ||
      (last && static_cast<std::int32_t>(control.count - *last) <= 0)) {
    return false;
  }
  last = control.count;
  return true;
}

}  // namespace

void KeyChannel::connect(const core::ParticipantRecord& record, const core::Path& path,
                         core::Instant now) {
  const core::Peer peer{.record = record, .path = path, .standing = core::Standing::authenticated};
  topic_.talk_to(peer, now);
  topic_.listen_to(peer, now);
}

void KeyChannel::publish(GenericMessage message) {
  message.identity = {{context_.self.prefix, topic_.ids().writer}, topic_.next_sequence()};
  unacknowledged_.push_back(
      topic_.publish({.encapsulation = message_encapsulation}, encode(message)));
}

bool KeyChannel::receive(const core::Submessage& submessage, core::Instant now) {
  topic_.receive(submessage, now);
  for (; !unacknowledged_.empty() && topic_.acknowledged(*unacknowledged_.front());
       unacknowledged_.pop_front()) {
    topic_.withdraw(unacknowledged_.front());
  }
  if (submessage.kind == core::SubmessageKind::heartbeat)
    return advances<core::Heartbeat>(submessage, heartbeats_);
  return submessage.kind == core::SubmessageKind::acknack &&
         advances<core::AckNack>(submessage, acknowledgments_);
}

std::vector<GenericMessage> KeyChannel::take_arrivals(core::Instant now) {
  std::vector<GenericMessage> messages;
  topic_.deliver([&](const core::BuiltinSample& sample) {
    if (sample.header.kind != core::ChangeKind::alive) return;
    if (auto message = decode_generic_message(sample.payload)) {
      messages.push_back(std::move(*message));
    } else {
      context_.malformed(sample.source, "a message of the key exchange is invalid", now);
    }
  });
  return messages;
}

}  // namespace gannet::security
