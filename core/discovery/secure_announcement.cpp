#include "core/discovery/secure_announcement.hpp"

#include "core/discovery/record_codec.hpp"

namespace gannet::core {

void SecureAnnouncement::update(Instant now) {
  replace(ChangeKind::alive, encode_record(context_.self), now);
}

void SecureAnnouncement::leave(Instant now) {
  replace(ChangeKind::disposed_unregistered,
          encode_record_key({context_.self.prefix, EntityId::participant}), now);
}

void SecureAnnouncement::replace(ChangeKind kind, Bytes body, Instant now) {
  if (announcement_ != nullptr && std::ranges::equal(announcement_->body(), body)) return;
  Change* const change =
      topic_.publish({.encapsulation = record_encapsulation,
                      .kind = kind,
                      .key_only = kind != ChangeKind::alive,
                      .has_key_hash = true,
                      .key_hash = guid_bytes({context_.self.prefix, EntityId::participant})},
                     body);
  if (Change* const old = std::exchange(announcement_, change)) topic_.withdraw(old);
  topic_.send_new(now);  // the next may no longer name what this one ignores
}

void SecureAnnouncement::take(const BuiltinSample& sample, const Peer& source, Instant now) {
  if (sample.header.kind == ChangeKind::marker) return;
  if (sample.header.kind != ChangeKind::alive) return participants_.take_goodbye(sample, now);
  ParticipantRecord record{.vendor = source.record.vendor, .domain = context_.self.domain};
  const DecodeResult result = decode_record(sample.payload, record, context_.limits.locators);
  if (!result) {
    context_.malformed(sample.source, result.message(), now);
  } else if (record.prefix != sample.source) {
    context_.malformed(sample.source, "it announces another participant", now);
  } else {
    participants_.take_proved(std::move(record), sample.payload.body.size(), now);
  }
}

}  // namespace gannet::core
