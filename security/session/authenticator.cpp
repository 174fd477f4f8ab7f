#include "security/session/authenticator.hpp"

#include "core/discovery/builtin_ids.hpp"
#include "core/discovery/record_codec.hpp"
#include "security/session/farewell.hpp"

namespace gannet::security {
namespace {

using namespace std::chrono_literals;

constexpr std::string_view handshake_message = "dds.sec.auth";
// How the higher GUID asks for a handshake. The standard's also binds its sender's next challenge.
constexpr std::string_view standard_invitation = "dds.sec.auth_request";
constexpr std::string_view own_invitation = "gannet.auth_request";
constexpr std::string_view refusal_message = "gannet.refusal";
constexpr std::size_t longest_explanation = 400;
constexpr core::Duration first_handshake_pause = 40ms;
constexpr core::Duration longest_handshake_pause = 500ms;
constexpr core::Duration final_message_patience = 3s;

}  // namespace

void Authenticator::meet(const core::Peer& peer, core::Instant now) {
  const core::GuidPrefix& prefix = peer.record.prefix;
  if (!attempts_.try_emplace(prefix, Attempt{&peer}).second) return;
  if (initiates(prefix)) {
    repeats_.set(prefix, now);
  } else if (peer.record.is_gannet) {
    repeats_.set(prefix, now + first_handshake_pause);
  }
}

void Authenticator::forget(const core::GuidPrefix& peer) {
  attempts_.erase(peer);
  repeats_.set(peer, core::never);
  channel_.forget(peer);
}

Handshake::Own Authenticator::own(bool withheld) const {
  return {enclave_, core::encode_record(core::public_part(context_.self), std::endian::big),
          withheld};
}

Octets Authenticator::message_to(const Attempt& attempt, std::string_view class_id,
                                 const Token& token, const MessageIdentity& related) {
  return encode(
      {.identity = {{context_.self.prefix, core::builtin::handshakes.writer}, ++messages_},
       .related = related,
       .destination = attempt.peer->record.prefix,
       .class_id = std::string(class_id),
       .tokens = {token}});
}

void Authenticator::send(const Attempt& attempt, Bytes body) {
  if (attempt.peer->path) channel_.send(attempt.peer->record.prefix, *attempt.peer->path, body);
}

void Authenticator::say(Attempt& attempt, const MessageIdentity& related, core::Instant now) {
  attempt.sent = message_to(attempt, handshake_message, attempt.handshake->token(), related);
  attempt.said_at = now;
  attempt.farewell.clear();
  attempt.pause = first_handshake_pause;
  send(attempt, attempt.sent);
  repeats_.set(attempt.peer->record.prefix, attempt.agreed ? core::never : now + attempt.pause);
}

void Authenticator::explain(const core::GuidPrefix& peer, const std::string& cause,
                            core::Instant now) {
  const auto found = attempts_.find(peer);
  if (found == attempts_.end() || !found->second.peer->record.is_gannet || !repetitions_.admit(now))
    return;
  Token token{std::string(refusal_message)};
  token.add("cause", bytes_of(std::string_view(cause).substr(0, longest_explanation)));
  send(found->second, message_to(found->second, refusal_message, token, {}));
}

bool Authenticator::may_compute(const Attempt& attempt, core::Instant now) {
  if (steps_.admit(now)) return true;
  context_.over_limit(attempt.peer->record.prefix, core::Limit::handshakes, now);
  return false;
}

bool Authenticator::begin_anew(Attempt& attempt, core::Instant now) {
  if (!owner_.has_forgotten_us(attempt.peer->record.prefix, now)) return false;
  attempt = {.peer = attempt.peer, .is_renewal = true};
  return true;
}

void Authenticator::repeat(Attempt& attempt, core::Instant now) {
  const core::Peer& peer = *attempt.peer;
  if (attempt.handshake && !attempt.is_renewal && now - attempt.said_at >= final_message_patience &&
      core::vendor_of(peer.record) == core::Vendor::cyclone &&
      protects(enclave_.rule().rtps_protection)) {
    if (const std::optional<Agreement>& unproved = attempt.handshake->unproved()) {
      attempt.farewell = farewell_to(peer.record.prefix, *unproved, context_.self, enclave_.rule());
      attempt.handshake.reset();
    }
  }
  if (attempt.handshake) return send(attempt, attempt.sent);
  if (!peer.path) return;
  context_.sender.flush();  // what is protected already must share no datagram
  for (const Bytes message : attempt.farewell) {
    const core::Datagram datagram{peer.path->locator, {&message, 1}};
    context_.sender.send({&datagram, 1});
    context_.sender.flush();
  }
}

void Authenticator::on_timer(core::Instant now) {
  while (const auto peer = repeats_.pop_due(now)) {
    Attempt& attempt = attempts_.at(*peer);
    attempt.pause = std::clamp(2 * attempt.pause, first_handshake_pause, longest_handshake_pause);
    repeats_.set(*peer, now + attempt.pause);
    if (attempt.is_renewal && attempt.handshake && now - attempt.said_at > final_message_patience) {
      attempt.agreed = true;  // the last one stands, for as long as the peer's lease does
      attempt.handshake.reset();
      repeats_.set(*peer, core::never);
    } else if (attempt.handshake || !attempt.farewell.empty()) {
      if (repetitions_.admit(now)) repeat(attempt, now);
    } else if (!initiates(*peer)) {
      if (repetitions_.admit(now)) send(attempt, message_to(attempt, own_invitation, {}, {}));
    } else if (may_compute(attempt, now)) {
      attempt.handshake = Handshake::initiate(own(attempt.peer->record.is_gannet));
      say(attempt, {}, now);
    }
  }
}

void Authenticator::receive(const core::Submessage& submessage, core::Instant now) {
  const auto found = attempts_.find(submessage.source);
  if (found == attempts_.end()) return;
  const std::optional<GenericMessage> message = channel_.receive(submessage, now);
  if (!message || message->destination != context_.self.prefix || message->tokens.size() != 1)
    return;
  if (message->class_id == refusal_message) {
    const std::string_view cause = text_of(message->tokens[0].find("cause"));
    return owner_.failed(submessage.source,
                         "it says that it refuses this participant: " +
                             std::string(cause.substr(0, longest_explanation)),
                         now);
  }
  if ((message->class_id == standard_invitation || message->class_id == own_invitation) &&
      initiates(submessage.source) && found->second.agreed && begin_anew(found->second, now)) {
    repeats_.set(submessage.source, now);
  }
  if (message->class_id != handshake_message) return;
  try {
    take(found->second, *message, now);
  } catch (const Refusal& refusal) {
    owner_.failed(submessage.source, refusal.what(), now);
    explain(submessage.source, refusal.what(), now);
  }
}

void Authenticator::take(Attempt& attempt, const GenericMessage& message, core::Instant now) {
  const core::GuidPrefix peer = attempt.peer->record.prefix;
  const Token& token = message.tokens[0];
  const HandshakeStep step = step_of(token);
  if (attempt.handshake && attempt.handshake->has_answered(token)) {
    const bool is_awaited = step == HandshakeStep::reply || !attempt.agreed;
    attempt.said_at = now;  // it is still at it
    if (is_awaited && repetitions_.admit(now)) send(attempt, attempt.sent);
    return;
  }
  if (attempt.agreed && step == HandshakeStep::request && !initiates(peer))
    begin_anew(attempt, now);
  const bool is_next = initiates(peer) ? step == HandshakeStep::reply && attempt.handshake
                                       : step == HandshakeStep::request ||
                                             (step == HandshakeStep::final && attempt.handshake);
  if (attempt.agreed || !is_next || !may_compute(attempt, now)) return;
  if (step == HandshakeStep::request) {
    attempt.handshake =
        Handshake::respond(own(token.find("c.perm").empty()), token, peer, owner_.wall_time());
    return say(attempt, message.identity, now);
  }
  Agreement agreement =
      step == HandshakeStep::reply
          ? attempt.handshake->take_reply(enclave_, token, peer, owner_.wall_time())
          : attempt.handshake->take_final(token);
  attempt.agreed = true;
  repeats_.set(peer, core::never);
  if (step == HandshakeStep::reply) say(attempt, message.identity, now);
  owner_.agreed(peer, std::move(agreement), now);
}

}  // namespace gannet::security
