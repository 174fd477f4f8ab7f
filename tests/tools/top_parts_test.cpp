// What `gannet top` makes of reports, and its three forms.
#include <algorithm>

#include "tests/tools/fixtures.hpp"
#include "tools/gannet/top/ledger.hpp"

namespace gannet::tools::top {
namespace {

using namespace std::chrono_literals;
using testing::contains;

constexpr std::int64_t one_second = 1'000'000'000;

class TopLedger : public ::testing::Test {
 protected:
  static core::GuidPrefix prefix(std::uint8_t participant) { return {participant}; }

  core::Guid add(std::uint8_t participant, bool writes, const std::string& topic) {
    ledger.participant_changed(
        {.prefix = prefix(participant), .properties = {{"dds.sys_info.hostname", topic}}}, true);
    const core::Guid guid{prefix(participant), core::EntityId{++entities << 8 | (writes ? 3 : 4)}};
    ledger.endpoint_changed({.guid = guid, .topic = topic}, true);
    return guid;
  }
  void report(const core::Guid& endpoint, Counts counts) {
    counts.entity = static_cast<std::uint32_t>(endpoint.entity);
    ledger.enter(endpoint.prefix, {.endpoints = {counts}}, now);
  }
  // Two seconds, in which it got to `counts`.
  void report_growth(const core::Guid& endpoint, Counts counts) {
    report(endpoint, {});
    counts.nanoseconds = 2 * one_second;
    report(endpoint, counts);
  }
  std::vector<std::string> table(Order order = Order::trouble, Screen screen = {}) {
    return table_lines(ledger.overview(now), order, screen, Output("/dev/null"));
  }

  Ledger ledger{prefix(255), {}, 3s};
  Ledger::Time now{1h};
  std::uint32_t entities = 0;
};

TEST_F(TopLedger, CountsATopicsFlowOnceAndItsLossesInEachReader) {
  report_growth(add(1, false, "t"), {.samples = 50, .lost = 10, .repairs = 9});
  report_growth(add(2, false, "t"), {.samples = 57, .lost = 3});
  report_growth(add(3, true, "t"), {.samples = 20, .bytes = 200, .repairs = 4});
  report_growth(add(3, true, "t"), {.samples = 40, .bytes = 400});
  const Figures sum = ledger.overview(now).topics.at(0).figures;
  EXPECT_EQ(sum.rates->samples, 30);
  EXPECT_EQ(sum.rates->bytes, 300);
  EXPECT_EQ(sum.counts->lost, 13U);
  EXPECT_EQ(sum.counts->repairs, 4U);
}

TEST_F(TopLedger, TakesTheFlowOfASilentWriterFromTheBusiestReader) {
  add(1, true, "t");
  report_growth(add(2, false, "t"), {.samples = 50});
  report_growth(add(3, false, "t"), {.samples = 80});
  const TopicRow topic = ledger.overview(now).topics.at(0);
  EXPECT_EQ(topic.figures.rates->samples, 40);
  EXPECT_FALSE(topic.endpoints.at(0).figures.counts);
  EXPECT_TRUE(contains(table().at(1), "No answer from Gannet on t"));
}

TEST_F(TopLedger, KeepsARateOverOneLostReportAndNotForEver) {
  const core::Guid writer = add(1, true, "t");
  report_growth(writer, {.samples = 20});
  EXPECT_EQ(ledger.overview(now).topics.at(0).figures.rates->samples, 10);
  EXPECT_EQ(ledger.overview(now + 2s).topics.at(0).figures.rates->samples, 10);
  const Overview stale = ledger.overview(now += 4s);
  EXPECT_FALSE(stale.topics.at(0).figures.rates);
  EXPECT_EQ(stale.topics.at(0).figures.counts->samples, 20U);
  EXPECT_FALSE(stale.participants.at(0).reports);
  EXPECT_FALSE(contains(overview_metrics(stale), "gannet_samples_total{"));

  report(writer, {.nanoseconds = 6 * one_second, .samples = 24});
  EXPECT_EQ(ledger.overview(now).topics.at(0).figures.rates->samples, 1);
  ledger.endpoint_changed({.guid = writer, .topic = "t"}, false);
  EXPECT_TRUE(ledger.overview(now).topics.empty());
}

TEST_F(TopLedger, BelievesAParticipantOnlyOfItsOwnEndpoints) {
  const core::Guid victim = add(1, true, "t");
  add(2, false, "t");
  report({prefix(2), victim.entity}, {.samples = 7});
  report({prefix(9), victim.entity}, {.samples = 7});
  EXPECT_FALSE(ledger.overview(now).topics.at(0).figures.counts);
}

TEST_F(TopLedger, StaysWellFormedWhateverTheNumbers) {
  const core::Guid writer = add(1, true, "t");
  add(2, false, "t");
  report(writer, {.nanoseconds = INT64_MIN, .samples = UINT64_MAX});
  report(writer, {.nanoseconds = INT64_MAX, .samples = 1, .bytes = UINT64_MAX});
  const monitoring::PeerReading peer{prefix(2), -1, std::numeric_limits<double>::quiet_NaN()};
  ledger.enter(prefix(1), {.peers = {peer, {prefix(77)}}}, now);
  const std::string json = overview_json(ledger.overview(now));
  EXPECT_EQ(testing::number_at(json, "/topics/0/rate"), 0);
  EXPECT_EQ(testing::json_at(json, "/participants/0/peers"),
            R"([{"congested":false,"participant":"02000000:00000000:00000000:000001c1"}])");
}

TEST_F(TopLedger, NamesStayTextInEachForm) {
  report_growth(add(1, true, "a\"} 1\nevil{\\\x1b[2J\xff"), {.samples = 2});
  for (const std::string& line : table()) EXPECT_EQ(line.find_first_of("\x1b\n\xff"), line.npos);
  const Overview overview = ledger.overview(now);
  EXPECT_EQ(testing::json_at(overview_json(overview), "/topics/0/name"),
            "\"a\\\"} 1\\nevil{\\\\\\u001b[2J\xef\xbf\xbd\"");
  const std::string metrics = overview_metrics(overview);
  EXPECT_TRUE(contains(metrics, R"(topic="a\"} 1\\u000aevil{\\\\u001b[2J\\ufffd",kind="writer")"));
  for (const std::string& line : testing::lines_of(metrics))
    EXPECT_TRUE(line.starts_with("# ") || line.starts_with("gannet_")) << line;
}

TEST_F(TopLedger, FitsTheTerminalWithTheTroubleFirst) {
  for (std::uint8_t number = 1; number <= 100; ++number) {
    const std::string topic = std::to_string(1000 + number) + std::string(100, 'x');
    report_growth(add(number, false, topic), {.samples = 9, .lost = number == 70 ? 5U : 0U});
    report_growth(add(number, true, topic), {.samples = number, .pool_size = 65'536});
    ledger.enter(prefix(number), {.peers = {{prefix(1), number * one_second}}}, now);
  }
  const std::vector<std::string> lines = table(Order::trouble, {80, 23});
  EXPECT_EQ(lines.size(), 23U);
  for (const std::string& line : lines) EXPECT_LE(line.size(), 80U) << line;
  EXPECT_TRUE(lines.at(3).starts_with("1070") && lines.at(5).starts_with("  r ")) << lines.at(3);
  EXPECT_TRUE(lines.at(6).starts_with("1001") && lines.at(7).starts_with("1002"));
  EXPECT_EQ(std::ranges::count(lines, "(more than the terminal holds)"), 2);
  EXPECT_TRUE(table(Order::rate).at(3).starts_with("1100"));
  EXPECT_EQ(table(Order::name).size(), 3U + 300 + 2 + 100);
}

}  // namespace
}  // namespace gannet::tools::top
