// An overview for programs: as JSON, and for Prometheus.
#include <fmt/format.h>

#include <iterator>

#include "tools/gannet/json.hpp"
#include "tools/gannet/top/overview.hpp"

namespace gannet::tools::top {
namespace {

const char* kind_of(const EndpointRow& endpoint) {
  return endpoint.is_writer ? "writer" : "reader";
}

void add_figures(Json& object, const Figures& figures) {
  if (figures.rates) {
    object["rate"] = figures.rates->samples;
    object["byte_rate"] = figures.rates->bytes;
  }
  if (!figures.counts) return;
  for (const auto& count : endpoint_counts) object[count.name] = *figures.counts.*count.member;
}

Json topic_object(const TopicRow& topic, const std::vector<std::string>& participants) {
  Json object{{"name", topic.name}};
  set_if_any(object, "ros_name", ros_topic_name(topic.name));
  add_figures(object, topic.figures);
  object["writers"] = Json::array();
  object["readers"] = Json::array();
  for (const EndpointRow& endpoint : topic.endpoints) {
    Json& each = object[endpoint.is_writer ? "writers" : "readers"].emplace_back();
    each["guid"] = core::to_string(endpoint.guid);
    each["participant"] = participants[endpoint.participant];
    add_figures(each, endpoint.figures);
    if (!endpoint.figures.counts) continue;
    Json& routes = each["routes"];
    for (const RouteName& route : route_names)
      routes[route.name] = *endpoint.figures.counts.*route.matches;
  }
  return object;
}

Json participant_object(const ParticipantRow& row, const std::vector<std::string>& participants) {
  Json object{{"guid", core::to_string(row.guid)}, {"vendor", row.identity.vendor}};
  set_if_any(object, "host", row.identity.host);
  set_if_any(object, "process", row.identity.process);
  set_if_any(object, "process_id", row.identity.process_id);
  object["reports"] = row.reports;
  if (!row.datagrams) return object;
  for (const auto& count : datagram_counts)
    object["datagrams"][count.name] = *row.datagrams.*count.member;
  Json& peers = object["peers"] = Json::array();
  for (const PeerRow& peer : row.peers) {
    Json& each = peers.emplace_back(Json{{"participant", participants[peer.participant]}});
    if (peer.round_trip) each["round_trip"] = *peer.round_trip;
    if (peer.paced_rate) each["paced_rate"] = *peer.paced_rate;
    each["congested"] = peer.congested;
  }
  return object;
}

// Valid UTF-8 without line feeds, which cannot end its quotes.
std::string label_value(std::string_view text) {
  std::string escaped = "\"";
  for (const char character : printable(text)) {
    if (character == '\\' || character == '"') escaped += '\\';
    escaped += character;
  }
  return escaped + '"';
}

std::string process_labels(const ParticipantRow& row, std::string_view prefix = "") {
  return fmt::format("{0}participant=\"{1}\",{0}host={2},{0}process={3}", prefix,
                     core::to_string(row.guid), label_value(row.identity.host),
                     label_value(row.identity.process));
}

// All lines of one metric must stand together.
class Metrics {
 public:
  void begin(std::string_view name, std::string_view help, bool is_total = false) {
    name_ = fmt::format("gannet_{}{}", name, is_total ? "_total" : "");
    fmt::format_to(std::back_inserter(text_), "# HELP {0} {1}.\n# TYPE {0} {2}\n", name_, help,
                   is_total ? "counter" : "gauge");
  }
  template <class Number>
  void add(std::string_view labels, Number value) {
    fmt::format_to(std::back_inserter(text_), "{}{{{}}} {}\n", name_, labels, value);
  }
  std::string text() const { return fmt::to_string(text_); }

 private:
  fmt::memory_buffer text_;
  std::string name_;
};

void add_endpoints(Metrics& metrics, const Overview& overview,
                   const std::vector<std::string>& participants) {
  std::vector<std::pair<std::string, const Counts*>> series;
  for (const TopicRow& topic : overview.topics) {
    const std::string name = label_value(topic.name);
    for (const EndpointRow& endpoint : topic.endpoints) {
      if (!endpoint.figures.counts || !overview.participants[endpoint.participant].reports)
        continue;
      series.emplace_back(
          fmt::format("{},topic={},kind=\"{}\",endpoint=\"{}\"", participants[endpoint.participant],
                      name, kind_of(endpoint), core::to_string(endpoint.guid)),
          &*endpoint.figures.counts);
    }
  }
  for (const auto& count : endpoint_counts) {
    metrics.begin(count.name, count.help, count.is_total);
    for (const auto& [labels, counts] : series) metrics.add(labels, counts->*count.member);
  }
  metrics.begin("matches", "Matched endpoints on each route that has any");
  for (const auto& [labels, counts] : series) {
    for (const RouteName& route : route_names) {
      if (counts->*route.matches == 0) continue;
      metrics.add(fmt::format("{},route=\"{}\"", labels, route.name), counts->*route.matches);
    }
  }
}

void add_peers(Metrics& metrics, const Overview& overview,
               const std::vector<std::string>& participants) {
  std::vector<std::pair<std::string, const PeerRow*>> series;
  for (std::size_t index = 0; index < participants.size(); ++index) {
    for (const PeerRow& peer : overview.participants[index].peers) {
      const ParticipantRow& other = overview.participants[peer.participant];
      series.emplace_back(participants[index] + ',' + process_labels(other, "peer_"), &peer);
    }
  }
  metrics.begin("peer_round_trip_seconds", "The last round trip to a peer on the network");
  for (const auto& [labels, peer] : series) {
    if (peer->round_trip) metrics.add(labels, *peer->round_trip);
  }
  metrics.begin("peer_paced_bytes_per_second", "The most that the writers may send to it");
  for (const auto& [labels, peer] : series) {
    if (peer->paced_rate) metrics.add(labels, *peer->paced_rate);
  }
  metrics.begin("peer_congested", "Whether its path has lately been the bottleneck");
  for (const auto& [labels, peer] : series) metrics.add(labels, peer->congested ? 1 : 0);
}

}  // namespace

std::string overview_json(const Overview& overview) {
  std::vector<std::string> guids;
  guids.reserve(overview.participants.size());
  for (const ParticipantRow& row : overview.participants)
    guids.push_back(core::to_string(row.guid));
  Json document{{"time", overview.time}, {"domain", overview.domain}};
  Json& participants = document["participants"] = Json::array();
  for (const ParticipantRow& row : overview.participants)
    participants.push_back(participant_object(row, guids));
  Json& topics = document["topics"] = Json::array();
  for (const TopicRow& topic : overview.topics) topics.push_back(topic_object(topic, guids));
  return json_text(document);
}

std::string overview_metrics(const Overview& overview) {
  Metrics metrics;
  std::vector<std::string> participants;
  metrics.begin("participant_reports", "Whether a participant answers");
  for (const ParticipantRow& row : overview.participants) {
    participants.push_back(fmt::format("domain=\"{}\",{}", overview.domain, process_labels(row)));
    metrics.add(participants.back() + ",vendor=" + label_value(row.identity.vendor),
                row.reports ? 1 : 0);
  }
  for (const auto& count : datagram_counts) {
    metrics.begin(std::string("datagrams_") + count.name, count.help, true);
    for (std::size_t index = 0; index < participants.size(); ++index) {
      const ParticipantRow& row = overview.participants[index];
      if (row.reports) metrics.add(participants[index], *row.datagrams.*count.member);
    }
  }
  add_endpoints(metrics, overview, participants);
  add_peers(metrics, overview, participants);
  return metrics.text();
}

}  // namespace gannet::tools::top
