#include <algorithm>
#include <random>

#include "tests/tools/fixtures.hpp"
#include "tools/perftest/printer.hpp"
#include "tools/perftest/report.hpp"

namespace gannet::perftest {
namespace {

using namespace std::chrono_literals;
using testing::contains;
using testing::json_at;

Options parse(std::string_view line) {
  const std::vector<std::string> words = testing::command("", line);
  return parse_options(std::span(words).subspan(1));
}

TEST(PerftestOptions, ReadsRtiSpellingInAnyCaseAndCutShort) {
  const Options options = parse(
      "-pub -domain 7 -datalen 4M -latencyTest -latencyCount 3 -numIter 50 -exec 1.5 -bestEffort "
      "-pubRate 200:sleep -keyed -instances 9 -numSubscribers 2 -transport shmem -zeroCopy -nic lo "
      "-peer a -peer b -outputFormat json -noPrint -cpu --wait spin");
  EXPECT_EQ(options.role, Role::publisher);
  EXPECT_EQ(options.domain, 7U);
  EXPECT_EQ(options.sizes, std::vector{4U << 20});
  EXPECT_EQ(options.duration, 1500ms);
  EXPECT_EQ(options.rate, 200);
  EXPECT_EQ(options.instances, 9U);
  EXPECT_EQ(options.subscribers, 2U);
  EXPECT_EQ(options.transport, Transport::shared_memory);
  EXPECT_EQ(options.peers, (std::vector<std::string>{"a", "b"}));
  EXPECT_EQ(options.waiting, Waiting::spin);
  EXPECT_TRUE(options.pace_by_sleeping && options.best_effort && options.zero_copy && options.cpu);
  EXPECT_FALSE(options.intervals || options.throughput_test);
  const perftest::Run run = plan_runs(options).at(0);
  EXPECT_EQ(run.samples, 50U);
  EXPECT_EQ(run.samples_per_ping, 3U);
}

TEST(PerftestOptions, ReadsListsAndRanges) {
  const Options options = parse(
      "-sub -cft 3:5 -threadPriorities h:7:L -threadCPUAffinity 0:1-3:0,2:4 -verbosity 1 "
      "-sendQueueSize -1 "
      "-receiveBufferSize 128M -qosLibrary Mine -scan 32:1k -pubRatebps 8192000:sleep");
  EXPECT_TRUE(options.filter->holds(3) && options.filter->holds(5));
  EXPECT_FALSE(options.filter->holds(2) || options.filter->holds(6));
  EXPECT_EQ(options.priorities, (std::vector{99, 7, 1}));
  EXPECT_EQ(options.cpus, (std::vector<std::vector<int>>{{0}, {1, 2, 3}, {0, 2}, {4}}));
  EXPECT_EQ(options.log, LogLevel::error);
  EXPECT_EQ(options.send_queue, 100'000'000U);
  EXPECT_EQ(options.receive_buffer, 128U << 20);
  EXPECT_EQ(options.qos_file, "perftest_qos_profiles.xml");
  EXPECT_EQ(plan_runs(options).at(0).rate, 32'000);
  EXPECT_EQ(plan_runs(options).at(1).rate, 1000);
  EXPECT_EQ(parse("-pubR 5").rate, 5);
  EXPECT_EQ(parse("-trans UDPv6").transport, Transport::udp_v6);
  EXPECT_EQ(parse("-pubRate 0").rate, 0);
  EXPECT_EQ(parse("-outputFormat legacy").warnings.size(), 1U);
}

TEST(PerftestOptions, NamesEachFlagThatItIgnores) {
  const Options options =
      parse("-pub -async -unbounded -waitsetEventCount 5 -useReadThread -domain 4");
  ASSERT_EQ(options.warnings.size(), 3U);
  EXPECT_TRUE(contains(options.warnings[0], "ignoring -asynchronous: "));
  EXPECT_TRUE(contains(options.warnings[1], "ignoring -unbounded: "));
  EXPECT_TRUE(contains(options.warnings[2], "ignoring -waitsetEventCount: "));
  EXPECT_EQ(options.domain, 4U);
}

TEST(PerftestOptions, KeepsASecretOutOfTheReport) {
  const std::vector<std::string> words{"-both", "-SECUREps", "sesame", "-cpu"};
  EXPECT_EQ(command_text(words), "gannet-perftest -both -SECUREps SECRET -cpu");
}

TEST(PerftestOptions, NamesWhatIsWrong) {
  const std::pair<const char*, const char*> cases[] = {
      {"-bogus", "unknown flag -bogus"},
      {"-num 3", "could be any of -numPublishers -numSubscribers -numIter"},
      {"-dataLen", "-dataLen needs a value"},
      {"-dataLen -pub", "-dataLen needs a value"},
      {"-dataLen 31", "-dataLen: expected a size from 32"},
      {"-dataLen 67108865", "-dataLen: expected a size"},
      {"-dataLen 4096M", "not '4096M'"},
      {"-numIter -1", "-numIter: expected a whole number"},
      {"-executionTime nan", "-executionTime: expected a number"},
      {"-domain 233", "from 0 to 232"},
      {"-transport TCP", "Gannet has no TCP transport"},
      {"-transport UDP", "-transport: expected one of SHMEM, UDPv4"},
      {"-pubRate 5:walk", "-pubRate: expected one of spin, sleep"},
      {"-sweep 32,,64", "-sweep: expected a size"},
      {"-pub -sub", "only one of"},
      {"-instances 2", "needs -keyed"},
      {"-report a.html", "add -pub or -both"},
      {"-durability 4", "-durability: expected a whole number from 0 to 3"},
      {"-cft 5:3", "-cft: expected a whole number from 5"},
      {"-cft 1:2:3", "-cft: expected KEY or FIRST:LAST"},
      {"-both -cft 1", "-cft: it needs -keyed"},
      {"-keyed -instances 2 -writeInstance 2", "less than -instances"},
      {"-dynamicData -zeroCopy", "cannot be loaned"},
      {"-sleep 1 -pubRate 5", "only one of -sleep and -pubRate"},
      {"-threadPriorities 1:2", "expected X:Y:Z"},
      {"-threadPriorities 1:2:100", "from 1 to 99"},
      {"-threadCPUAffinity 0:0:0:99999", "-threadCPUAffinity: expected a whole number"},
      {"-verbosity 4", "-verbosity: expected one of 0, 1, 2, 3"},
      {"-noXmlQos -qosFile a.xml", "contradicts"},
      {"-rawTransport", "-rawTransport: this program measures only DDS"},
      {"-compressionId LZ4", "does not compress"},
      {"-secureEncryptionAlgorithm aes-128-gcm", "needs -secureGovernanceFile or -securePSK"},
      {"-lightWeightSecurity", "needs -securePSK"},
      {"-pub 12", "'12' is not a flag"}};
  for (const auto& [line, message] : cases) {
    try {
      parse(line);
      ADD_FAILURE() << line << " was accepted";
    } catch (const UsageError& error) {
      EXPECT_TRUE(contains(error.what(), message));
    }
  }
}

TEST(PerftestOptions, AReportRunsBothTestsAtEachSize) {
  const Options options = parse("-both -sweep 32:1M -batchSize 8192 -report a.html");
  EXPECT_EQ(options.duration, 2s);
  const std::vector<perftest::Run> runs = plan_runs(options);
  ASSERT_EQ(runs.size(), 4U);
  EXPECT_TRUE(runs[0].ping_pong && !runs[1].ping_pong);
  EXPECT_EQ(runs[0].samples_per_batch, 1U);
  EXPECT_EQ(runs[1].samples_per_batch, 256U);
  EXPECT_EQ(runs[3].samples_per_batch, 1U);
  EXPECT_EQ(runs[3].size, 1U << 20);
}

TEST(Histogram, AgreesWithSorting) {
  std::mt19937_64 random(1);
  for (const unsigned bits : {11U, 20U, 36U}) {
    Histogram histogram;
    std::vector<std::uint64_t> values(10'000);
    for (std::uint64_t& value : values) histogram.add(value = random() >> (64 - bits));
    std::ranges::sort(values);
    for (const std::size_t index : {0, 1, 2900, 5000, 9900, 9998, 9999}) {
      const auto exact = static_cast<double>(values[index]);
      EXPECT_NEAR(static_cast<double>(histogram.quantile(static_cast<double>(index) / 1e4)), exact,
                  bits == 11 ? 0 : exact * 0.0005);
    }
  }
}

RunResult sample_result() {
  Histogram round_trips;
  for (const std::uint64_t nanoseconds : {800, 900, 1000, 1302}) round_trips.add(nanoseconds);
  return {100, false, "<UDP>", summarize(round_trips), Throughput{990, 10, 2000}, 12.5};
}

std::string printed(std::string_view flags, int runs) {
  const Options options = parse(flags);
  std::string text;
  const auto printer = Printer::create(options, [&](std::string_view part) { text += part; });
  const RunResult result = sample_result();
  for (int run = 0; run < runs; ++run) {
    printer->begin(100);
    printer->latency_interval(*result.latency, 1);
    printer->throughput_interval(*result.throughput, 1000, 1);
    printer->end(result);
  }
  printer->finish();
  return text;
}

TEST(PerftestPrinter, CsvHasRtiColumnsAndHalfTheRoundTrip) {
  std::string text = printed("-both -cpu", 1);
  for (const char* header :
       {"Length (Bytes), Latency (μs), Ave (μs), Std (μs), Min (μs), Max (μs), CPU (%)\n",
        "Length (Bytes), Total Samples, Samples/s, Avg Samples/s, Mbps, Avg Mbps, Lost Samples, "
        "Lost Samples (%), CPU (%)\n",
        "One-way Latency Summary:\nSample Size (Bytes), Ave (μs), Std (μs), Min (μs), Max (μs), "
        "50% (μs), 90% (μs), 99% (μs), 99.99% (μs), 99.9999% (μs), CPU (%)\n",
        "Sample Size (Bytes), Total Samples, Avg Samples/s, Avg Mbps, Lost Samples, "
        "Lost Samples (%), CPU (%)\n"}) {
    EXPECT_TRUE(contains(text, header));
  }
  text = printed("-both -noOutputHeaders -noPrintIntervals", 1);
  std::erase(text, ' ');
  EXPECT_EQ(
      text,
      "100,0.500,0.094,0.400,0.651,0.500,0.651,0.651,0.651,0.651\n100,990,2000,1.6,10,1.00\n");
}

TEST(PerftestPrinter, JsonIsOneDocumentWithRtiKeys) {
  EXPECT_EQ(json_at(printed("-outputFormat json", 0)), R"({"perftest":[]})");
  EXPECT_EQ(printed("-pub --json", 1), printed("-pub -outputFormat json", 1));
  EXPECT_EQ(json_at(printed("-both -outputFormat json", 2), "/perftest/1"), json_at(R"({
    "length": 100,
    "intervals": [
      {"latency": 0.0, "latency_ave": 0.5, "latency_std": 0.094, "latency_min": 0.4,
       "latency_max": 0.651},
      {"length": 100, "packets": 990, "packets/s": 1000, "packets/s_ave": 2000, "mbps": 0.8,
       "mbps_ave": 1.6, "lost": 10, "lost_percent": 1.0}],
    "summary": {
      "latency_ave": 0.5, "latency_std": 0.094, "latency_min": 0.4, "latency_max": 0.651,
      "latency_50": 0.5, "latency_90": 0.651, "latency_99": 0.651, "latency_99.99": 0.651,
      "latency_99.9999": 0.651, "packets": 990, "packets/sAve": 2000, "mbpsAve": 1.6, "lost": 10,
      "lostPercent": 1.0}})"));
  const std::string publisher = printed("-pub -outputFormat json -noPrintIntervals", 1);
  EXPECT_EQ(json_at(publisher, "/perftest/0/intervals"), "(none)");
  EXPECT_EQ(json_at(publisher, "/perftest/0/summary/packets"), "(none)");
}

TEST(PerftestReport, StandsAloneAndKeepsTextAsText) {
  const std::string html = html_report({sample_result()}, {{"Command", "<script>\x1b'&"}});
  EXPECT_TRUE(contains(html, "One-way latency by percentile"));
  EXPECT_TRUE(contains(html, "100 B: 1.60 Mbit/s"));
  EXPECT_TRUE(contains(html, "&#60;script&#62;\\u001b&#39;&#38;"));
  for (const char* part : {"<script", "<UDP>", "http", "nan", "inf"}) {
    EXPECT_FALSE(contains(html, part)) << part;
  }
}

}  // namespace
}  // namespace gannet::perftest
