#include "engine/participant/wiring.hpp"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <exception>

#include "core/congestion/pacer.hpp"
#include "core/discovery/discovery.hpp"
#include "core/discovery/guard.hpp"
#include "engine/api/durability_service.hpp"
#include "engine/participant/translation.hpp"
#include "xtypes/filter/filter.hpp"

namespace gannet::engine {
namespace {

constexpr const char* layout_property = "gannet.shm.layout";
constexpr const char* place_property = "gannet.shm.place";
constexpr const char* buffer_property = "gannet.udp.receive_buffer";
constexpr const char* probes_property = "gannet.udp.probes";

class HostClock final : public core::Pacer::Clock {
 public:
  Instant now() const noexcept override { return monotonic_now(); }
};
constexpr HostClock host_clock;

std::uint32_t number_property(const core::ParticipantRecord& participant, const char* name) {
  std::uint32_t number = 0;
  for (const auto& [key, value] : participant.properties) {
    if (key == name) std::from_chars(value.data(), value.data() + value.size(), number);
  }
  return number;
}

// Within a participant the other end is a call away.
class LocalRinger final : public shm::Ringer {
 public:
  explicit LocalRinger(const std::shared_ptr<Strand>& strand) : strand_(strand) {}

  void ring(shm::WakeTarget target) noexcept override {
    if (target < shm::doorbell_count) {
      doorbells_.ring(target);
    } else if (const auto strand = strand_.lock()) {
      strand->request_service();
    }
  }

 private:
  const std::weak_ptr<Strand> strand_;
  const shm::DoorbellPage& doorbells_ = shm::DoorbellPage::own();
};

class WriterSideFilter final : public core::ChangeFilter {
 public:
  explicit WriterSideFilter(xtypes::Filter filter) : filter_(std::move(filter)) {}

  bool passes(const core::Change& change) const noexcept override {
    // A reader tells a whole coherent set by its having no gaps.
    const bool coherent = change.header.extras != nullptr && change.extras.coherent_set != 0;
    return coherent || change.header.kind != core::ChangeKind::alive ||
           filter_.matches({change.body(), change.header.encapsulation});
  }

 private:
  xtypes::Filter filter_;
};

// Null where this writer cannot evaluate it. The reader filters in any case.
std::shared_ptr<const core::ChangeFilter> compile_filter(
    const std::optional<core::ContentFilter>& filter, const xtypes::TypeSupport& type) {
  if (!filter || filter->expression.empty() || type.type() == nullptr) return nullptr;
  try {
    return std::make_shared<WriterSideFilter>(
        xtypes::Filter(xtypes::DynamicType(type.type()), filter->expression, filter->parameters));
  } catch (const xtypes::FilterError&) {
    return nullptr;
  }
}

class BothFilters final : public core::ChangeFilter {
 public:
  using Filter = std::shared_ptr<const core::ChangeFilter>;

  // Either may be null.
  static Filter of(const Filter& first, const Filter& second) {
    if (first == nullptr || second == nullptr) return first != nullptr ? first : second;
    return std::make_shared<BothFilters>(first, second);
  }
  BothFilters(Filter first, Filter second) : first_(std::move(first)), second_(std::move(second)) {}

  bool passes(const core::Change& change) const noexcept override {
    return first_->passes(change) && second_->passes(change);
  }

 private:
  Filter first_;
  Filter second_;
};

// Other vendors' services do not say what they are.
bool is_keeper(const core::EndpointRecord& reader, const core::ParticipantRecord& owner,
               bool reliable_writer) {
  if (reliable_writer && !reader.qos.reliable()) return false;
  return is_durability_service(owner) || (!owner.is_gannet && reader.qos.durable());
}

}  // namespace

Wiring::Wiring(Runtime& runtime, PathChooser choose_path, std::function<void()> request_echoes,
               shm::Prover prover, bool has_certificate)
    : runtime_(runtime),
      choose_path_(std::move(choose_path)),
      request_echoes_(std::move(request_echoes)),
      has_certificate_(has_certificate) {
  const Config& config = runtime.config;
  if (config.transport != TransportKind::automatic && config.transport != TransportKind::shm)
    return;
  exchange_.emplace(shm::ExchangeOptions{runtime.prefix, config.shm_directory, config.shm_users,
                                         config.shm_groups, config.max_participants,
                                         &runtime.limit_log, std::move(prover)},
                    runtime.poller, static_cast<shm::ExchangeEvents&>(*this));
}

core::Properties Wiring::properties() const {
  core::Properties properties{
      {buffer_property, std::to_string(runtime_.transport->receive_buffer_size())},
      {probes_property, "1"}};
  if (exchange_) {
    properties.emplace_back(layout_property, std::to_string(shm::layout_version));
    properties.emplace_back(place_property, exchange_->place());
  }
  return properties;
}

void Wiring::add(std::shared_ptr<LocalWriter> writer) {
  const core::EntityId entity = writer->id().entity;
  expect_keeper(*writer);
  const std::scoped_lock lock(roster_mutex_);
  writers_[entity] = std::move(writer);
  timer_groups_[Alarm::group_of(entity)].push_back(find(entity));
}

void Wiring::add(std::shared_ptr<LocalReader> reader) {
  const core::EntityId entity = reader->id().entity;
  const std::scoped_lock lock(roster_mutex_);
  readers_[entity] = std::move(reader);
  timer_groups_[Alarm::group_of(entity)].push_back(find(entity));
}

void Wiring::remove(core::EntityId endpoint) {
  std::unique_lock lock(roster_mutex_);
  std::erase(timer_groups_[Alarm::group_of(endpoint)], find(endpoint));
  const auto writer = writers_.extract(endpoint);
  const auto reader = readers_.extract(endpoint);
  lock.unlock();  // before either is destroyed
  if (reader.empty()) return;
  std::erase_if(offers_, [&](const auto& offer) { return offer.first.second == endpoint; });
}

LocalEndpoint* Wiring::find(core::EntityId endpoint) const {
  if (const auto writer = writers_.find(endpoint); writer != writers_.end()) {
    return writer->second.get();
  }
  const auto reader = readers_.find(endpoint);
  return reader != readers_.end() ? reader->second.get() : nullptr;
}

std::vector<std::shared_ptr<Endpoint>> Wiring::endpoints() const {
  // Readers first, so that closing them in this order leaves no writer lingering for its own.
  std::vector<std::shared_ptr<Endpoint>> all;
  all.reserve(readers_.size() + writers_.size());
  for (const auto& [entity, reader] : readers_) all.push_back(reader);
  for (const auto& [entity, writer] : writers_) all.push_back(writer);
  return all;
}

void Wiring::for_each(core::FunctionRef<void(LocalEndpoint&)> visit) const {
  for (const auto& [entity, writer] : writers_) visit(*writer);
  for (const auto& [entity, reader] : readers_) visit(*reader);
}

Instant Wiring::check_timers(std::size_t group, Instant now) {
  const std::scoped_lock lock(roster_mutex_);
  Instant earliest = core::never;
  for (LocalEndpoint* const endpoint : timer_groups_[group]) {
    earliest = std::min(earliest, endpoint->check_timer(now));
  }
  return earliest;
}

std::string Wiring::objection_to(const core::ParticipantRecord& peer) const {
  if (!exchange_) return "GANNET_TRANSPORT rules out shared memory";
  if (has_certificate_ && peer.identity_class.empty()) return "the peer has no certificate";
  const std::uint32_t layout = peer.is_gannet ? number_property(peer, layout_property) : 0;
  if (layout == 0) return "the peer does not offer Gannet's shared memory";
  if (layout == shm::layout_version) return {};
  return "the peer's shared memory has layout " + std::to_string(layout) + ", not " +
         std::to_string(shm::layout_version);
}

bool Wiring::is_neighbour(const core::ParticipantRecord& peer) const {
  return peer.prefix != runtime_.prefix && objection_to(peer).empty() &&
         !exchange_->place().empty() &&
         std::ranges::count(peer.properties,
                            core::Properties::value_type(place_property, exchange_->place())) != 0;
}

// A neighbour may die between its announcement and the handshake, and must not be waited for on
// UDP. If it lives, the connection that this makes will tell of its end.
bool Wiring::still_listens(const core::GuidPrefix& neighbour) {
  try {
    exchange_->reach(neighbour);
    hang_ups_.try_emplace(neighbour);
  } catch (const shm::NobodyListens&) {
    dead_.push_back(neighbour);
    return false;
  } catch (const std::runtime_error&) {
    return true;  // it is not admitted, or this process is short of something
  }
  return true;
}

std::optional<core::Path> Wiring::path_to(const core::EndpointRecord& endpoint,
                                          const core::ParticipantRecord& owner) const {
  if (runtime_.config.transport == TransportKind::shm) return std::nullopt;
  if (owner.prefix == runtime_.prefix) {  // not by any public address
    return runtime_.transport->best_path(runtime_.transport->unicast_locators(net::Channel::data));
  }
  if (auto path = choose_path_(owner.prefix, endpoint.unicast)) return path;
  return choose_path_(owner.prefix, owner.data_unicast);
}

// What is known of one path says nothing of another. Other vendors' endpoints may each have their
// own port, and share a pacer all the same.
std::shared_ptr<core::Pacer> Wiring::pacer_for(const core::ParticipantRecord& peer,
                                               const core::Path& path) {
  const bool probes = peer.is_gannet && number_property(peer, probes_property) == 1;
  std::shared_ptr<core::Pacer>& pacer = pacers_[peer.prefix];
  if (pacer == nullptr || (probes && pacer->path() != path)) {
    pacer = std::make_shared<core::Pacer>(path, runtime_.prefix, *runtime_.transport, host_clock,
                                          probes ? nullptr : request_echoes_);
  }
  return pacer;
}

void Wiring::offer_echoes(core::Discovery& discovery, Instant now) {
  for (const auto& [peer, pacer] : pacers_) {
    if (!pacer->wants_echo(now)) continue;
    if (const auto question = discovery.echo_question(peer, now)) pacer->offer_echo(*question, now);
  }
}

void Wiring::end_echo(const core::GuidPrefix& participant, Instant now) {
  if (const auto pacer = pacers_.find(participant); pacer != pacers_.end())
    pacer->second->end_echo(now);
}

std::map<core::GuidPrefix, Wiring::NetworkPeer> Wiring::network_peers() const {
  std::map<core::GuidPrefix, NetworkPeer> peers;
  const auto add = [&](const core::GuidPrefix& peer, bool is_written_to) {
    const auto pacer = pacers_.find(peer);
    if (pacer != pacers_.end() && peer != runtime_.prefix)
      peers[peer] = {pacer->second.get(), is_written_to};
  };
  for (const auto& [key, pair] : reader_pairs_) {
    if (pair.link == 0 && pair.path) add(key.first.prefix, false);
  }
  for (const auto& [key, pair] : writer_pairs_) {
    if (pair.link == 0 && pair.reachable) add(key.first.prefix, true);
  }
  return peers;
}

Route Wiring::network_route() const noexcept {
  return runtime_.config.transport == TransportKind::dpdk ? Route::dpdk : Route::udp;
}

void Wiring::matched(core::EntityId local, const core::EndpointRecord& other,
                     const core::ParticipantRecord& owner, const xtypes::Encoding& encoding) {
  if (other.is_writer()) {
    match_reader(readers_.at(local), other, owner, encoding);
  } else {
    match_writer(writers_.at(local), other, owner, encoding);
  }
}

void Wiring::match_writer(const std::shared_ptr<LocalWriter>& writer,
                          const core::EndpointRecord& other, const core::ParticipantRecord& owner,
                          const xtypes::Encoding& encoding) {
  const auto [place, added] = writer_pairs_.try_emplace({other.guid, writer->id().entity});
  WriterPair& pair = place->second;
  const auto path = path_to(other, owner);
  pair.reachable = path.has_value();
  pair.neighbour = is_neighbour(owner);
  core::RemoteReader& reader = pair.reader;
  reader.guid = other.guid;
  reader.vendor = core::vendor_of(owner);
  reader.dialect = core::dialect_of(owner);
  reader.path = path.value_or(reader.path);
  if (path) reader.pacer = pacer_for(owner, *path);
  if (path && added) reader.pacer->measure_at_rest(monotonic_now());
  reader.multicast = choose_path_(owner.prefix, other.multicast);
  reader.reliable = other.qos.reliable();
  // Not every vendor announces its HISTORY.
  reader.may_hold_back = other.qos.keeps_all() || !owner.is_gannet;
  reader.wants_history = other.qos.durable();
  reader.expects_inline_qos = other.expects_inline_qos;
  reader.receive_buffer = number_property(owner, buffer_property);
  if (std::exchange(pair.filter, other.filter) != other.filter) {
    reader.filter =
        BothFilters::of(compile_filter(other.filter, writer->type()), pair.release_filter);
    reader.filter_signature = signature_of(other.filter, other.topic);
  }

  if (added && encoding.type != nullptr) {
    warn_of_long_double(encoding, other);
    reader.rewriter = make_rewriter({writer->type().type(), {}, writer->representation()}, encoding,
                                    writer->topic());
  }
  if (added) {
    pair.reason = objection_to(owner);
    pair.held = writer->holds_durable_readers() && other.qos.durable();
  }
  if (!pair.held) connect(writer, pair);
  if (added && writer->needs_keeper() && is_keeper(other, owner, writer->is_reliable())) {
    writer->add_keeper(other.guid);
  }
}

void Wiring::participant_changed(const core::ParticipantRecord& participant, bool present) {
  if (!present) pacers_.erase(participant.prefix);
  if (!is_durability_service(participant)) return;
  if (present) {
    durability_services_[participant.prefix] = participant;
  } else {
    durability_services_.erase(participant.prefix);
  }
  for (const auto& [entity, writer] : writers_) expect_keeper(*writer);
}

void Wiring::expect_keeper(LocalWriter& writer) const {
  if (!writer.needs_keeper()) return;
  writer.expect_keeper(std::ranges::any_of(durability_services_, [&](const auto& service) {
    return keeps_topic(service.second, writer.topic());
  }));
}

bool Wiring::holds(core::EntityId writer, const core::Guid& reader) const {
  const auto pair = writer_pairs_.find({reader, writer});
  return pair != writer_pairs_.end() && pair->second.held;
}

std::vector<core::Guid> Wiring::held_readers(core::EntityId writer) const {
  std::vector<core::Guid> readers;
  for (const auto& [key, pair] : writer_pairs_) {
    if (pair.held && key.second == writer) readers.push_back(key.first);
  }
  return readers;
}

void Wiring::release_reader(core::EntityId writer, const core::Guid& reader,
                            std::shared_ptr<const core::ChangeFilter> filter) {
  if (!holds(writer, reader)) return;
  WriterPair& pair = writer_pairs_.at({reader, writer});
  pair.held = false;
  pair.reader.filter = BothFilters::of(pair.reader.filter, filter);
  pair.release_filter = std::move(filter);
  connect(writers_.at(writer), pair);
}

void Wiring::connect(const std::shared_ptr<LocalWriter>& writer, WriterPair& pair) {
  if (pair.link != 0) {
    writer->filter_link(pair.reader.guid, pair.reader.filter);
  } else if (pair.reason.empty()) {
    offer_link(writer, pair);
  } else {
    write_by_network(writer, pair);
  }
}

void Wiring::offer_link(const std::shared_ptr<LocalWriter>& writer, WriterPair& pair) {
  const shm::LinkName name{writer->id(), pair.reader.guid, ++links_made_};
  pair.link = 0;
  if (pair.neighbour && !still_listens(name.reader.prefix)) return;
  try {
    if (name.reader.prefix != runtime_.prefix) {
      exchange_->reach(name.reader.prefix);
      exchange_->offer(name, writer->add_link(pair.reader));
      pair.link = name.serial;
      return;
    }
    auto link = std::make_unique<shm::InboundLink>(writer->add_link(pair.reader),
                                                   std::make_shared<LocalRinger>(writer));
    pair.link = name.serial;
    offered(name, std::move(link), {});
    linked_.push_back(writer);
  } catch (const std::runtime_error& error) {
    writer->remove_link(name.reader, true);
    pair.link = 0;
    pair.reason = error.what();
    write_by_network(writer, pair);
  }
}

void Wiring::write_by_network(const std::shared_ptr<LocalWriter>& writer, WriterPair& pair) {
  const core::Guid& reader = pair.reader.guid;
  const std::string subject = "topic '" + writer->topic() + "': reader " + core::to_string(reader);
  if (!pair.reachable) {
    const bool forbidden = runtime_.config.transport == TransportKind::shm;
    const std::string reason =
        pair.reason +
        (forbidden ? ", and GANNET_TRANSPORT rules out UDP"
                   : ", and none of its addresses is admitted and reached by an interface in use");
    if (warnings_.admit(monotonic_now())) {
      core::log(LogLevel::warning, subject + " gets no data: " + reason);
    }
    writer->report_refusal(reader, {core::Refusal::Cause::partition, {}, reason});
    return;
  }
  core::log(LogLevel::info, subject + " is reached over the network: " + pair.reason);
  runtime_.dispatcher.add_route(reader, writer, pair.reader.pacer);
  if (pair.reader.reliable) {
    pair.reader.sign = match_watch_.watch(
        writer, reader,
        [writer, reader, locator = pair.reader.path.locator] {
          writer->ask_to_answer(reader, locator);
        },
        monotonic_now());
  }
  writer->add_network_reader(pair.reader, network_route(), pair.reason);
}

void Wiring::match_reader(const std::shared_ptr<LocalReader>& reader,
                          const core::EndpointRecord& other, const core::ParticipantRecord& owner,
                          const xtypes::Encoding& encoding) {
  const PairKey key{other.guid, reader->id().entity};
  const auto [place, added] = reader_pairs_.try_emplace(key);
  ReaderPair& pair = place->second;
  pair.vendor = core::vendor_of(owner);
  pair.neighbour = is_neighbour(owner) || (exchange_ && owner.prefix == runtime_.prefix);
  pair.path = path_to(other, owner);
  if (pair.path) pair.pacer = pacer_for(owner, *pair.path);
  if (added) pair.reason = objection_to(owner);
  if (pair.reason.empty()) pair.reason = "the writer has not offered shared memory";
  pair.reliable = other.qos.reliable() && reader->is_reliable();
  pair.proves_liveliness = has_attribute(other, core::endpoint_attribute::liveliness_protected);
  const bool may_differ = added && encoding.type != nullptr;
  if (may_differ) warn_of_long_double(encoding, other);
  reader->put_writer(
      other, encoding.dialect,
      may_differ ? xtypes::Translator::from_peer(encoding, {reader->type().type()}) : nullptr);
  if (added && is_neighbour(owner)) still_listens(owner.prefix);

  if (auto offer = offers_.extract(key)) {
    take_link({other.guid, reader->id(), offer.mapped().serial}, pair,
              std::move(offer.mapped().link));
  } else if (pair.link == 0) {
    read_by_network(reader, other.guid, pair);
  }
}

void Wiring::read_by_network(const std::shared_ptr<LocalReader>& reader, const core::Guid& writer,
                             const ReaderPair& pair) {
  if (!pair.path) return;
  runtime_.dispatcher.add_route(writer, reader, pair.pacer);
  const auto sign =
      pair.reliable ? match_watch_.watch(reader, writer, {}, monotonic_now()) : nullptr;
  reader->use_network(
      {writer, pair.vendor, *pair.path, network_route(), pair.reason, pair.neighbour, sign});
}

void Wiring::take_link(const shm::LinkName& name, ReaderPair& pair,
                       std::shared_ptr<shm::InboundLink> link) {
  const std::shared_ptr<LocalReader>& reader = readers_.at(name.reader.entity);
  pair.link = name.serial;
  pair.inbound = link;
  runtime_.dispatcher.remove_route(name.writer, *reader);
  match_watch_.forget({name.writer, name.reader.entity});
  reader->use_link(name.writer, std::move(link));
  if (name.writer.prefix == runtime_.prefix) {
    accepted(name, std::make_shared<LocalRinger>(reader));
  } else {
    exchange_->accept(name);
  }
}

void Wiring::end_first_round() {
  for (const auto& [entity, reader] : readers_) reader->end_first_round();
}

void Wiring::unmatched(core::EntityId local, const core::Guid& other,
                       const core::Parting& parting) {
  const core::Guid self{runtime_.prefix, local};
  const bool remote = other.prefix != runtime_.prefix;
  match_watch_.forget({other, local});
  if (const auto pair = writer_pairs_.extract({other, local})) {
    writers_.at(local)->remove_reader(other);
    if (pair.mapped().link != 0 && remote) exchange_->withdraw({self, other, pair.mapped().link});
  }
  if (const auto pair = reader_pairs_.extract({other, local})) {
    // The writer's last samples may still be in the socket, if the service thread is behind.
    if (pair.mapped().link == 0) runtime_.dispatcher.try_drain();
    // A writer that has outlived its lease may go on writing to its link. Until it is matched
    // again, that waits like an offer, and nothing in it is acknowledged.
    const std::uint64_t serial = pair.mapped().link;
    std::shared_ptr<shm::InboundLink> kept;
    if (serial != 0 && !parting.orderly) kept = pair.mapped().inbound.lock();
    readers_.at(local)->remove_writer(other, parting, kept != nullptr);
    if (kept != nullptr) {
      offers_[{other, local}] = {serial, std::move(kept)};
    } else if (serial != 0 && remote) {
      exchange_->drop({other, self, serial});
    }
  }
  if (LocalEndpoint* const endpoint = find(local))
    runtime_.dispatcher.remove_route(other, *endpoint);
}

void Wiring::liveliness_asserted(const core::GuidPrefix& participant, core::Liveliness kind,
                                 bool proved) {
  for (auto place = reader_pairs_.lower_bound({{participant}, {}});
       place != reader_pairs_.end() && place->first.first.prefix == participant; ++place) {
    if (proved || !place->second.proves_liveliness)
      readers_.at(place->first.second)->liveliness_asserted(participant, kind);
  }
}

void Wiring::offered(const shm::LinkName& name, std::unique_ptr<shm::InboundLink> link,
                     const std::string& problem) {
  // What peers can make a participant hold for writers that it has not matched.
  const std::size_t max_offers = std::min<std::size_t>(4096, runtime_.config.max_endpoints);
  const PairKey key{name.writer, name.reader.entity};
  const auto pair = reader_pairs_.find(key);
  if (pair == reader_pairs_.end()) {
    if (link == nullptr || !readers_.contains(name.reader.entity)) return;
    if (offers_.size() < max_offers || name.writer.prefix == runtime_.prefix) {
      offers_[key] = {name.serial, std::move(link)};
      return;
    }
    // A writer that heard nothing would wait for ever.
    runtime_.limit_log.note(core::Limit::link_offers, name.writer);
    exchange_->refuse(name, ENOBUFS);
  } else if (link != nullptr) {
    take_link(name, pair->second, std::move(link));
  } else if (pair->second.link == 0) {
    pair->second.reason = problem;
    read_by_network(readers_.at(name.reader.entity), name.writer, pair->second);
  }
}

void Wiring::withdrawn(const shm::LinkName& name) {
  const PairKey key{name.writer, name.reader.entity};
  offers_.erase(key);
  const auto pair = reader_pairs_.find(key);
  if (pair == reader_pairs_.end() || pair->second.link != name.serial) return;
  // If the writer matches again, it may be by either transport.
  const std::shared_ptr<LocalReader>& reader = readers_.at(name.reader.entity);
  pair->second.link = 0;
  reader->drop_link(name.writer);
  read_by_network(reader, name.writer, pair->second);
}

Wiring::WriterPair* Wiring::linked_pair(const shm::LinkName& name) {
  const auto pair = writer_pairs_.find({name.reader, name.writer.entity});
  const bool current =
      pair != writer_pairs_.end() && name.serial != 0 && pair->second.link == name.serial;
  return current ? &pair->second : nullptr;
}

void Wiring::accepted(const shm::LinkName& name, std::shared_ptr<shm::Ringer> ringer) {
  if (linked_pair(name) == nullptr) return;
  writers_.at(name.writer.entity)->connect_link(name.reader, std::move(ringer));
}

void Wiring::refused(const shm::LinkName& name, const std::string& problem) {
  WriterPair* const pair = linked_pair(name);
  if (pair == nullptr) return;
  const std::shared_ptr<LocalWriter>& writer = writers_.at(name.writer.entity);
  writer->remove_link(name.reader, true);
  pair->link = 0;
  pair->reason = problem;
  write_by_network(writer, *pair);
}

// The reader's side alone has unmatched. A new link waits there until it matches again.
void Wiring::dropped(const shm::LinkName& name) {
  WriterPair* const pair = linked_pair(name);
  if (pair == nullptr) return;
  const std::shared_ptr<LocalWriter>& writer = writers_.at(name.writer.entity);
  writer->remove_link(name.reader, false);
  offer_link(writer, *pair);
}

void Wiring::notified(core::EntityId local) {
  const std::scoped_lock lock(roster_mutex_);
  if (local == core::EntityId::unknown) {
    for_each([](LocalEndpoint& endpoint) { endpoint.request_service(); });
  } else if (LocalEndpoint* const endpoint = find(local)) {
    endpoint->request_service();
  }
}

void Wiring::disconnected(const core::GuidPrefix& peer, bool readers, bool greeted) {
  if (greeted) dead_.push_back(peer);
  if (!readers) {
    std::erase_if(offers_, [&](const auto& offer) { return offer.first.first.prefix == peer; });
    for (auto place = reader_pairs_.lower_bound({{peer}, {}});
         place != reader_pairs_.end() && place->first.first.prefix == peer; ++place) {
      place->second.inbound.reset();
    }
    return;
  }
  for (auto place = writer_pairs_.lower_bound({{peer}, {}});
       place != writer_pairs_.end() && place->first.first.prefix == peer; ++place) {
    const auto& [reader, writer] = place->first;
    if (greeted) {
      writers_.at(writer)->remove_link(reader, true);
    } else {
      refused({{runtime_.prefix, writer}, reader, place->second.link}, "it closed the connection");
    }
  }
  for (const auto& [entity, writer] : writers_) writer->forget_links_to(peer);

  // A dying process closes its sockets one by one, so it may take a further call to see that it has
  // gone. One that lives and keeps hanging up is left to UDP.
  constexpr int most_hang_ups = 4;
  const auto watched = hang_ups_.extract(peer);
  if (greeted || watched.empty() || watched.mapped() == most_hang_ups) return;
  if (still_listens(peer)) hang_ups_[peer] = watched.mapped() + 1;
}

}  // namespace gannet::engine
