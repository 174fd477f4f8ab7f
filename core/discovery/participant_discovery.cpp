#include "core/discovery/participant_discovery.hpp"

#include <bit>
#include <stdexcept>

#include "core/base/log.hpp"
#include "core/discovery/bundler.hpp"
#include "core/discovery/guard.hpp"
#include "core/discovery/record_codec.hpp"
#include "core/wire/outbox.hpp"

namespace gannet::core {
namespace {

// Announcements and greetings start this far apart, and the wait doubles.
constexpr Duration first_interval = std::chrono::milliseconds(50);
constexpr int max_greetings = 6;
// Room for the message's and the submessages' headers around an announcement.
constexpr std::size_t announcement_overhead = 128;
// How many peers that multicast should reach also get each announcement by unicast, in turn. Where
// multicast is configured and does not work, this keeps them in touch.
constexpr std::size_t spare_announcements = 4;
// Announcements travel by several routes, so one can arrive after the goodbye.
constexpr Duration stale_after_departure = std::chrono::seconds(1);

// Of each kind, an announcement names this many. A peer remembers those that concern it.
constexpr std::size_t most_ignored_announced = 16;

template <class Item>
void keep_latest(std::vector<Item>& items, const Item& item) {
  std::erase(items, item);
  if (items.size() == most_ignored_announced) items.erase(items.begin());
  items.push_back(item);
}

// Three announcements fall within a lease, before a peer of ours starts to probe.
Duration announcement_period(Duration lease) {
  return std::clamp<Duration>(lease / 4, std::chrono::milliseconds(5), std::chrono::seconds(30));
}

Duration lease_of(const ParticipantRecord& record) {
  return std::max<Duration>(record.lease, std::chrono::milliseconds(20));
}

// The last part of a lease, in which we ask for a sign of life. Cyclone DDS renews at four fifths,
// so that one lost datagram would otherwise end its lease.
Duration probing_time(const ParticipantRecord& record) { return lease_of(record) / 6; }

// A named peer may be absent. One that finds no room loses its datagram, and nobody else's.
class SpeculativeSender final : public DatagramSender {
 public:
  SpeculativeSender(DatagramSender& network, const std::set<Locator>& named) noexcept
      : network_(network), named_(named) {}

  std::size_t send(std::span<const Datagram> datagrams) noexcept override {
    std::array<Datagram, 32> marked;
    for (std::size_t done = 0; done < datagrams.size();) {
      const std::size_t count = std::min(marked.size(), datagrams.size() - done);
      for (std::size_t index = 0; index < count; ++index) {
        marked[index] = datagrams[done + index];
        marked[index].speculative = named_.contains(marked[index].destination);
      }
      send_to_each(network_, std::span(marked).first(count));
      done += count;
    }
    return datagrams.size();
  }

 private:
  DatagramSender& network_;
  const std::set<Locator>& named_;
};

}  // namespace

void ParticipantDiscovery::adopt(ParticipantRecord self) {
  std::vector<std::byte> announcement =
      encode_record(context_.guard != nullptr ? public_part(self) : self);
  // Peers do not reassemble announcements.
  if (announcement.size() + announcement_overhead > max_datagram_size) {
    throw std::invalid_argument(
        "the participant's USER_DATA and properties are too large to announce: the limit is " +
        std::to_string(max_datagram_size) + " bytes in all");
  }
  if (announcement != announcement_) ++sequence_;
  announcement_ = std::move(announcement);
  context_.self = std::move(self);
}

void ParticipantDiscovery::set_self(ParticipantRecord self, std::span<const Locator> announce_to,
                                    Instant now) {
  self.ignored = context_.self.ignored;
  self.ignored_topics = context_.self.ignored_topics;
  self.unanswered = context_.self.unanswered;
  self.seeks_topics = context_.self.seeks_topics;
  adopt(std::move(self));
  announce_to_ = {announce_to.begin(), announce_to.end()};
  next_announcement_ = now;
  interval_ = first_interval;
  for (auto& [prefix, peer] : peers_) {
    find_paths(peer);
    events_.present(peer, now);
  }
}

void ParticipantDiscovery::find_paths(Known& peer) {
  std::vector<Path> paths = context_.admitted_paths(peer.record.discovery_unicast);
  if (paths.empty()) paths = context_.admitted_paths(peer.record.discovery_multicast);
  peer.paths.offer(std::move(paths));
  follow_choice(peer);
}

bool ParticipantDiscovery::follow_choice(Known& peer) {
  path_checks_.set(peer.record.prefix, peer.paths.deadline());
  const std::optional<Path> path = peer.paths.current();
  return std::exchange(peer.path, path) != path;
}

void ParticipantDiscovery::hear(Known& peer, const Locator& source, bool is_announcement,
                                Instant now) {
  peer.paths.hear(source, is_announcement, now);
  if (peer.paths.all().size() > 1 && follow_choice(peer)) events_.present(peer, now);
}

void ParticipantDiscovery::path_due(Known& peer, Instant now) {
  const std::span<const Path> to_ask = peer.paths.on_timer(now);
  if (follow_choice(peer)) {
    context_.warn(
        participant_name(peer.record.prefix) + " has fallen silent on one path; using another",
        now);
    events_.present(peer, now);
  }
  // A forged announcement must not make us ask at its locators without end.
  if (!peer.confirmed) return;
  for (const Path& path : to_ask) events_.ask(peer, path.locator, now);
}

std::optional<Path> ParticipantDiscovery::watch_path(const GuidPrefix& prefix) {
  const auto found = peers_.find(prefix);
  if (found == peers_.end()) return std::nullopt;
  found->second.paths.watch();
  follow_choice(found->second);
  return found->second.path;
}

void ParticipantDiscovery::leave() {
  next_announcement_ = never;
  while (greetings_.pop_due(never)) continue;
  if (!std::exchange(announced_, false)) return;
  ++sequence_;
  address_all(peers_.size());
  send(ChangeKind::disposed_unregistered,
       encode_record_key({context_.self.prefix, EntityId::participant}), nullptr);
}

void ParticipantDiscovery::remove(const GuidPrefix& prefix, Instant now) {
  if (peers_.contains(prefix)) departed_.set(prefix, now + stale_after_departure);
  drop(prefix, "has died", false);
}

void ParticipantDiscovery::ignore(const GuidPrefix& prefix) {
  ignored_.insert(prefix);
  drop(prefix, "is ignored", true);
}

void ParticipantDiscovery::announce_ignored(const Guid& guid, Instant now) {
  ParticipantRecord self = context_.self;
  keep_latest(self.ignored, guid);
  amend(std::move(self), now);
  // At once, since more may be ignored before the next announcement than that can name.
  const Peer* const peer = find(guid.prefix);
  if (peer == nullptr || !peer->path || !announced_) return;
  destinations_.assign(1, peer->path->locator);
  send(ChangeKind::alive, announcement_, &guid.prefix);
}

void ParticipantDiscovery::announce_ignored(const std::string& topic, Instant now) {
  ParticipantRecord self = context_.self;
  keep_latest(self.ignored_topics, topic);
  amend(std::move(self), now);
  if (announced_) announce(now);
}

void ParticipantDiscovery::announce_unanswered(std::vector<Guid> pairs, Instant now) {
  pairs.resize(std::min(pairs.size(), 2 * most_ignored_announced));
  if (pairs == context_.self.unanswered) return;
  ParticipantRecord self = context_.self;
  self.unanswered = std::move(pairs);
  amend(std::move(self), now);
}

void ParticipantDiscovery::announce_search_for_topics(Instant now) {
  ParticipantRecord self = context_.self;
  self.seeks_topics = true;
  amend(std::move(self), now);
}

void ParticipantDiscovery::amend(ParticipantRecord self, Instant now) {
  try {
    adopt(std::move(self));
  } catch (const std::invalid_argument& error) {
    context_.warn(
        std::string("peers cannot be told what is ignored or unanswered: ") + error.what(), now);
    return;
  }
  interval_ = first_interval;
  if (announced_) next_announcement_ = std::min(next_announcement_, now + first_interval);
}

void ParticipantDiscovery::drop(const GuidPrefix& prefix, std::string_view why, bool orderly) {
  const auto found = peers_.find(prefix);
  if (found == peers_.end()) return;
  log(LogLevel::info, participant_name(prefix) + " " + std::string(why));
  leases_.set(prefix, never);
  greetings_.set(prefix, never);
  path_checks_.set(prefix, never);
  context_.admission.forget(prefix);
  context_.release(found->second.size);
  events_.left(found->second, orderly);
  peers_.erase(found);
}

void ParticipantDiscovery::receive(const Submessage& submessage, const Locator& source,
                                   Instant now) {
  if (submessage.kind == SubmessageKind::data_fragment) {
    context_.over_limit(submessage.source, Limit::participant_announcement, now);
  }
  if (submessage.kind != SubmessageKind::data || is_authenticated(submessage.source)) return;
  Data data;
  if (!decode(submessage, data)) {
    context_.malformed(submessage.source, "its DATA is invalid", now);
    return;
  }
  if (!data.understood || data.header.kind == ChangeKind::marker) return;
  const BuiltinSample sample{
      submessage.source, data.header, {data.body, data.header.encapsulation}};
  while (departed_.pop_due(now)) continue;
  if (data.header.kind == ChangeKind::alive) {
    take_announcement(sample, submessage.vendor, source, now);
  } else {
    take_goodbye(sample, now);
  }
}

void ParticipantDiscovery::take_announcement(const BuiltinSample& sample, const VendorId& vendor,
                                             const Locator& source, Instant now) {
  if (const auto same = peers_.find(sample.source);
      same != peers_.end() && std::ranges::equal(same->second.announcement, sample.payload.body)) {
    Known& peer = same->second;
    if (peer.stage == Stage::leaving) return;
    renew(peer, now);
    if (context_.admission.introduce(peer.record, source)) {
      find_paths(peer);
      events_.present(peer, now);
    }
    return hear(peer, source, true, now);
  }

  const ParticipantRecord& self = context_.self;
  ParticipantRecord record{.vendor = vendor, .domain = self.domain};
  const DecodeResult result = decode_record(sample.payload, record, context_.limits.locators);
  if (!result) {
    context_.malformed(sample.source, result.message(), now);
    return;
  }
  if (record.domain != self.domain || record.domain_tag != self.domain_tag ||
      record.prefix == self.prefix || ignored_.contains(record.prefix) ||
      departed_.contains(record.prefix) || is_authenticated(record.prefix)) {
    return;
  }

  auto known = peers_.find(record.prefix);
  if (known != peers_.end()) {
    if (known->second.stage == Stage::leaving) return;
    renew(known->second, now);
    if (sample.header.sequence < known->second.sequence) return;
  } else if (peers_.size() >= context_.limits.participants) {
    context_.over_limit(sample.source, Limit::participants, now);
    return;
  }
  // A stranger is answered, and again whenever it changes. It will announce itself again.
  if ((known == peers_.end() || !known->second.confirmed) && !newcomers_.admit(now)) {
    context_.over_limit(sample.source, Limit::stranger_rate, now);
    return;
  }
  if (result.locators_cut) context_.over_limit(sample.source, Limit::locators, now);
  admit(std::move(record), sample, source, now);
}

void ParticipantDiscovery::admit(ParticipantRecord record, const BuiltinSample& sample,
                                 const Locator& source, Instant now) {
  const GuidPrefix prefix = record.prefix;
  const bool is_new = !peers_.contains(prefix);
  const bool is_open = context_.guard == nullptr || context_.guard->admits_as_it_is(record);
  // The first announcement may have been forged, to spare an impostor the handshake.
  if (!is_new && !is_open && peers_.at(prefix).standing == Standing::open)
    return drop(prefix, "now has a certificate", false);
  std::size_t size = is_new ? 0 : peers_.at(prefix).size;
  if (!context_.hold(size, sample.payload.body.size(), prefix, now)) return;

  Known& peer = peers_[prefix];
  if (!is_open) peer.standing = Standing::pending;
  peer.size = size;
  peer.source = source;
  peer.sequence = sample.header.sequence;
  peer.announcement.assign(sample.payload.body.begin(), sample.payload.body.end());
  if (!is_new && record == peer.record) return;
  peer.record = std::move(record);
  context_.admission.introduce(peer.record, source);
  find_paths(peer);
  peer.paths.hear(source, true, now);
  follow_choice(peer);
  renew(peer, now);
  if (!peer.path) {
    context_.warn(
        participant_name(prefix) + " announces no address that can be reached and is admitted",
        now);
  }
  if (is_new) {
    peer.known_since = now;
    log(LogLevel::info, participant_name(prefix) + " has joined");
    // Now, so that the next announcement, which may fall among samples, allocates nothing.
    destinations_.reserve(std::bit_ceil(announce_to_.size() + peers_.size()));
    greet(peer, now);  // first, since it drops all else from a participant that it does not know
  }
  events_.present(peer, now);
}

bool ParticipantDiscovery::is_authenticated(const GuidPrefix& prefix) const {
  const Peer* const peer = context_.guard != nullptr ? find(prefix) : nullptr;
  return peer != nullptr && peer->standing == Standing::authenticated;
}

void ParticipantDiscovery::take_proved(ParticipantRecord record, std::size_t size, Instant now) {
  Known& peer = peers_.at(record.prefix);
  if (peer.stage == Stage::leaving ||
      (peer.standing == Standing::authenticated && record == peer.record) ||
      !context_.hold(peer.size, size, record.prefix, now)) {
    return;
  }
  peer.standing = Standing::authenticated;
  peer.record = std::move(record);
  context_.admission.introduce(peer.record, peer.source);
  find_paths(peer);
  renew(peer, now);
  events_.present(peer, now);
}

void ParticipantDiscovery::take_goodbye(const BuiltinSample& sample, Instant now) {
  const GuidPrefix prefix = key_of(sample).value_or(Guid{sample.source}).prefix;
  const auto found = peers_.find(prefix);
  if (prefix != sample.source || found == peers_.end()) return;
  Known& peer = found->second;
  if (std::exchange(peer.stage, Stage::leaving) == Stage::leaving) return;
  leases_.set(prefix, now + goodbye_delay);
  greetings_.set(prefix, never);
  departed_.set(prefix, now + stale_after_departure);
  events_.leaving(peer, now);
}

const Peer* ParticipantDiscovery::heard_from(const GuidPrefix& prefix, const Locator& source,
                                             Instant now) {
  const auto found = peers_.find(prefix);
  if (found == peers_.end()) return nullptr;
  Known& peer = found->second;
  if (peer.stage == Stage::leaving) return &peer;
  // A datagram has many submessages.
  if (peer.stage != Stage::alive || peer.renewed != now) renew(peer, now);
  hear(peer, source, false, now);
  if (!std::exchange(peer.confirmed, true)) {
    greetings_.set(prefix, never);
    events_.confirmed(peer, now);
  }
  return &peer;
}

void ParticipantDiscovery::renew(Known& peer, Instant now) {
  peer.stage = Stage::alive;
  peer.renewed = now;
  const Duration lease = lease_of(peer.record);
  leases_.set(peer.record.prefix,
              lease == forever ? never : after(now, lease - probing_time(peer.record)));
}

void ParticipantDiscovery::lease_due(Known& peer, Instant now) {
  const GuidPrefix prefix = peer.record.prefix;
  const Duration probing = probing_time(peer.record);
  // If it was this process that stood still, the peer gets its chance: the probe counts from now,
  // and is repeated once if the standstill fell within it.
  const bool stood_still = peer.stage == Stage::silent && !peer.probed_again &&
                           now - peer.probed > probing + probing / 2;
  if (peer.stage == Stage::alive || stood_still) {
    peer.stage = Stage::silent;
    peer.probed = now;
    peer.probed_again = stood_still;
    leases_.set(prefix, after(now, probing));
    events_.silent(peer, now);
  } else {
    const bool orderly = peer.stage == Stage::leaving;
    drop(prefix, orderly ? "has left" : "has let its lease expire", orderly);
  }
}

void ParticipantDiscovery::greet(Known& peer, Instant now) {
  if (!peer.path) return;
  announced_ = true;
  // The first has not been answered, perhaps because its address leads elsewhere.
  destinations_.assign(1, peer.path->locator);
  if (const std::span<const Path> all = peer.paths.all(); peer.greetings != 0) {
    const Locator& another = all[static_cast<std::size_t>(peer.greetings) % all.size()].locator;
    if (another != peer.path->locator) destinations_.push_back(another);
  }
  send(ChangeKind::alive, announcement_, &peer.record.prefix);
  const Duration wait = first_interval * (1 << peer.greetings);
  if (++peer.greetings < max_greetings) greetings_.set(peer.record.prefix, now + wait);
}

void ParticipantDiscovery::announce(Instant now) {
  announced_ = true;
  address_all(spare_announcements);
  send(ChangeKind::alive, announcement_, nullptr);
  // Everybody hears everybody's announcements, so a crowd repeats them less eagerly.
  interval_ = std::max(interval_, domain_spacing * std::ssize(peers_) * std::ssize(peers_));
  interval_ = std::min(interval_, announcement_period(context_.self.lease));
  next_announcement_ = now + interval_;
  interval_ *= 2;
}

// The configured locators, every peer that they miss, and `spare` of those that multicast reaches.
void ParticipantDiscovery::address_all(std::size_t spare) {
  destinations_.assign(announce_to_.begin(), announce_to_.end());
  const auto configured = [&](const Locator& locator) { return announce_to_.contains(locator); };
  auto entry = peers_.upper_bound(last_spare_);
  for (std::size_t left = peers_.size(); left != 0; --left, ++entry) {
    if (entry == peers_.end()) entry = peers_.begin();
    const Known& peer = entry->second;
    if (!peer.path || configured(peer.path->locator)) continue;
    if (std::ranges::any_of(peer.record.discovery_multicast, configured)) {
      if (spare == 0) continue;
      --spare;
      last_spare_ = entry->first;
    }
    destinations_.push_back(peer.path->locator);
  }
}

void ParticipantDiscovery::send(ChangeKind kind, Bytes body, const GuidPrefix* destination) {
  const Guid guid{context_.self.prefix, EntityId::participant};
  const bool alive = kind == ChangeKind::alive;
  const ChangeHeader header{.sequence = sequence_,
                            .encapsulation = record_encapsulation,
                            .kind = kind,
                            .key_only = !alive,
                            .has_key_hash = !alive,
                            .key_hash = guid_bytes(guid)};
  const DataEncoder change(header, body, {});
  SpeculativeSender sender(context_.sender, announce_to_);
  Outbox outbox(sender, guid.prefix);
  for (const Locator& locator : destinations_) {
    outbox.address(locator, max_datagram_size, destination);
    outbox.put_change({builtin::participants.reader, builtin::participants.writer}, change, false);
  }
  outbox.send();
}

void ParticipantDiscovery::on_timer(Instant now) {
  while (const auto prefix = leases_.pop_due(now)) lease_due(peers_.at(*prefix), now);
  while (const auto prefix = greetings_.pop_due(now)) greet(peers_.at(*prefix), now);
  while (const auto prefix = path_checks_.pop_due(now)) path_due(peers_.at(*prefix), now);
  if (next_announcement_ <= now) announce(now);
}

Instant ParticipantDiscovery::next_deadline() const noexcept {
  return std::min({next_announcement_, leases_.next(), greetings_.next(), path_checks_.next()});
}

const Peer* ParticipantDiscovery::find(const GuidPrefix& prefix) const {
  const auto found = peers_.find(prefix);
  return found != peers_.end() ? &found->second : nullptr;
}

void ParticipantDiscovery::for_each(FunctionRef<void(const ParticipantRecord&)> visit) const {
  for (const auto& [prefix, peer] : peers_) {
    if (peer.standing != Standing::pending) visit(peer.record);
  }
}

}  // namespace gannet::core
