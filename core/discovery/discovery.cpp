#include "core/discovery/discovery.hpp"

#include <algorithm>
#include <stdexcept>

#include "core/discovery/endpoint_discovery.hpp"
#include "core/discovery/guard.hpp"
#include "core/discovery/liveliness.hpp"
#include "core/discovery/participant_discovery.hpp"
#include "core/discovery/record_codec.hpp"
#include "core/discovery/secure_announcement.hpp"
#include "core/discovery/topic_discovery.hpp"
#include "xtypes/assignability/peer_type.hpp"

namespace gannet::core {

// What a participant has once in plain, and with a guard once more for its protected endpoints.
struct Announcers {
  Announcers(DiscoveryContext& context, EndpointTable& table, bool secure, Instant now)
      : publications(context, table, secure ? builtin::secure_publications : builtin::publications),
        subscriptions(context, table,
                      secure ? builtin::secure_subscriptions : builtin::subscriptions),
        liveliness(context, secure ? builtin::secure_messages : builtin::messages, now) {}

  EndpointDiscovery publications;
  EndpointDiscovery subscriptions;
  LivelinessProtocol liveliness;
};

// Wires the mechanisms together.
class Discovery::Parts final : public PeerEvents, public GuardEvents {
 public:
  Parts(const ParticipantRecord& self, const DiscoveryLimits& limits, DatagramSender& sender,
        DiscoveryHost& host, Instant now, std::unique_ptr<Guard> own_guard)
      : context(self, limits, sender, host, own_guard.get()), guard(std::move(own_guard)) {
    announcers.emplace_back(context, endpoints, false, now);
    if (guard != nullptr) {
      guard->attach(context, *this);
      announcers.emplace_back(context, endpoints, true, now);
      topics.push_back(&secure_announcement.emplace(context, participants).topic());
    }
    // Readers are announced first, so that a reply's path is matched before the request's.
    for (Announcers& each : announcers) topics.push_back(&each.subscriptions.topic());
    for (Announcers& each : announcers) topics.push_back(&each.publications.topic());
    for (Announcers& each : announcers) topics.push_back(&each.liveliness.topic());
    for (auto& [requests, replies] : types.services())
      topics.insert(topics.end(), {&requests, &replies});
    topics.push_back(&topic_discovery.topic());
  }

  Announcers& plain() noexcept { return announcers.front(); }
  Announcers& announcers_by(const EndpointRecord& endpoint, std::uint32_t attribute) noexcept {
    return has_attribute(endpoint, attribute) ? announcers.back() : plain();
  }
  EndpointDiscovery& announcer_of(const EndpointRecord& endpoint) {
    Announcers& chosen = announcers_by(endpoint, endpoint_attribute::discovery_protected);
    return endpoint.is_writer() ? chosen.publications : chosen.subscriptions;
  }
  LivelinessProtocol& liveliness_of(const EndpointRecord& endpoint) {
    return announcers_by(endpoint, endpoint_attribute::liveliness_protected).liveliness;
  }

  void self_changed(Instant now) {
    if (secure_announcement) secure_announcement->update(now);
  }

  // Of an authenticated peer, only what the guard vouches for is a sign of life or an echo.
  const Peer* hear(const Submessage& submessage, const Locator& source, Instant now) {
    bool echoes = submessage.writer == builtin::publications.writer;
    if (guard != nullptr) {
      echoes = guard->receive(submessage, now);
      const Peer* const peer = participants.find(submessage.source);
      if (peer == nullptr || (peer->standing == Standing::authenticated && !echoes)) return peer;
      echoes = echoes || submessage.writer == builtin::publications.writer;
    }
    const Peer* const peer = participants.heard_from(submessage.source, source, now);
    if (peer != nullptr && echoes && submessage.kind == SubmessageKind::acknack)
      context.host.echoed(submessage.source, now);
    return peer;
  }

  void receive(const Submessage& submessage, const Locator& source, Instant now) {
    const Peer* const peer = hear(submessage, source, now);
    if (peer == nullptr || peer->standing == Standing::pending) return;
    for (BuiltinTopic* const topic : topics) {
      if (topic->ids().writer != submessage.writer) continue;
      // TypeLookup's endpoints may not be matched at the moment.
      if (!topic->durable() && submessage.to_writer()) {
        if (!topic->talks_to(submessage.source)) topic->talk_to(*peer, now);
      } else if (!topic->durable() && !topic->listens_to(submessage.source)) {
        topic->listen_to(*peer, now);
      }
      topic->receive(submessage, now);
      deliver(*topic, now);
    }
  }

  void deliver(BuiltinTopic& topic, Instant now) {
    topic.deliver([&](const BuiltinSample& sample) {
      const Peer* const source = participants.find(sample.source);
      if (source == nullptr) return;
      for (auto& [publications, subscriptions, liveliness] : announcers) {
        if (&topic == &publications.topic()) publications.take(sample, *source, now);
        if (&topic == &subscriptions.topic()) subscriptions.take(sample, *source, now);
        if (&topic == &liveliness.topic()) liveliness.take(sample, now);
      }
      types.take(topic, sample, *source, now);
      if (&topic == &topic_discovery.topic()) topic_discovery.take(sample, *source, now);
      if (secure_announcement && &topic == &secure_announcement->topic())
        secure_announcement->take(sample, *source, now);
    });
    match_arrived_types(now);
  }

  // When many participants start together, answers are late because all are busy, and asking again
  // makes that worse until nothing gets through. So each keeps to its share of one rate for the
  // whole domain.
  void retry(Instant now) {
    constexpr Duration longest_pause = std::chrono::seconds(5);
    const std::uint64_t before = context.sender.messages();
    for (BuiltinTopic* const topic : topics) {
      topic->on_timer(now);
      deliver(*topic, now);
    }
    const auto load =
        static_cast<std::int64_t>((context.sender.messages() - before) * participants.size());
    retries_resume = now + std::min(load * domain_spacing, longest_pause);
  }

  bool has_unsent() const noexcept {
    return !context.sender.empty() || std::ranges::any_of(topics, &BuiltinTopic::has_new);
  }

  void send_new(Instant now) {
    if (guard != nullptr) guard->send_new(now);  // keys go ahead of what they protect
    for (BuiltinTopic* const topic : topics) topic->send_new(now);
  }

  void ask_again_for_refused(Instant now) {
    for (const GuidPrefix& prefix : context.take_turned_away(now)) {
      const Peer* const peer = participants.find(prefix);
      if (peer == nullptr) continue;
      for (Announcers& each : announcers) {
        each.subscriptions.topic().listen_anew(*peer, now);
        each.publications.topic().listen_anew(*peer, now);
      }
    }
  }

  void match_arrived_types(Instant now) {
    for (const Guid& endpoint : types.take_news()) endpoints.type_arrived(endpoint, now);
  }

  // As things stand. The shorter time covers three announcements.
  Instant first_round_end() noexcept {
    using namespace std::chrono_literals;
    const auto has_caught_up = [](Announcers& each) {
      return each.publications.topic().caught_up() && each.subscriptions.topic().caught_up();
    };
    const bool complete = std::ranges::all_of(announcers, has_caught_up) &&
                          types.next_deadline() == never &&
                          (guard == nullptr || guard->is_settled());
    return after(first_announced, complete ? 200ms : 3s);
  }

  // Most pairs never look up a type. Other vendors expect the endpoints for it from the start.
  static bool on_demand(const BuiltinTopic& topic, const Peer& peer) noexcept {
    return !topic.durable() && peer.record.is_gannet;
  }

  bool listens_to(const BuiltinTopic& topic, const Peer& peer) noexcept {
    if (&topic == &topic_discovery.topic())
      return context.self.seeks_topics && peer.record.is_gannet;
    return !on_demand(topic, peer) || topic.listens_to(peer.record.prefix);
  }

  bool talks_to(const BuiltinTopic& topic, const Peer& peer) noexcept {
    if (&topic == &topic_discovery.topic()) return peer.record.seeks_topics;
    return !on_demand(topic, peer) || topic.talks_to(peer.record.prefix);
  }

  void present(const Peer& peer, Instant now) override {
    if (peer.path) context.sender.set_path(peer.record.prefix, *peer.path);
    if (peer.standing != Standing::open) guard->meet(peer, now);
    if (peer.standing == Standing::pending) return;
    context.host.participant_changed(peer.record, true);
    for (BuiltinTopic* const topic : topics) {
      if (listens_to(*topic, peer)) topic->listen_to(peer, now);
    }
    // A forged announcement must not aim all our records at its locator. Until the peer has shown
    // that it knows us, it gets only the liveliness message, which makes it answer.
    BuiltinTopic& messages = plain().liveliness.topic();
    messages.talk_to(peer, now);
    if (peer.confirmed || peer.standing == Standing::authenticated ||
        !messages.talks_to(peer.record.prefix))
      confirmed(peer, now);
    endpoints.refresh_all_of(peer.record.prefix, now);
  }

  void confirmed(const Peer& peer, Instant now) override {
    if (peer.standing == Standing::pending) return;
    if (talks_to(topic_discovery.topic(), peer)) topic_discovery.serve(now);
    for (BuiltinTopic* const topic : topics) {
      if (talks_to(*topic, peer)) topic->talk_to(peer, now);
    }
  }

  void silent(const Peer& peer, Instant now) override {
    if (peer.standing == Standing::open && !peer.record.has_best_effort_messages)
      return plain().liveliness.probe(peer, now);
    if (peer.path) ask(peer, peer.path->locator, now);
  }

  void ask(const Peer& peer, const Locator& locator, Instant now) override {
    if (peer.standing != Standing::open) return guard->ask(peer, locator, now);
    (peer.record.has_best_effort_messages ? plain().publications.topic()
                                          : plain().liveliness.topic())
        .ask(peer, locator, now);
  }

  void leaving(const Peer& peer, Instant now) override {
    endpoints.retire_all_of(peer.record.prefix, now);
  }

  void left(const Peer& peer, bool orderly) override {
    for (BuiltinTopic* const topic : topics) topic->forget(peer.record.prefix);
    endpoints.remove_all_of(peer.record.prefix, orderly);
    topic_discovery.remove_all_of(peer.record.prefix);
    context.forget(peer.record.prefix);
    context.sender.forget(peer.record.prefix);
    if (guard != nullptr) guard->forget(peer.record.prefix);
    if (peer.standing != Standing::pending) context.host.participant_changed(peer.record, false);
  }

  void authenticated(ParticipantRecord record, std::size_t size, Instant now) override {
    participants.take_proved(std::move(record), size, now);
  }
  void keys_arrived(const Guid& remote, Instant now) override {
    endpoints.keys_arrived(remote, now);
  }
  void expel(const GuidPrefix& peer, Instant now) override { participants.remove(peer, now); }

  DiscoveryContext context;
  const std::unique_ptr<Guard> guard;
  ParticipantDiscovery participants{context, *this};
  TypeDiscovery types{context};
  EndpointTable endpoints{context, types};
  TopicDiscovery topic_discovery{context, endpoints, types};
  std::deque<Announcers> announcers;
  std::optional<SecureAnnouncement> secure_announcement;
  std::vector<BuiltinTopic*> topics;
  Instant retries_resume{};
  Instant first_announced = never;
  bool first_round_over = false;
};

Discovery::Discovery(ParticipantRecord self, Neighbourhood neighbourhood,
                     const DiscoveryLimits& limits, DatagramSender& sender, DiscoveryHost& host,
                     Instant now)
    : Discovery(std::move(self), std::move(neighbourhood), limits, sender, host, now, nullptr) {}

Discovery::Discovery(ParticipantRecord self, Neighbourhood neighbourhood,
                     const DiscoveryLimits& limits, DatagramSender& sender, DiscoveryHost& host,
                     Instant now, std::unique_ptr<Guard> guard)
    : parts_(std::make_unique<Parts>(self, limits, sender, host, now, std::move(guard))) {
  update_self(std::move(self), std::move(neighbourhood), now);
}

Discovery::~Discovery() = default;

void Discovery::update_self(ParticipantRecord self, Neighbourhood neighbourhood, Instant now) {
  std::uint64_t endpoints = builtin::participants.both_bits();
  for (const BuiltinTopic* const topic : parts_->topics) endpoints |= topic->ids().both_bits();
  self.builtin_endpoints |= static_cast<std::uint32_t>(endpoints);
  self.further_builtin_endpoints = static_cast<std::uint32_t>(endpoints >> 32);
  if (parts_->guard != nullptr) parts_->guard->describe(self);
  parts_->context.admission.configure(std::move(neighbourhood.admitted), neighbourhood.announce_to);
  parts_->participants.set_self(std::move(self), neighbourhood.announce_to, now);
  parts_->self_changed(now);
}

void Discovery::put_endpoint(EndpointRecord endpoint, std::shared_ptr<const xtypes::Type> type,
                             Instant now) {
  if (parts_->guard != nullptr) parts_->guard->vet(endpoint);
  if (!endpoint.objection.empty()) throw std::invalid_argument(endpoint.objection);
  auto registered = parts_->types.add_local(type);
  if (registered != nullptr) endpoint.type_information = registered->information;
  endpoint.assumes_extensibility = type != nullptr && has_assumed_extensibility(*type);
  const EntityId entity = endpoint.guid.entity;
  parts_->announcer_of(endpoint).announce(entity, encode_record(endpoint));
  if (endpoint.is_writer()) parts_->liveliness_of(endpoint).put_writer(entity, endpoint.qos, now);
  parts_->endpoints.put_local(std::move(endpoint), std::move(type), std::move(registered), now);
  parts_->match_arrived_types(now);
}

void Discovery::remove_endpoint(EntityId endpoint, Instant /*now*/, SequenceNumber last_sequence) {
  const Guid guid{self().prefix, endpoint};
  const EndpointRecord* const record = find_endpoint(guid);
  if (record == nullptr) return;
  EndpointDiscovery& announcer = parts_->announcer_of(*record);
  parts_->liveliness_of(*record).remove_writer(endpoint);
  parts_->endpoints.remove(guid);
  announcer.retract(endpoint, last_sequence);
}

Guid Discovery::put_topic(EndpointRecord topic, std::shared_ptr<const xtypes::Type> type,
                          Instant now) {
  return parts_->topic_discovery.put_local(std::move(topic), std::move(type), now);
}

void Discovery::remove_topic(EntityId topic) { parts_->topic_discovery.remove_local(topic); }

void Discovery::seek_topics(Instant now) {
  if (self().seeks_topics) return;
  parts_->participants.announce_search_for_topics(now);
  parts_->self_changed(now);
  parts_->participants.for_each([&](const ParticipantRecord& record) {
    BuiltinTopic& topic = parts_->topic_discovery.topic();
    const Peer& peer = *parts_->participants.find(record.prefix);
    if (parts_->listens_to(topic, peer)) topic.listen_to(peer, now);
  });
}

void Discovery::assert_liveliness(Instant now) {
  for (Announcers& each : parts_->announcers) each.liveliness.assert_manually(now);
}

void Discovery::remove_participant(const GuidPrefix& participant, Instant now) {
  parts_->participants.remove(participant, now);
}

void Discovery::ignore(const Guid& guid, Instant now) {
  if (guid.entity == EntityId::participant && guid.prefix != self().prefix) {
    parts_->participants.announce_ignored(guid, now);
    parts_->self_changed(now);
    parts_->context.sender.flush();  // while there are keys for it
    return parts_->participants.ignore(guid.prefix);
  }
  parts_->endpoints.ignore(guid, now);
  if (guid.prefix != self().prefix && EndpointRecord{.guid = guid}.is_writer()) {
    parts_->participants.announce_ignored(guid, now);
    parts_->self_changed(now);
  }
}

void Discovery::ignore_topic(const std::string& topic, Instant now) {
  parts_->endpoints.ignore_topic(topic);
  parts_->topic_discovery.ignore(topic);
  parts_->participants.announce_ignored(topic, now);
  parts_->self_changed(now);
}

void Discovery::leave(Instant now) {
  parts_->send_new(now);
  if (parts_->secure_announcement) parts_->secure_announcement->leave(now);
  parts_->participants.leave();
  parts_->context.sender.flush();
}

bool Discovery::admits(const Locator& source) const noexcept {
  return parts_->context.admission.admits(source);
}

void Discovery::receive(const Submessage& submessage, Instant now, const Locator& source) {
  if (submessage.source == self().prefix) return;
  if (submessage.writer == builtin::participants.writer) {
    parts_->participants.receive(submessage, source, now);
  } else {
    parts_->receive(submessage, source, now);
  }
}

void Discovery::on_timer(Instant now) {
  parts_->endpoints.on_timer(now);
  parts_->participants.on_timer(now);
  if (parts_->guard != nullptr) parts_->guard->on_timer(now);
  for (Announcers& each : parts_->announcers) each.liveliness.on_timer(now);
  parts_->types.on_timer(now);
  parts_->ask_again_for_refused(now);
  parts_->context.limit_log.report(now);
  parts_->send_new(now);
  if (now >= parts_->retries_resume) parts_->retry(now);
  parts_->context.sender.flush();
  parts_->first_announced = std::min(parts_->first_announced, now);
  if (now >= parts_->first_round_end()) parts_->first_round_over = true;
}

Instant Discovery::next_deadline() const noexcept {
  if (parts_->has_unsent()) return Instant{};
  Instant next = std::min({parts_->participants.next_deadline(), parts_->endpoints.next_deadline(),
                           parts_->types.next_deadline()});
  for (const Announcers& each : parts_->announcers)
    next = std::min(next, each.liveliness.next_deadline());
  if (parts_->guard != nullptr) next = std::min(next, parts_->guard->next_deadline());
  for (const BuiltinTopic* const topic : parts_->topics) {
    next = std::min(next, std::max(topic->next_deadline(), parts_->retries_resume));
  }
  return parts_->first_round_over ? next : std::min(next, parts_->first_round_end());
}

bool Discovery::is_writer_due_to_go(Instant now) const noexcept {
  return parts_->endpoints.next_deadline() <= now;
}

bool Discovery::first_round_over() const noexcept { return parts_->first_round_over; }

Parting Discovery::parting_of(const Guid& other) const {
  return parts_->endpoints.parting_of(other);
}

std::optional<Path> Discovery::use_path(const GuidPrefix& peer, std::span<const Locator> offered) {
  const std::vector<Path> paths = parts_->context.admitted_paths(offered);
  if (paths.empty()) return std::nullopt;
  const std::optional<Path> chosen = parts_->participants.watch_path(peer);
  const auto same = std::ranges::find_if(paths, [&](const Path& path) {
    return chosen && path.locator.same_address(chosen->locator);
  });
  return same != paths.end() ? *same : paths.front();
}

xtypes::Encoding Discovery::encoding_at(const Guid& other, EntityId local) const {
  return parts_->endpoints.encoding_at(other, local);
}

void Discovery::announce_unanswered(std::vector<Guid> pairs, Instant now) {
  parts_->participants.announce_unanswered(std::move(pairs), now);
  parts_->self_changed(now);
}

std::optional<EchoQuestion> Discovery::echo_question(const GuidPrefix& peer, Instant now) {
  const Peer* const known = parts_->participants.find(peer);
  if (known == nullptr || !known->path) return std::nullopt;
  BuiltinTopic* const topic = known->standing == Standing::open
                                  ? &parts_->plain().publications.topic()
                                  : parts_->guard->topic_with(peer);
  const auto heartbeat = topic != nullptr ? topic->question_for(*known, now) : std::nullopt;
  if (!heartbeat) return std::nullopt;
  return EchoQuestion{*known->path, {peer, topic->ids().reader}, topic->ids().writer, *heartbeat};
}

std::vector<GuidPrefix> Discovery::unreachable(Instant now) const {
  std::vector<GuidPrefix> found;
  parts_->participants.for_each([&](const ParticipantRecord& record) {
    const Peer& peer = *parts_->participants.find(record.prefix);
    // Another vendor's liveliness reader may be best-effort.
    const bool answers = peer.confirmed && (!record.is_gannet ||
                                            parts_->plain().liveliness.topic().has_answered(peer));
    if (!peer.path || (!answers && now - peer.known_since > std::chrono::milliseconds(700))) {
      found.push_back(record.prefix);
    }
  });
  return found;
}

const ParticipantRecord& Discovery::self() const noexcept { return parts_->context.self; }

const ParticipantRecord* Discovery::find_participant(const GuidPrefix& participant) const {
  if (participant == self().prefix) return &self();
  const Peer* const peer = parts_->participants.find(participant);
  return peer != nullptr && peer->standing != Standing::pending ? &peer->record : nullptr;
}

const EndpointRecord* Discovery::find_endpoint(const Guid& endpoint) const {
  return parts_->endpoints.find(endpoint);
}

void Discovery::for_each_participant(FunctionRef<void(const ParticipantRecord&)> visit) const {
  visit(self());
  parts_->participants.for_each(visit);
}

void Discovery::for_each_endpoint(FunctionRef<void(const EndpointRecord&)> visit) const {
  parts_->endpoints.for_each(visit);
}

void Discovery::for_each_topic(FunctionRef<void(const EndpointRecord&)> visit) const {
  parts_->topic_discovery.for_each(visit);
}

std::shared_ptr<const xtypes::Type> Discovery::resolve_type(const Guid& endpoint, Instant now) {
  auto type = EndpointRecord{.guid = endpoint}.is_topic()
                  ? parts_->topic_discovery.resolve_type(endpoint, now)
                  : parts_->endpoints.resolve_type(endpoint, now);
  parts_->match_arrived_types(now);
  return type;
}

DiscoveryStatistics Discovery::statistics() const noexcept {
  DiscoveryStatistics statistics = parts_->context.statistics;
  statistics.chunks_in_transit =
      parts_->context.incoming.chunks_in_use() + parts_->context.outgoing.chunks_in_use();
  for (const BuiltinTopic* const topic : parts_->topics) {
    topic->add_drops(statistics);
    statistics.chunks_in_transit -= topic->history_size();
  }
  return statistics;
}

}  // namespace gannet::core
