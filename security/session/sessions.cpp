#include "security/session/sessions.hpp"

#include "core/base/log.hpp"
#include "core/discovery/record_codec.hpp"
#include "security/session/attributes.hpp"

namespace gannet::security {
namespace {

using namespace std::chrono_literals;
namespace builtin = core::builtin;

// Between two Gannets, what a handshake would show in clear goes by the key exchange.
constexpr std::string_view credentials_message = "gannet.credentials";
constexpr core::Duration handshake_patience = 30s;
constexpr core::Duration answer_patience = 250ms;
constexpr core::Duration review_interval = 1s;
constexpr std::size_t most_warnings_remembered = 4096;

constexpr std::array secure_topics{builtin::secure_participants,  builtin::secure_subscriptions,
                                   builtin::secure_publications,  builtin::secure_messages,
                                   builtin::secure_type_requests, builtin::secure_type_replies,
                                   builtin::secure_topics};

core::Instant part_of_lease(const core::Peer& peer, int divisor, core::Instant now) noexcept {
  return core::after(now, std::max<core::Duration>(peer.record.lease / divisor, 2ms));
}

}  // namespace

Sessions::Sessions(core::DiscoveryContext& context, core::GuardEvents& events, Enclave& enclave,
                   EnclaveHost& host, Keyring& keyring)
    : context_(context),
      events_(events),
      enclave_(enclave),
      host_(host),
      keys_(keyring, 4 * context.limits.endpoints + 16 * context.limits.participants),
      authenticator_(context, enclave, *this) {
  keys_.add_own(core::EntityId::participant, {keyring.messages});
  for (const core::BuiltinTopicIds& topic : secure_topics) {
    for (const core::EntityId entity : {topic.writer, topic.reader})
      keys_.add_own(entity, keyring.builtin_protection(entity));
  }
  offer_keys(core::EntityId::participant, {keyring.self, core::EntityId::participant});
}

void Sessions::meet(const core::Peer& peer, core::Instant now) {
  const core::GuidPrefix& prefix = peer.record.prefix;
  const auto [place, is_new] = sessions_.try_emplace(prefix);
  Session& session = place->second;
  session.peer = &peer;
  if (is_new) pending_.set(prefix, now + handshake_patience);
  if (session.channel != nullptr && peer.path) {
    session.channel->connect(session.admitted ? peer.record : session.proved, *peer.path, now);
    return plan(session);
  }
  if (!lapse_.empty()) {
    failed(prefix, "this participant's own credentials have lapsed: " + lapse_, now);
  } else if (peer.record.identity_class.empty()) {
    failed(prefix, "it has no certificate, and the governance admits nobody without one", now);
  } else {
    if (is_new) set_hopeful(session, true);
    authenticator_.meet(peer, now);
  }
}

void Sessions::forget(const core::GuidPrefix& peer) {
  const auto found = sessions_.find(peer);
  if (found == sessions_.end()) return;
  set_hopeful(found->second, false);
  sessions_.erase(found);
  authenticator_.forget(peer);
  keys_.remove_peer(peer);
  for (auto* const schedule : {&pending_, &channels_, &questions_})
    schedule->set(peer, core::never);
}

void Sessions::set_hopeful(Session& session, bool hopeful) noexcept {
  if (std::exchange(session.hopeful, hopeful) != hopeful) hopeful ? ++hopeful_ : --hopeful_;
}

void Sessions::failed(const core::GuidPrefix& peer, const std::string& cause, core::Instant now) {
  Session& session = sessions_.at(peer);
  if (session.admitted) return;
  set_hopeful(session, false);
  session.refusal = cause;
  if (warned_.size() == most_warnings_remembered) warned_.clear();
  const std::string warning = core::participant_name(peer) + " is not admitted: " + cause;
  if (warned_.insert(warning).second) context_.warn(warning, now);
}

core::ParticipantRecord Sessions::record_in(const Session& session,
                                            const xtypes::Payload& payload) const {
  const core::ParticipantRecord& self = context_.self;
  core::ParticipantRecord record{.vendor = session.peer->record.vendor, .domain = self.domain};
  if (const core::DecodeResult result = decode_record(payload, record, context_.limits.locators);
      !result) {
    throw Refusal("in the announcement that it has signed, " + result.message());
  }
  if (record.prefix != session.peer->record.prefix || record.domain != self.domain ||
      record.domain_tag != self.domain_tag) {
    throw Refusal("the announcement that it has signed is of another participant or domain");
  }
  if (!agree(self.security, record.security)) {
    throw Refusal(
        "its governance has other kinds of protection for messages, discovery or liveliness");
  }
  return record;
}

void Sessions::agreed(const core::GuidPrefix& peer, Agreement agreement, core::Instant now) {
  Session& session = sessions_.at(peer);
  if (session.admitted) return renew(session, std::move(agreement), now);
  session.proved =
      record_in(session, {agreement.record, xtypes::Encapsulation::parameter_list_big});
  if (!session.proved.is_gannet) enclave_.admit(agreement.credentials, wall_time());
  keys_.add_peer(peer, agreement, core::vendor_of(session.proved));
  session.agreement = std::move(agreement);
  session.channel = std::make_unique<KeyChannel>(context_);
  if (session.peer->path) session.channel->connect(session.proved, *session.peer->path, now);
  if (!session.proved.is_gannet) return admit(session, session.agreement->record.size(), now);

  // It may have lost the last step and begun anew, which this side ignores until it does too.
  pending_.set(peer,
               now + std::clamp<core::Duration>(session.proved.lease, 1s, handshake_patience));
  send_credentials(session, now);
}

// The peer had forgotten this participant. Here its endpoints and their matches stay.
void Sessions::renew(Session& session, Agreement agreement, core::Instant now) {
  const core::ParticipantRecord& record = session.peer->record;
  if (agreement.credentials.certificate.pem() != session.agreement->credentials.certificate.pem())
    throw Refusal("it has come back with another certificate");
  agreement.credentials = std::move(session.agreement->credentials);
  keys_.add_peer(record.prefix, agreement, core::vendor_of(record));
  session.agreement = std::move(agreement);
  session.doubted_since = core::never;
  session.channel = std::make_unique<KeyChannel>(context_);
  if (session.peer->path) session.channel->connect(record, *session.peer->path, now);
  if (record.is_gannet) send_credentials(session, now);
  for (const auto& [local, remote] : keys_.end_matches_with(record.prefix))
    offer_keys(local, remote);
}

bool Sessions::has_forgotten_us(const core::GuidPrefix& peer, core::Instant now) {
  Session& session = sessions_.at(peer);
  if (!session.admitted) return false;  // it will soon be given up
  session.doubted_since = std::min(session.doubted_since, now);
  if (now - session.doubted_since >= answer_patience) return true;
  questions_.set(peer, now);
  return false;
}

void Sessions::send_credentials(Session& session, core::Instant now) {
  const core::GuidPrefix& peer = session.peer->record.prefix;
  Token token{std::string(credentials_message)};
  token.add("permissions", bytes_of(enclave_.own().signed_permissions));
  token.add("record", core::encode_record(context_.self));
  session.channel->publish(
      {.destination = peer, .class_id = std::string(credentials_message), .tokens = {token}});
  session.channel->topic().send_new(now);
  plan(session);
}

void Sessions::take_credentials(Session& session, const GenericMessage& message,
                                core::Instant now) {
  const core::GuidPrefix& peer = session.peer->record.prefix;
  if (session.admitted || message.tokens.size() != 1) return;
  const Bytes record = message.tokens[0].find("record");
  try {
    session.proved = record_in(session, {record, core::record_encapsulation});
    Credentials& credentials = session.agreement->credentials;
    credentials.signed_permissions = text_of(message.tokens[0].find("permissions"));
    enclave_.admit(credentials, wall_time());
  } catch (const Refusal& refusal) {
    failed(peer, refusal.what(), now);
    return authenticator_.explain(peer, refusal.what(), now);
  }
  admit(session, record.size(), now);
}

void Sessions::admit(Session& session, std::size_t record_size, core::Instant now) {
  const core::GuidPrefix peer = session.proved.prefix;
  session.admitted = true;
  set_hopeful(session, false);
  offer_keys(core::EntityId::participant, {peer, core::EntityId::participant});
  const auto has = [&](std::uint64_t bit) {
    return bit == 0 ? session.proved.is_gannet
                    : (core::builtin_endpoints_of(session.proved) & bit) != 0;
  };
  for (const core::BuiltinTopicIds& topic : secure_topics) {
    if (has(topic.reader_bit())) offer_keys(topic.writer, {peer, topic.reader});
    if (has(topic.writer_bit)) offer_keys(topic.reader, {peer, topic.writer});
  }
  session.channel->topic().send_new(now);
  events_.authenticated(std::exchange(session.proved, {}), record_size, now);
  plan(session);
  // Discovery may have had no room for its record.
  if (session.peer->standing != core::Standing::authenticated) return;
  pending_.set(peer, core::never);
  questions_.set(peer, part_of_lease(*session.peer, 3, now));
}

void Sessions::offer_keys(core::EntityId local, const core::Guid& remote) {
  const bool is_own = remote.prefix == context_.self.prefix;
  if (!is_own && agreement_with(remote.prefix) == nullptr) return;
  std::optional<GenericMessage> message = keys_.offer(local, remote);
  if (!message) return;
  if (is_own) return take_keys(remote.prefix, *message, {});
  sessions_.at(remote.prefix).channel->publish(std::move(*message));
  channels_.set(remote.prefix, {});
}

void Sessions::take_keys(const core::GuidPrefix& peer, const GenericMessage& message,
                         core::Instant now) {
  core::EntityId local{};
  core::Guid remote;
  const KeyExchange::Taken taken = keys_.take(peer, message, local, remote);
  if (peer == context_.self.prefix) return;
  if (taken == KeyExchange::Taken::over_limit) context_.over_limit(peer, core::Limit::keys, now);
  if (taken == KeyExchange::Taken::first_keys) events_.keys_arrived(remote, now);
  // Another vendor has matched anew, and has forgotten ours.
  if (taken == KeyExchange::Taken::keys_again && !sessions_.at(peer).peer->record.is_gannet &&
      keys_.end_match(local, remote)) {
    offer_keys(local, remote);
  }
}

void Sessions::take_arrivals(Session& session, core::Instant now) {
  for (const GenericMessage& message : session.channel->take_arrivals(now)) {
    if (message.destination != context_.self.prefix) continue;
    if (message.class_id == credentials_message) {
      take_credentials(session, message, now);
    } else if (session.admitted) {
      take_keys(session.peer->record.prefix, message, now);
    }
  }
  plan(session);
}

bool Sessions::receive(const core::Submessage& submessage, core::Instant now) {
  if (submessage.writer == builtin::handshakes.writer) authenticator_.receive(submessage, now);
  if (submessage.writer != builtin::key_exchange.writer) return false;
  const auto found = sessions_.find(submessage.source);
  if (found == sessions_.end() || found->second.channel == nullptr) return false;
  Session& session = found->second;
  const bool is_alive = session.channel->receive(submessage, now);
  take_arrivals(session, now);
  if (is_alive && session.admitted) {
    session.doubted_since = core::never;
    questions_.set(submessage.source, part_of_lease(*session.peer, 3, now));
  }
  return is_alive;
}

void Sessions::ask(const core::Peer& peer, const core::Locator& locator, core::Instant now) {
  const Session& session = sessions_.at(peer.record.prefix);
  if (session.channel == nullptr) return;
  session.channel->topic().ask(peer, locator, now);
  plan(session);
}

core::BuiltinTopic* Sessions::topic_with(const core::GuidPrefix& peer) {
  const Session& session = sessions_.at(peer);
  return session.channel != nullptr ? &session.channel->topic() : nullptr;
}

void Sessions::plan(const Session& session) {
  const core::BuiltinTopic& topic = session.channel->topic();
  channels_.set(session.peer->record.prefix,
                topic.has_new() ? core::Instant{} : topic.next_deadline());
}

void Sessions::send_new(core::Instant now) {
  for (std::size_t left = channels_.size(); left != 0; --left) {
    const auto peer = channels_.pop_due(now);
    if (!peer) return;
    Session& session = sessions_.at(*peer);
    session.channel->topic().send_new(now);
    session.channel->topic().on_timer(now);
    take_arrivals(session, now);
  }
}

void Sessions::on_timer(core::Instant now) {
  while (const auto peer =
             pending_.pop_due(pending_.size() > most_pending ? pending_.next() : now)) {
    if (pending_.size() >= most_pending) context_.over_limit(*peer, core::Limit::handshakes, now);
    if (sessions_.at(*peer).hopeful) failed(*peer, "it does not complete the handshake", now);
    events_.expel(*peer, now);
  }
  authenticator_.on_timer(now);
  while (const auto prefix = questions_.pop_due(now)) {
    const core::Peer& peer = *sessions_.at(*prefix).peer;
    questions_.set(*prefix, part_of_lease(peer, 24, now));
    if (peer.path) ask(peer, peer.path->locator, now);
  }
  if (now >= next_review_) review(now);
}

core::Instant Sessions::next_deadline() const noexcept {
  if (pending_.size() > most_pending) return {};
  return std::min({pending_.next(), channels_.next(), questions_.next(),
                   authenticator_.next_deadline(), next_review_});
}

bool Sessions::reread_revocations(core::Instant now) try {
  const std::optional<Document> revocations = host_.changed_revocations();
  if (revocations) enclave_.set_revocations(*revocations);
  return revocations.has_value();
} catch (const std::runtime_error& error) {
  context_.warn(std::string(error.what()) + "; the revocations that were read before still hold",
                now);
  return false;
}

void Sessions::review(core::Instant now) {
  next_review_ = now + review_interval;
  const bool revoked = reread_revocations(now);
  const WallTime time = wall_time();
  const auto is_due = [&](const Credentials& credentials) {
    return revoked || time >= credentials.until;
  };
  try {
    if (lapse_.empty() && is_due(enclave_.own())) enclave_.admit_self(time);
  } catch (const Refusal& refusal) {
    lapse_ = refusal.what();
    core::log(LogLevel::error, "this participant meets nobody any more: " + lapse_);
  }

  std::vector<core::GuidPrefix> expelled;
  for (auto& [peer, session] : sessions_) {
    try {
      if (!lapse_.empty() && (session.agreement || session.hopeful)) expelled.push_back(peer);
      if (lapse_.empty() && session.admitted && is_due(session.agreement->credentials))
        enclave_.admit(session.agreement->credentials, time);
    } catch (const Refusal& refusal) {
      context_.warn(core::participant_name(peer) + " is expelled: " + refusal.what(), now);
      expelled.push_back(peer);
    }
  }
  for (const core::GuidPrefix& peer : expelled) events_.expel(peer, now);
}

const Agreement* Sessions::agreement_with(const core::GuidPrefix& peer) const {
  const auto found = sessions_.find(peer);
  return found != sessions_.end() && found->second.admitted ? &*found->second.agreement : nullptr;
}

std::vector<std::pair<core::GuidPrefix, std::string>> Sessions::refusals(core::Instant now) const {
  std::vector<std::pair<core::GuidPrefix, std::string>> all;
  for (const auto& [peer, session] : sessions_) {
    if (session.admitted || (session.hopeful && now - session.peer->known_since < 700ms)) continue;
    all.emplace_back(peer, session.hopeful ? "it has not completed the handshake; it may refuse "
                                             "this participant's certificate or permissions"
                                           : session.refusal);
  }
  return all;
}

}  // namespace gannet::security
