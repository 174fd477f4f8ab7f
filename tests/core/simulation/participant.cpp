#include "tests/core/simulation/participant.hpp"

#include <algorithm>
#include <utility>

namespace gannet::simulation {

using namespace core;

namespace {

constexpr Locator discovery_group = Locator::v4({239, 255, 0, 1}, 7400);
constexpr Locator data_group = Locator::v4({239, 255, 0, 1}, 7401);

}  // namespace

EndpointRecord Participant::endpoint_record(const Guid& guid, const std::string& topic,
                                            bool reliable, bool durable) const {
  EndpointRecord record{.guid = guid, .topic = topic, .type_name = "Noise"};
  record.qos.reliability = reliable ? Reliability::reliable : Reliability::best_effort;
  record.qos.durability = durable ? Durability::transient_local : Durability::volatile_only;
  record.qos.representations = {xtypes::Representation::xcdr1};
  record.qos.partitions = partitions;
  return record;
}

Participant::Participant(Network& simulated, std::uint32_t number, Host* existing,
                         Security security)
    : Process(simulated, number, existing),
      layer_(std::move(security.layer)),
      discovery_(describe(security.prefix), {.announce_to = {discovery_group}}, {}, host, *this,
                 simulated.now(), std::move(security.guard)) {
  host.attach(this, layer_.get());
  host.join(discovery_group);
}

ParticipantRecord Participant::describe(const GuidPrefix& certified) {
  if (layer_ != nullptr) prefix = certified;
  return {.prefix = prefix,
          .discovery_unicast = {host.locator(7410)},
          .discovery_multicast = {discovery_group},
          .data_unicast = {host.locator()},
          .lease = lease};
}

Writer& Participant::publish(const std::string& topic, const WriterSettings& settings) {
  Writer& writer = add_writer(settings);
  discovery_.put_endpoint(
      endpoint_record(writer.guid(), topic, settings.options.reliable, settings.durable), nullptr,
      network.now());
  return writer;
}

Reader& Participant::subscribe(const std::string& topic, const ReaderSettings& settings,
                               bool multicast) {
  Reader& reader = add_reader(settings);
  EndpointRecord record =
      endpoint_record(reader.guid(), topic, settings.reliable, settings.durable);
  if (multicast) {
    host.join(data_group);
    record.multicast = {data_group};
  }
  discovery_.put_endpoint(std::move(record), nullptr, network.now());
  return reader;
}

void Participant::withdraw(EntityId endpoint) {
  SequenceNumber last = 0;
  if (const auto writer = writers.find(endpoint); writer != writers.end()) {
    writer->second->protocol.announce_end(network.now());
    last = writer->second->history.next_sequence() - 1;
  }
  discovery_.remove_endpoint(endpoint, network.now(), last);
  relations.erase(endpoint);
  writers.erase(endpoint);
  readers.erase(endpoint);
}

void Participant::on_timer(Instant now) {
  if (discovery_.next_deadline() <= now) discovery_.on_timer(now);
  Process::on_timer(now);
}

Instant Participant::next_deadline() const {
  return std::min(discovery_.next_deadline(), Process::next_deadline());
}

void Participant::dispatch(const Submessage& submessage, Instant now) {
  constexpr EntityId participant_announcer{0x000100c2};
  if (!is_builtin(submessage.writer)) {
    if (submessage.reader == EntityId::unknown)
      heard_shared.insert({submessage.source, submessage.writer});
    Process::dispatch(submessage, now);
  } else if (!deaf_to_endpoints || submessage.writer == participant_announcer) {
    discovery_.receive(submessage, now);
  }
}

std::vector<Path> Participant::paths_to(std::span<const Locator> offered) {
  if (offered.empty()) return {};
  const std::size_t overhead = layer_ != nullptr ? layer_->overhead() : 0;
  return {Path{offered.front(), static_cast<std::uint32_t>(max_datagram - overhead)}};
}

void Participant::matched(EntityId local, const EndpointRecord& other,
                          const ParticipantRecord& owner) {
  Relation& relation = relations[local][other.guid];
  if (std::exchange(relation.matched, true)) return;
  const Path route = paths_to(owner.data_unicast).at(0);
  const std::shared_ptr<Pacer> pacer = pacer_for(owner.prefix, route);
  if (other.is_writer()) {
    Reader& reader = *readers.at(local);
    relation.inboxes.push_back(&reader.add({.guid = other.guid,
                                            .path = route,
                                            .reliable = reader.settings.reliable,
                                            .wants_history = reader.settings.durable,
                                            .durable = other.qos.durable(),
                                            .resume_after = relation.resume_after,
                                            .lost_from = relation.lost_from}));
    return;
  }
  Writer& writer = *writers.at(local);
  relation.matched_at = writer.history.next_sequence();
  if (relation.first_matched_at == 0) relation.first_matched_at = relation.matched_at;
  writer.protocol.add_reader({.guid = other.guid,
                              .path = route,
                              .pacer = pacer,
                              .multicast = discovery_.use_path(owner.prefix, other.multicast),
                              .reliable = other.qos.reliable(),
                              .wants_history = other.qos.durable()},
                             network.now());
}

void Participant::unmatched(EntityId local, const Guid& other) {
  Relation& relation = relations[local][other];
  relation.matched = false;
  if (const auto found = writers.find(local); found != writers.end()) {
    return found->second->protocol.remove_reader(other);
  }
  Reader& reader = *readers.at(local);
  relation.parting = discovery_.parting_of(other);
  const SequenceNumber next = reader.protocol.remove_writer(other, relation.parting.last_sequence);
  relation.lost_from = relation.parting.orderly || forgets_parted_writers ? 0 : next;
  if (!reader.settings.durable) {
    relation.resume_after = std::max(relation.resume_after, relation.inboxes.back()->last.sequence);
  }
}

}  // namespace gannet::simulation
