// An overview for people.
#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <tuple>

#include "engine/api/monitoring.hpp"
#include "tools/common/text.hpp"
#include "tools/gannet/top/overview.hpp"

namespace gannet::tools::top {
namespace {

struct Cell {
  std::string text;
  std::optional<Colour> colour{};
};
using Row = std::vector<Cell>;

// What the first column keeps, if the others have to give way.
constexpr std::size_t least_name_width = 24;

// `950`, `12.3k`
std::string scaled(double value) {
  std::string text = format_scaled(value);
  std::erase(text, ' ');
  return value == 0 ? "0" : text;
}

std::string whole(std::uint64_t count) {
  return count < 10'000 ? std::to_string(count) : scaled(static_cast<double>(count));
}

std::string route_text(const Counts& counts) {
  std::string text;
  for (const RouteName& route : route_names) {
    if (counts.*route.matches != 0) text.append(text.empty() ? "" : "+").append(route.short_name);
  }
  return text.empty() ? "none" : text;
}

Row figures_row(Cell name, const Figures& figures) {
  Row row{std::move(name)};
  row.push_back({figures.rates ? scaled(figures.rates->samples) : "-"});
  row.push_back({figures.rates ? scaled(figures.rates->bytes) : "-"});
  if (!figures.counts) return row;
  const Counts& counts = *figures.counts;
  using enum Colour;
  for (const auto& [member, while_growing] :
       {std::pair(&Counts::lost, red), std::pair(&Counts::replaced, yellow),
        std::pair(&Counts::rejected, red), std::pair(&Counts::repairs, yellow),
        std::pair(&Counts::missed_deadlines, red)}) {
    Cell& cell = row.emplace_back(Cell{whole(counts.*member)});
    if (figures.growth.*member != 0) cell.colour = while_growing;
  }
  row.push_back({whole(counts.queued)});
  row.push_back({whole(counts.pool_used) + '/' + whole(counts.pool_size)});
  row.push_back({route_text(counts)});
  return row;
}

// The first row has the headings, which are cut to four letters before names are cut short.
std::vector<std::string> lay_out(const std::vector<Row>& rows, std::size_t columns,
                                 const Output& output) {
  const Row& headings = rows.front();
  std::vector<std::size_t> widths(headings.size(), 4);
  for (auto row = rows.begin() + 1; row != rows.end(); ++row) {
    for (std::size_t index = 0; index < row->size(); ++index)
      widths[index] = std::max(widths[index], (*row)[index].text.size());
  }
  const auto others = [](const std::vector<std::size_t>& all) {
    return std::accumulate(all.begin() + 1, all.end(), all.size() - 1);
  };
  std::vector<std::size_t> wide = widths;
  for (std::size_t index = 0; index < wide.size(); ++index)
    wide[index] = std::max(wide[index] + 1, headings[index].text.size() + 1);
  if (columns == 0 || wide[0] + others(wide) <= columns) {
    widths = wide;
  } else {
    const std::size_t room = columns - std::min(columns, others(widths));
    widths[0] = std::min(wide[0], std::max(room, least_name_width));
  }

  std::vector<std::string> lines;
  for (const Row& row : rows) {
    std::string& line = lines.emplace_back();
    for (std::size_t index = 0; index < row.size(); ++index) {
      const std::string text = index == 0
                                   ? fmt::format("{0:<{1}.{1}}", row[0].text, widths[0])
                                   : fmt::format(" {0:>{1}.{1}}", row[index].text, widths[index]);
      const auto colour = &row == &headings ? Colour::faint : row[index].colour;
      line += colour ? output.paint(*colour, text) : text;
    }
  }
  return lines;
}

Row headings_of(std::initializer_list<const char*> names) {
  Row row;
  for (const char* name : names) row.push_back({name});
  return row;
}

std::vector<const TopicRow*> sorted_topics(const Overview& overview, Order order) {
  std::vector<const TopicRow*> topics;
  topics.reserve(overview.topics.size());
  for (const TopicRow& topic : overview.topics) topics.push_back(&topic);
  const auto weight = [&](const TopicRow* topic) {
    const Rates rates = topic->figures.rates.value_or(Rates{});
    if (order == Order::trouble) return topic->has_had_trouble() ? 1.0 : 0.0;
    return order == Order::rate ? rates.samples : order == Order::bytes ? rates.bytes : 0.0;
  };
  std::ranges::sort(topics, {},
                    [&](const TopicRow* topic) { return std::pair(-weight(topic), topic); });
  return topics;
}

// Where not all fits, only topics that have had trouble show their endpoints.
std::vector<Row> topic_rows(const Overview& overview, const std::vector<std::string>& labels,
                            Order order, std::size_t room) {
  std::size_t all = 0;
  for (const TopicRow& topic : overview.topics) all += 1 + topic.endpoints.size();
  std::vector<Row> rows{headings_of({"TOPIC", "RATE", "BYTES/S", "LOST", "REPLACED", "REJECTED",
                                     "REPAIRS", "MISSED", "QUEUED", "POOL", "ROUTE"})};
  for (const TopicRow* topic : sorted_topics(overview, order)) {
    if (rows.size() > room) break;
    rows.push_back(figures_row({printable(topic->name), Colour::bold}, topic->figures));
    if (all >= room && !topic->has_had_trouble()) continue;
    for (const EndpointRow& endpoint : topic->endpoints) {
      const std::string kind = endpoint.is_writer ? "  w " : "  r ";
      rows.push_back(figures_row({kind + labels[endpoint.participant]}, endpoint.figures));
    }
  }
  return rows;
}

// The congested and the slowest come first.
std::vector<Row> peer_rows(const Overview& overview, const std::vector<std::string>& labels,
                           std::size_t room) {
  std::vector<std::pair<std::size_t, const PeerRow*>> paths;
  for (std::size_t index = 0; index < labels.size(); ++index) {
    for (const PeerRow& peer : overview.participants[index].peers) paths.emplace_back(index, &peer);
  }
  std::ranges::sort(paths, {}, [](const auto& path) {
    const auto& [from, peer] = path;
    return std::tuple(!peer->congested, -peer->round_trip.value_or(0), from, peer->participant);
  });
  std::vector<Row> rows{headings_of({"PEERS", "ROUND TRIP", "PACED BYTES/S"})};
  for (const auto& [from, peer] : paths) {
    if (rows.size() > room) break;
    Cell pace{peer->paced_rate ? scaled(*peer->paced_rate) : "-"};
    if (peer->congested) pace = {"congested, " + pace.text, Colour::yellow};
    rows.push_back({{labels[from] + " -> " + labels[peer->participant]},
                    {peer->round_trip ? fmt::format("{:.2f} ms", *peer->round_trip * 1e3) : "-"},
                    std::move(pace)});
  }
  return rows;
}

std::vector<std::string> remarks_on(const Overview& overview,
                                    const std::vector<std::string>& labels) {
  std::vector<std::size_t> silent;
  std::vector<std::size_t> overrun;
  for (std::size_t index = 0; index < labels.size(); ++index) {
    const ParticipantRow& row = overview.participants[index];
    if (row.is_gannet && row.has_endpoints && !row.reports) silent.push_back(index);
    if (row.datagrams && row.datagrams->dropped_by_kernel != 0) overrun.push_back(index);
  }
  const auto some = [&](const std::vector<std::size_t>& who) {
    return labels[who[0]] + (who.size() > 1 ? fmt::format(" and {} more", who.size() - 1) : "");
  };
  std::vector<std::string> remarks;
  if (!silent.empty()) {
    remarks.push_back("No answer from " + some(silent) + '.');
    remarks.push_back(fmt::format("Under security, answering needs the right to publish {}.",
                                  engine::report_topic));
  }
  if (!overrun.empty())
    remarks.push_back("A full socket has cost datagrams: " + some(overrun) + '.');
  return remarks;
}

}  // namespace

std::vector<std::string> table_lines(const Overview& overview, Order order, Screen screen,
                                     const Output& output) {
  std::vector<std::string> labels;
  labels.reserve(overview.participants.size());
  for (const ParticipantRow& row : overview.participants)
    labels.push_back(printable(row.identity.label()));
  std::vector<std::string> lines = remarks_on(overview, labels);
  for (std::string& remark : lines) remark = output.paint(Colour::yellow, remark);
  lines.insert(
      lines.begin(),
      fmt::format("Domain {}   participants: {}, of which {} answer   topics: {}", overview.domain,
                  labels.size(),
                  std::ranges::count(overview.participants, true, &ParticipantRow::reports),
                  overview.topics.size()));

  const auto add_table = [&](std::vector<Row> rows, std::size_t room) {
    if (rows.size() == 1) return;
    const bool is_cut = rows.size() > room;
    if (is_cut) rows.resize(room - 1);
    lines.emplace_back();
    std::ranges::move(lay_out(rows, screen.columns, output), std::back_inserter(lines));
    if (is_cut) lines.push_back(output.paint(Colour::faint, "(more than the terminal holds)"));
  };
  const std::size_t height = screen.lines != 0 ? std::max<std::size_t>(screen.lines, 14) : SIZE_MAX;
  const std::size_t for_peers = height / 4;
  std::vector<Row> peers = peer_rows(overview, labels, for_peers);
  const std::size_t for_topics =
      height - lines.size() - 1 - (peers.size() > 1 ? 1 + std::min(peers.size(), for_peers) : 0);
  add_table(topic_rows(overview, labels, order, for_topics), for_topics);
  add_table(std::move(peers), for_peers);
  return lines;
}

}  // namespace gannet::tools::top
