#include "tools/gannet/record/capture.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "core/discovery/terms.hpp"
#include "tools/common/output.hpp"
#include "tools/gannet/describe.hpp"
#include "tools/gannet/untyped_keys.hpp"
#include "xtypes/assignability/peer_type.hpp"
#include "xtypes/dynamic/dynamic_support.hpp"

namespace gannet::tools {
namespace {

constexpr core::Duration first_discovery = std::chrono::seconds(2);
constexpr core::Duration track_grace = std::chrono::seconds(2);
constexpr core::Duration check_interval = std::chrono::milliseconds(250);
// In the USER_DATA of what only stands in for a server, in the form that ROS 2 requires.
constexpr std::string_view decoy_mark = "gannet=record;";
// Clients that pair a server's two endpoints by this key find no pair while only one has it.
constexpr std::string_view pairing_key = "serviceid=";

bool has_user_text(const core::EndpointRecord& endpoint, std::string_view text) {
  return !std::ranges::search(endpoint.qos.user_data, text, {}, [](auto octet) {
            return static_cast<char>(octet);
          }).empty();
}

bool is_request(const std::string& topic) {
  return topic.starts_with("rq/") && is_ros_service(topic);
}

// KEEP_LAST, so that no Gannet writer waits for it. With a journal the depth means nothing.
core::Qos qos_to_record(const core::Qos& writer) {
  core::Qos qos = qos_to_hear(writer);
  // Cyclone DDS 0.10 gives its history to no other kind.
  qos.durability = std::min(qos.durability, core::Durability::transient_local);
  return qos;
}

core::Qos as_decoy(core::Qos qos, bool has_pairing_key) {
  const std::string mark =
      std::string(decoy_mark) + (has_pairing_key ? std::string(pairing_key) + "none;" : "");
  qos.history = {};
  qos.limits = {};
  qos.user_data.assign(mark.begin(), mark.end());
  return qos;
}

std::shared_ptr<const xtypes::TypeSupport> untyped_support(const core::EndpointRecord& endpoint) {
  return endpoint.keyed() ? make_hashed_support(endpoint.type_name)
                          : xtypes::make_serialized_support(endpoint.type_name);
}

}  // namespace

Capture::Capture(Domain& domain, Spool& spool, const TypeFiles& files, const RecordOptions& options)
    : domain_(domain),
      spool_(spool),
      files_(files),
      options_(options),
      self_(domain.participant().guid().prefix) {
  domain_.participant().add_observer(*this);
}

Capture::~Capture() {
  domain_.participant().remove_observer(*this);
  for (Tap* const tap : all_taps()) close(*tap);
}

void Capture::participant_changed(const core::ParticipantRecord& participant, bool present) {
  const std::lock_guard lock(mutex_);
  if (present) {
    peers_[participant.prefix] = {core::dialect_of(participant), participant.is_gannet,
                                  identify(participant).host};
  } else {
    peers_.erase(participant.prefix);
  }
}

// Discovery tells of a writer before it matches it, so the journal knows all that it hears.
void Capture::endpoint_changed(const core::EndpointRecord& endpoint, bool present) {
  if (endpoint.guid.prefix == self_ || core::is_builtin(endpoint.guid.entity)) return;
  {
    const std::lock_guard lock(mutex_);
    if (!endpoint.type_information.empty()) {
      const auto [first, last] = describers_.equal_range(endpoint.type_name);
      const auto listed = std::find_if(
          first, last, [&](const auto& other) { return other.second == endpoint.guid; });
      if (listed != last) describers_.erase(listed);
      if (present) describers_.emplace(endpoint.type_name, endpoint.guid);
    }
    if (endpoint.is_writer() && present && wants(endpoint)) arrive(endpoint);
    if (const auto track = tracks_.find(endpoint.guid); !present && track != tracks_.end()) {
      track->second.departed = Clock::now();
      departures_.push_back(endpoint.guid);
    }
    has_news_ = true;
  }
  domain_.wake();
}

// With the mutex held, as are the next two.
bool Capture::wants(const core::EndpointRecord& endpoint) {
  const std::string& topic = endpoint.topic;
  if (!selects_topic(options_.topics, topic) || excludes_topic(options_.excluded, topic))
    return false;
  if (topic == ros_graph_topic) return std::ranges::count(options_.topics, topic) != 0;
  const bool has_partner = endpoint.related != core::Guid{};
  if (!has_partner && !is_ros_service(topic)) return true;
  if (!options_.services) {
    has_left_out_service_ = true;
    return false;
  }
  if (!has_partner || !endpoint.is_writer() || !peers_[endpoint.guid.prefix].is_gannet) return true;
  spool_.note_failure(topic, "Gannet sends a request or a reply to its one reader alone");
  return false;
}

Capture::Tap& Capture::tap_for(const core::EndpointRecord& writer) {
  const core::Qos qos = qos_to_record(writer.qos);
  const auto [first, last] = taps_.equal_range(writer.topic);
  for (auto other = first; other != last; ++other) {
    const core::EndpointRecord& kind = other->second->kind;
    if (is_request(writer.topic) ||
        (kind.type_name == writer.type_name && kind.keyed() == writer.keyed() && kind.qos == qos)) {
      return *other->second;
    }
  }
  const Tap tap{
      {.guid = writer.guid, .topic = writer.topic, .type_name = writer.type_name, .qos = qos}};
  return *taps_.emplace(writer.topic, std::make_unique<Tap>(tap))->second;
}

void Capture::arrive(const core::EndpointRecord& writer) {
  const auto [place, added] = tracks_.try_emplace(writer.guid);
  Track& track = place->second;
  const bool was_gone = std::exchange(track.departed, std::nullopt).has_value();
  if (!added && track.qos == writer.qos) return;
  // One that changes its partitions or its strength, say, is replayed as two.
  if (!added && !was_gone) spool_.add_event(track.channel, {}, {.kind = Event::Kind::departed});
  const Peer& peer = peers_[writer.guid.prefix];
  Tap& tap = tap_for(writer);
  track.heard_by_own = track.heard_by_own && track.tap == &tap;
  track.tap = &tap;
  track.channel =
      spool_.open_channel(writer.topic, peer.is_gannet && peer.host == peers_[self_].host);
  track.qos = writer.qos;
  // A later dispose may carry nothing else, and without a type nothing else tells the instance.
  track.keeps_hashes = writer.keyed() && (!peer.is_gannet || writer.type_information.empty());
  track.is_newcomer = added && Clock::now() > started_ + first_discovery && !writer.qos.durable();
  arrivals_.push_back({writer, peer.dialect, &tap, track.channel, Clock::now() + type_patience});
}

// Whether to record the change now. Another tap than the writer's own may be the first to match it,
// and is heeded as far as that loses nothing.
bool Capture::is_next(Track& track, Tap& tap, core::SequenceNumber sequence) {
  const bool follows = sequence == track.last + 1 || (track.last == 0 && !track.qos.durable());
  if (&tap != track.tap) {
    core::SequenceNumber& before = track.last_elsewhere[&tap];
    if (before != 0 && sequence > before)
      tap.foreign_gaps += static_cast<std::uint64_t>(sequence - before - 1);
    before = sequence;
    return follows;
  }
  // Later gaps are the reader's to count, as only it knows which were meant for it.
  if (!std::exchange(track.heard_by_own, true) && track.last != 0 && sequence > track.last + 1 &&
      !track.qos.durable()) {
    spool_.count_lost(tap.kind.topic, static_cast<std::uint64_t>(sequence - track.last - 1));
  }
  return sequence > track.last;
}

void Capture::journal(Tap& tap, const core::Guid& from, const core::ChangeHeader& header,
                      const xtypes::Payload& payload) noexcept {
  const std::lock_guard lock(mutex_);
  const auto found = tracks_.find(from);
  if (found == tracks_.end()) return spool_.count_lost(tap.kind.topic, 1);
  Track& track = found->second;
  if (!is_next(track, tap, header.sequence)) return;
  if (track.last == 0 && track.is_newcomer && header.sequence > 1)
    unmatched_[tap.kind.topic] += static_cast<std::uint64_t>(header.sequence - 1);
  track.last = header.sequence;

  if (header.kind != core::ChangeKind::alive) {
    Event event{.kind = static_cast<Event::Kind>(header.kind),
                .key_only = header.key_only,
                .payload = payload};
    if (header.has_key_hash) event.key_hash = header.key_hash;
    spool_.add_event(track.channel, header, event);
  } else if (!header.key_only) {  // a bare registration tells a reader nothing
    spool_.add_sample(track.channel, header, payload,
                      track.keeps_hashes && header.has_key_hash ? &header.key_hash : nullptr);
  }
}

void Capture::open(Tap& tap, const core::Qos& qos) try {
  tap.reader = domain_.create_reader(
      {.topic = tap.kind.topic,
       .type_name = tap.kind.type_name,
       .type = untyped_support(tap.kind),
       .qos = qos,
       .journal = [this, &tap](const core::Guid& from, const core::ChangeHeader& header,
                               const xtypes::Payload& payload) {
         journal(tap, from, header, payload);
         return true;
       }});
  domain_.ignore_news_of(*tap.reader);  // or each write would wake two threads
} catch (const std::exception& error) {
  tap.refused = true;
  spool_.note_failure(tap.kind.topic, error.what());
}

void Capture::close(Tap& tap) {
  if (tap.reader) count_losses(tap);
  if (tap.reader) domain_.close(*std::exchange(tap.reader, nullptr));
  if (tap.decoy) domain_.close(*std::exchange(tap.decoy, nullptr));
  const std::lock_guard lock(mutex_);
  tap.counted = tap.foreign_gaps = 0;
}

void Capture::count_losses(Tap& tap) {
  tap.reader->has_samples({});  // empties its rings into the journal
  const std::uint64_t lost = tap.reader->statistics().lost;
  const std::lock_guard lock(mutex_);
  const std::uint64_t own = lost - std::min(lost, tap.foreign_gaps);
  if (own > tap.counted) spool_.count_lost(tap.kind.topic, own - std::exchange(tap.counted, own));
}

std::vector<Capture::Tap*> Capture::all_taps() const {
  const std::lock_guard lock(mutex_);
  std::vector<Tap*> all;
  all.reserve(taps_.size());
  for (const auto& [topic, tap] : taps_) all.push_back(tap.get());
  return all;
}

void Capture::follow_news() {
  std::unique_lock lock(mutex_);
  has_news_ = false;
  std::vector<Arrival> arrivals = std::exchange(arrivals_, {});
  std::vector<std::pair<core::Guid, Tap*>> departures;
  for (const core::Guid& guid : std::exchange(departures_, {})) {
    if (const auto track = tracks_.find(guid); track != tracks_.end())
      departures.emplace_back(guid, track->second.tap);
  }
  const bool tells = has_left_out_service_ && !std::exchange(has_told_of_service_, true);
  lock.unlock();

  if (tells) note("services are left out; see --services");
  for (Arrival& arrival : arrivals) {
    Tap& tap = *arrival.tap;
    if (!tap.reader && !tap.refused && !stopped_ && !is_request(tap.kind.topic))
      open(tap, tap.kind.qos);
    untyped_.push_back(std::move(arrival));
  }
  for (const auto& [guid, tap] : departures) {
    if (tap->reader) tap->reader->has_samples({});  // its last changes come first
    const std::lock_guard held(mutex_);
    const Track& track = tracks_.at(guid);
    // Readers notice a writer's going by its instances, and by who owns them.
    if (track.departed && track.last != 0 &&
        (tap->kind.keyed() || track.qos.ownership == core::Ownership::exclusive)) {
      spool_.add_event(track.channel, {}, {.kind = Event::Kind::departed});
    }
  }
}

// A client of ROS 2 on Fast DDS sees a server only while the readers of its requests are as many as
// the writers of its replies. So the reader comes with a silent writer, both with the server's own
// QoS, and both go with the server, for which they would else be taken.
void Capture::follow_services() {
  const Survey survey =
      domain_.survey([](const std::string& topic) { return is_ros_service(topic); });
  std::map<std::pair<std::string, core::GuidPrefix>, const core::EndpointRecord*> repliers;
  for (const auto& [record, type, pending] : survey.endpoints) {
    if (record.is_writer() && !is_request(record.topic) && !has_user_text(record, decoy_mark)) {
      repliers[{ros_topic_name(record.topic), record.guid.prefix}] = &record;
    }
  }
  std::set<const Tap*> served;
  for (const auto& [record, type, pending] : survey.endpoints) {
    const auto replier = repliers.find({ros_topic_name(record.topic), record.guid.prefix});
    if (record.is_writer() || !is_request(record.topic) || replier == repliers.end()) continue;
    std::unique_lock lock(mutex_);
    if (!wants(record)) continue;
    Tap& tap = tap_for(record);
    lock.unlock();
    served.insert(&tap);
    if (tap.reader || tap.refused) continue;
    const core::EndpointRecord& reply = *replier->second;
    // To a client on Cyclone DDS, one reader with the key hides every server without it.
    const bool is_paired = has_user_text(record, pairing_key);
    try {
      tap.decoy = domain_.create_writer(
          {reply.topic, reply.type_name, untyped_support(reply), as_decoy(reply.qos, !is_paired)});
      open(tap, as_decoy(record.qos, is_paired));
    } catch (const std::exception& error) {
      tap.refused = true;
      spool_.note_failure(record.topic, error.what());
    }
  }
  for (Tap* const tap : all_taps()) {
    if (tap->decoy && (tap->refused || !served.contains(tap))) close(*tap);
  }
}

// False while its type may yet come.
bool Capture::declare(const Arrival& arrival, bool must) {
  const core::EndpointRecord& writer = arrival.writer;
  std::vector<core::Guid> describers;
  {
    const std::lock_guard lock(mutex_);
    const auto [first, last] = describers_.equal_range(writer.type_name);
    for (auto other = first; other != last; ++other) describers.push_back(other->second);
  }
  xtypes::DynamicType type;
  try {
    if (!writer.type_information.empty()) {
      xtypes::DynamicType& known = types_[writer.type_information];
      if (const auto offered = known ? nullptr : domain_.participant().resolve_type(writer.guid))
        known = offered;
      type = known;
      if (!type && !must && std::ranges::count(describers, writer.guid) != 0) return false;
    }
    // Else the same IDL, as the writer's vendor reads it: a file's, or that of whoever matches it.
    std::shared_ptr<const xtypes::Type> similar = files_.find(writer.type_name).share();
    if (!type && !similar) similar = files_.find_installed(writer.type_name).share();
    for (auto other = describers.begin(); !type && !similar && other != describers.end(); ++other)
      similar = domain_.participant().resolve_type(*other);
    if (!type && similar) type = xtypes::type_at_peer(similar, arrival.dialect, nullptr);
    if (!type && !must && !describers.empty()) return false;
    spool_.declare(arrival.channel, declare_writer(writer, arrival.dialect, type));
  } catch (const xtypes::TypeError& error) {
    note(fmt::format("'{}' is recorded without its type: {}", writer.topic, error.what()));
    spool_.declare(arrival.channel, declare_writer(writer, arrival.dialect, {}));
  }
  return true;
}

// A writer that its own tap does not match would else be missing in silence.
void Capture::check_matches(bool ending) {
  std::map<std::pair<const Tap*, core::InstanceHandle>, std::string> refusals;
  for (Tap* const tap : all_taps()) {
    if (!tap->reader) continue;
    count_losses(*tap);
    for (Mismatch& mismatch : tap->reader->mismatches())
      refusals[{tap, mismatch.handle}] = std::move(mismatch.reason);
  }
  const std::lock_guard lock(mutex_);
  for (auto entry = tracks_.begin(); entry != tracks_.end();) {
    Track& track = entry->second;
    if (!track.departed) {
      const auto refusal = refusals.find({track.tap, core::handle_of(entry->first)});
      track.refusal = refusal != refusals.end() ? refusal->second : "";
    }
    const bool is_over = track.departed && Clock::now() > *track.departed + track_grace;
    if ((is_over || ending) && !track.heard_by_own && !track.refusal.empty())
      spool_.note_failure(track.tap->kind.topic, "a writer does not match: " + track.refusal);
    entry = is_over ? tracks_.erase(entry) : std::next(entry);
  }
}

void Capture::tend() {
  const bool news = has_news_;
  if (news) follow_news();
  if (news && options_.services) follow_services();
  const Clock::time_point now = Clock::now();
  std::erase_if(untyped_,
                [&](const Arrival& arrival) { return declare(arrival, now >= arrival.deadline); });
  if (now < next_check_) return;
  next_check_ = now + check_interval;
  check_matches(false);
}

void Capture::stop() {
  stopped_ = true;
  check_matches(true);
  for (Tap* const tap : all_taps()) close(*tap);
  follow_news();
  for (const Arrival& arrival : std::exchange(untyped_, {})) declare(arrival, true);
}

std::map<std::string, std::uint64_t> Capture::unmatched_samples() const {
  const std::lock_guard lock(mutex_);
  return unmatched_;
}

}  // namespace gannet::tools
