#include "engine/participant/reporter.hpp"

#include <algorithm>

namespace gannet::engine {
namespace {

// For a new watcher to match the writer.
constexpr Duration first_report_delay = std::chrono::milliseconds(100);
// For the endpoints to answer. One that takes longer is reported at the next round.
constexpr Duration reading_time = std::chrono::milliseconds(20);
// Peers are timed in turn, so that the cost does not grow with their number.
constexpr std::size_t echoes_in_a_round = 4;
// Each fills about 1 kB.
constexpr std::size_t endpoints_in_a_report = 8;
constexpr std::size_t peers_in_a_report = 24;

// Moves that many from the front of `rest`, or all that it has.
template <class Reading>
void move_some(std::span<const Reading>& rest, std::size_t most, std::vector<Reading>& some) {
  const std::span<const Reading> first = rest.first(std::min(rest.size(), most));
  some.assign(first.begin(), first.end());
  rest = rest.subspan(first.size());
}

}  // namespace

void Reporter::endpoint_changed(const core::EndpointRecord& endpoint, bool present) {
  if (endpoint.is_writer() || !parts_.participant.config().monitoring) return;
  if (present && endpoint.objection.empty()) {
    const Duration asked = endpoint.qos.latency_budget;
    watchers_[endpoint.guid] = asked == Duration::zero() || asked == core::forever
                                   ? usual_report_period
                                   : std::max(asked, shortest_report_period);
  } else if (watchers_.erase(endpoint.guid) == 0) {
    return;
  }
  watchers_changed_.store(true);
}

Instant Reporter::run() {
  if (watchers_changed_.exchange(false)) follow_watchers();
  if (writer_ == nullptr) return core::never;
  const Instant now = monotonic_now();
  if (now >= send_at_) {
    send_at_ = core::never;
    send(take_readings(false), read_peers());
  }
  if (now >= ask_at_) {
    ask_at_ = core::after(now, period_);
    send_at_ = now + reading_time;
    if (const auto late = take_readings(true); !late.empty()) send(late, {});
    ask_peers();
  }
  return std::min(ask_at_, send_at_);
}

void Reporter::follow_watchers() {
  period_ = core::forever;
  {
    const std::scoped_lock lock(parts_.mutex);
    for (const auto& [watcher, period] : watchers_) period_ = std::min(period_, period);
  }
  if (period_ == core::forever) {
    if (const auto writer = std::exchange(writer_, nullptr)) writer->close();
    ask_at_ = send_at_ = core::never;
    return;
  }
  ask_at_ = std::min(ask_at_, monotonic_now() + first_report_delay);
  if (writer_ != nullptr) return;
  try {
    writer_ = parts_.participant.create_writer(report_endpoint());
    writer_->enable();
  } catch (const std::exception& refusal) {
    // The application has not asked for this, and works as well without.
    core::log(LogLevel::info, std::string("not answering `gannet top`: ") + refusal.what());
    if (const auto writer = std::exchange(writer_, nullptr)) writer->close();
  }
}

std::vector<monitoring::EndpointReading> Reporter::take_readings(bool ask_again) {
  std::vector<monitoring::EndpointReading> readings;
  const std::scoped_lock lock(parts_.mutex);
  parts_.wiring.for_each([&](LocalEndpoint& endpoint) {
    if (!endpoint.is_announced() || endpoint.topic() == report_topic) return;
    if (const auto reading = endpoint.take_reading()) readings.push_back(*reading);
    if (ask_again) endpoint.ask_for_reading();
  });
  return readings;
}

void Reporter::ask_peers() {
  const std::scoped_lock lock(parts_.mutex);
  const std::map<core::GuidPrefix, Wiring::NetworkPeer> peers = parts_.wiring.network_peers();
  auto next = peers.upper_bound(last_echoed_);
  for (std::size_t left = std::min(peers.size(), echoes_in_a_round); left != 0; --left, ++next) {
    if (next == peers.end()) next = peers.begin();
    const auto& [prefix, peer] = *next;
    last_echoed_ = prefix;
    const bool is_paced_by_echoes = peer.is_written_to && !peer.pacer->sends_probes();
    if (is_paced_by_echoes) continue;
    if (const auto question = parts_.discovery.echo_question(prefix, monotonic_now()))
      peer.pacer->time_round_trip(*question);
  }
}

std::vector<monitoring::PeerReading> Reporter::read_peers() {
  std::vector<monitoring::PeerReading> readings;
  const Instant now = monotonic_now();
  const std::scoped_lock lock(parts_.mutex);
  for (const auto& [prefix, peer] : parts_.wiring.network_peers()) {
    monitoring::PeerReading& reading = readings.emplace_back();
    reading.prefix = prefix;
    reading.round_trip = std::chrono::round<Duration>(peer.pacer->round_trip()).count();
    reading.paced_rate = peer.is_written_to ? peer.pacer->rate() : 0;
    reading.congested = peer.pacer->is_congested(now);
  }
  return readings;
}

void Reporter::send(std::span<const monitoring::EndpointReading> endpoints,
                    std::span<const monitoring::PeerReading> peers) {
  const ParticipantStatistics counts = parts_.participant.statistics();
  monitoring::Report report{.datagrams = {.received = counts.datagrams,
                                          .malformed = counts.dropped_malformed,
                                          .over_limit = counts.dropped_over_limit,
                                          .unauthenticated = counts.dropped_unauthenticated,
                                          .dropped_by_kernel = counts.dropped_by_kernel,
                                          .send_failures = counts.send_failures}};
  do {
    move_some(endpoints, endpoints_in_a_report, report.endpoints);
    const std::size_t room = endpoints_in_a_report - report.endpoints.size();
    move_some(peers, peers_in_a_report * room / endpoints_in_a_report, report.peers);
    if (writer_->write(&report, {}) != Error::none) return;
  } while (!endpoints.empty() || !peers.empty());
}

}  // namespace gannet::engine
