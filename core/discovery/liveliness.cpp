#include "core/discovery/liveliness.hpp"

#include <algorithm>

namespace gannet::core {
namespace {

// ParticipantMessageData (9.6.3.1) is a GUID prefix, a kind and a sequence of octets. The first two
// are its key, and have the form of a GUID.
constexpr EntityId automatic_update{1};
constexpr EntityId manual_update{2};

Duration part_of_shortest(const std::multiset<Duration>& leases, int divisor) {
  return std::max<Duration>(*leases.begin() / divisor, std::chrono::microseconds(500));
}

}  // namespace

LivelinessProtocol::LivelinessProtocol(DiscoveryContext& context, const BuiltinTopicIds& ids,
                                       Instant now)
    : context_(context), topic_(context, ids, true) {
  send(Liveliness::automatic, now);  // so that `probe` always has something to be acknowledged
}

void LivelinessProtocol::probe(const Peer& peer, Instant now) {
  topic_.stop_talking_to(peer.record.prefix);
  topic_.talk_to(peer, now);
}

void LivelinessProtocol::put_writer(EntityId writer, const Qos& qos, Instant now) {
  remove_writer(writer);
  if (qos.liveliness == Liveliness::manual_by_topic || qos.lease == forever) return;
  writers_.emplace(writer, std::pair(qos.liveliness, qos.lease));
  Kind& state = of(qos.liveliness);
  state.leases.insert(qos.lease);
  if (qos.liveliness == Liveliness::automatic) state.due = now;
}

void LivelinessProtocol::remove_writer(EntityId writer) {
  const auto found = writers_.find(writer);
  if (found == writers_.end()) return;
  Kind& state = of(found->second.first);
  state.leases.erase(state.leases.find(found->second.second));
  if (state.leases.empty()) state.due = never;
  writers_.erase(found);
}

void LivelinessProtocol::assert_manually(Instant now) {
  Kind& state = of(Liveliness::manual_by_participant);
  if (state.leases.empty()) return;
  // Assertions in quick succession share a message.
  state.due = after(state.sent, part_of_shortest(state.leases, 16));
  if (state.due <= now) send(Liveliness::manual_by_participant, now);
}

void LivelinessProtocol::send(Liveliness kind, Instant now) {
  const bool automatic = kind == Liveliness::automatic;
  const auto key = guid_bytes({context_.self.prefix, automatic ? automatic_update : manual_update});
  std::array<std::byte, 20> body{};
  std::ranges::copy(key, body.begin());

  Kind& state = of(kind);
  if (state.message != nullptr) topic_.withdraw(std::exchange(state.message, nullptr));
  state.message = topic_.publish({.has_key_hash = true, .key_hash = key}, body);
  state.sent = now;
  state.due =
      automatic && !state.leases.empty() ? after(now, part_of_shortest(state.leases, 4)) : never;
}

void LivelinessProtocol::take(const BuiltinSample& sample, Instant now) {
  if (sample.header.kind != ChangeKind::alive) return;
  std::array<std::byte, 16> key{};
  if (sample.payload.body.size() < key.size()) {
    context_.malformed(sample.source, "a liveliness message is cut short", now);
    return;
  }
  std::copy_n(sample.payload.body.begin(), key.size(), key.begin());
  const EntityId kind = guid_from_bytes(key).entity;
  if (kind != automatic_update && kind != manual_update) return;
  const Liveliness asserted =
      kind == automatic_update ? Liveliness::automatic : Liveliness::manual_by_participant;
  if (builtin::is_secure(topic_.ids().writer)) {
    context_.host.liveliness_proved(sample.source, asserted);
  } else {
    context_.host.liveliness_asserted(sample.source, asserted);
  }
}

void LivelinessProtocol::on_timer(Instant now) {
  for (const Liveliness kind : {Liveliness::automatic, Liveliness::manual_by_participant}) {
    if (of(kind).due <= now) send(kind, now);
  }
}

}  // namespace gannet::core
