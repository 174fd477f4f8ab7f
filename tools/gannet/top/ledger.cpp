#include "tools/gannet/top/ledger.hpp"

#include <algorithm>

namespace gannet::tools::top {
namespace {

// Leaves the figures as they are if no later reading has come.
void measure_since(Counts& base, Figures& figures) {
  const Counts& latest = *figures.counts;
  if (latest.nanoseconds <= base.nanoseconds) return;
  for (const auto& count : endpoint_counts) {
    figures.growth.*count.member =
        latest.*count.member - std::min(latest.*count.member, base.*count.member);
  }
  const double elapsed = 1e-9 * static_cast<double>(static_cast<std::uint64_t>(latest.nanoseconds) -
                                                    static_cast<std::uint64_t>(base.nanoseconds));
  figures.rates = {static_cast<double>(figures.growth.samples) / elapsed,
                   static_cast<double>(figures.growth.bytes) / elapsed};
  base = latest;
}

bool is_of_flow(const Count<Counts>& count) {
  return count.member == &Counts::samples || count.member == &Counts::bytes ||
         count.member == &Counts::repairs;
}

// Each reader counts again what the writers have counted. So the flow is the writers', or the
// busiest reader's where that is more and a writer is silent. All else is the sum.
Figures sum_of(const std::vector<EndpointRow>& endpoints) {
  Figures sum;
  bool has_silent_writer = false;
  for (const auto& [guid, is_writer, participant, figures] : endpoints) {
    has_silent_writer = has_silent_writer || (is_writer && !figures.rates);
    if (!figures.counts) continue;
    const auto add_flow = [&, writes = is_writer](auto& total, auto amount) {
      total = writes ? total + amount : has_silent_writer ? std::max(total, amount) : total;
    };
    Counts& counts = sum.counts ? *sum.counts : sum.counts.emplace();
    for (const auto& count : endpoint_counts) {
      for (const auto& [into, from] :
           {std::pair(&counts, &*figures.counts), std::pair(&sum.growth, &figures.growth)}) {
        if (is_of_flow(count)) {
          add_flow(into->*count.member, from->*count.member);
        } else {
          into->*count.member += from->*count.member;
        }
      }
    }
    for (const RouteName& route : route_names)
      counts.*route.matches += *figures.counts.*route.matches;
    if (!figures.rates) continue;
    Rates& rates = sum.rates ? *sum.rates : sum.rates.emplace();
    add_flow(rates.samples, figures.rates->samples);
    add_flow(rates.bytes, figures.rates->bytes);
  }
  return sum;
}

}  // namespace

bool TopicRow::has_had_trouble() const noexcept {
  const Counts counts = figures.counts.value_or(Counts{});
  return (counts.lost | counts.dropped | counts.rejected | counts.missed_deadlines) != 0;
}

void Ledger::participant_changed(const core::ParticipantRecord& participant, bool present) {
  if (participant.prefix == self_) return;
  const std::scoped_lock lock(mutex_);
  if (!present) {
    participants_.erase(participant.prefix);
    return;
  }
  ParticipantRow& row = participants_[participant.prefix].row;
  row.guid = {participant.prefix, core::EntityId::participant};
  row.identity = identify(participant);
  row.is_gannet = participant.is_gannet;
}

void Ledger::endpoint_changed(const core::EndpointRecord& endpoint, bool present) {
  if (core::is_builtin(endpoint.guid.entity) || !selects_topic(topics_, endpoint.topic)) return;
  const std::scoped_lock lock(mutex_);
  if (present) {
    endpoints_.try_emplace(endpoint.guid, EndpointEntry{endpoint.topic, endpoint.is_writer()});
  } else {
    endpoints_.erase(endpoint.guid);
  }
}

void Ledger::enter(const core::GuidPrefix& source, const monitoring::Report& report, Time now) {
  const std::scoped_lock lock(mutex_);
  const auto author = participants_.find(source);
  if (author == participants_.end()) return;
  author->second.heard = now;
  author->second.row.datagrams = report.datagrams;
  for (const monitoring::PeerReading& peer : report.peers) {
    if (participants_.contains(peer.prefix)) author->second.peers[peer.prefix] = {peer, now};
  }
  for (const Counts& reading : report.endpoints) {
    const auto found = endpoints_.find({source, core::EntityId{reading.entity}});
    if (found == endpoints_.end()) continue;
    EndpointEntry& endpoint = found->second;
    if (!endpoint.figures.counts) endpoint.base = reading;
    endpoint.figures.counts = reading;
    endpoint.heard = now;
  }
}

void Ledger::list_participants(Overview& overview,
                               const std::map<core::GuidPrefix, std::size_t>& places, Time now) {
  for (auto& [prefix, entry] : participants_) {
    ParticipantRow& row = overview.participants.emplace_back(entry.row);
    row.reports = row.datagrams && now - entry.heard <= patience_;
    std::erase_if(entry.peers, [&](const auto& peer) {
      return !places.contains(peer.first) || now - peer.second.heard > patience_;
    });
    for (const auto& [other, peer] : entry.peers) {
      const monitoring::PeerReading& reading = peer.reading;
      PeerRow& shown = row.peers.emplace_back(PeerRow{.participant = places.at(other)});
      if (reading.round_trip > 0) shown.round_trip = 1e-9 * static_cast<double>(reading.round_trip);
      if (reading.paced_rate > 0 && reading.paced_rate < 1e18)
        shown.paced_rate = reading.paced_rate;
      shown.congested = reading.congested;
    }
  }
}

Overview Ledger::overview(Time now) {
  const std::scoped_lock lock(mutex_);
  std::map<core::GuidPrefix, std::size_t> places;
  for (const auto& [prefix, entry] : participants_) places.emplace(prefix, places.size());
  Overview overview;
  list_participants(overview, places, now);

  std::map<std::string_view, std::vector<EndpointRow>> topics;
  for (auto& [guid, entry] : endpoints_) {
    const auto place = places.find(guid.prefix);
    if (place == places.end()) continue;
    overview.participants[place->second].has_endpoints = true;
    if (entry.figures.counts) measure_since(entry.base, entry.figures);
    if (now - entry.heard > patience_) entry.figures = {.counts = entry.figures.counts};
    topics[entry.topic].push_back({guid, entry.is_writer, place->second, entry.figures});
  }
  for (auto& [name, endpoints] : topics) {
    std::ranges::sort(endpoints, {}, [](const EndpointRow& endpoint) {
      return std::pair(!endpoint.is_writer, endpoint.guid);
    });
    const Figures sum = sum_of(endpoints);
    overview.topics.push_back({std::string(name), std::move(endpoints), sum});
  }
  return overview;
}

}  // namespace gannet::tools::top
