#include <csignal>
#include <span>

#include "tests/support/hosts.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {
namespace {

// The domain keeps this apart from other tests where there are no namespaces.
std::vector<std::string> perftest(const std::string& flags) {
  return command(GANNET_PERFTEST, "-domain 81 -outputFormat json " + flags);
}

double summary(const std::string& output, const std::string& key, int run = 0) {
  return number_at(output, "/perftest/" + std::to_string(run) + "/summary/" + key);
}

void expect_exchange(Process publisher, Process subscriber, int samples) {
  ASSERT_EQ(publisher.wait(), 0) << publisher.errors();
  ASSERT_EQ(subscriber.wait(), 0) << subscriber.errors();
  EXPECT_GT(summary(publisher.output(), "latency_50"), 0);
  EXPECT_GT(summary(subscriber.output(), "packets~1sAve"), 0);
  EXPECT_EQ(summary(subscriber.output(), "packets"), samples);
  EXPECT_EQ(summary(subscriber.output(), "lost"), 0);
}

TEST(Perftest, CountsEverySampleInEachMode) {
  struct Case {
    std::string both;
    std::string publisher;
    int samples;
  };
  const Case cases[] = {
      {"-transport SHMEM -wait spin", "-latencyTest -zeroCopy -dataLen 32", 10},
      {"-transport SHMEM -wait sleep", "-latencyTest -zeroCopy -dataLen 64000000", 10},
      {"-transport SHMEM", "-zeroCopy -keyed -dataLen 64M", 10},
      {"-transport UDPv4", "-zeroCopy -dataLen 4k", 100},
      {"-transport UDPv4", "-flatData -dataLen 1001", 100},
      {"-transport SHMEM", "-keyed -instances 7 -dataLen 33", 10'000},
      {"-transport UDPv4 -wait sleep", "-latencyTest -dataLen 100k", 10},
      {"-transport UDPv4 -nic lo -peer 127.0.0.1", "-batchSize 4096 -latencyCount 100", 10'000}};
  for (const auto& [both, flags, samples] : cases) {
    const std::string options = (both + ' ').append(flags);
    SCOPED_TRACE(options);
    expect_exchange(
        Process(perftest("-pub -numIter " + std::to_string(samples).append(" ").append(options))),
        Process(perftest("-sub " + both)), samples);
  }
}

TEST(Perftest, EndsOnBothHostsThoughPacketsAreLost) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2, {.offloads = false});
  hosts.drop_packets(0.1);
  expect_exchange(hosts[0].start(perftest("-pub -numIter 2000 -dataLen 1k -transport UDPv4")),
                  hosts[1].start(perftest("-sub -transport UDPv4")), 2000);
}

TEST(Perftest, ServesSeveralOnEachSide) {
  std::vector<Process> subscribers;
  std::vector<Process> publishers;
  for (const std::string number : {"0", "1"}) {
    subscribers.emplace_back(perftest("-sub -numPublishers 2 -sidMultiSubTest " + number));
    publishers.emplace_back(
        perftest("-pub -numSubscribers 2 -numIter 300 -pidMultiPubTest " + number));
  }
  for (Process& publisher : publishers) EXPECT_EQ(publisher.wait(), 0) << publisher.errors();
  for (Process& subscriber : subscribers) {
    ASSERT_EQ(subscriber.wait(), 0) << subscriber.errors();
    EXPECT_EQ(summary(subscriber.output(), "packets"), 600);
  }
}

TEST(Perftest, BestEffortAccountsForEverySample) {
  const Completed both = run(perftest("-both -bestEffort -transport UDPv4 -numIter 5000 -cpu"));
  ASSERT_EQ(both.status, 0) << both.errors;
  EXPECT_EQ(summary(both.output, "packets") + summary(both.output, "lost"), 5000);
  EXPECT_GT(summary(both.output, "cpu"), 0);
}

TEST(Perftest, PacedLatencyCountsFromTheIntendedTime) {
  // All 300 are due at once, so the last has waited for the round trips of all before it.
  const Scratch scratch;
  const Completed both = run(perftest("-both -latencyTest -numIter 300 -pubRate 1e9 -latencyFile " +
                                      scratch.path("latency.csv")));
  ASSERT_EQ(both.status, 0) << both.errors;
  const std::vector<std::string> lines = lines_of(scratch.read("latency.csv"));
  ASSERT_EQ(lines.size(), 301U);
  double before = 0;
  for (const std::string& line : std::span(lines).subspan(1)) {
    const double latency = std::stod(line.substr(line.find(',') + 1));
    EXPECT_GT(latency, before) << line;
    before = latency;
  }
  EXPECT_NEAR(before, summary(both.output, "latency_max"), 0.0011);
}

TEST(Perftest, SweepsAndWritesItsFiles) {
  const Scratch scratch;
  const Completed both =
      run(perftest("-both -sweep 32,4k -numIter 50 -outputFile out -report page"),
          {.directory = scratch.path("")});
  ASSERT_EQ(both.status, 0) << both.errors;
  EXPECT_EQ(both.output, "");
  EXPECT_EQ(number_at(scratch.read("out"), "/perftest/3/length"), 4096);
  EXPECT_EQ(summary(scratch.read("out"), "packets", 3), 50);
  EXPECT_TRUE(contains(scratch.read("page"), "<td>4 kB<td>shared memory"));
}

TEST(Perftest, ShowsItsProgressOnlyOnATerminal) {
  const auto words = perftest("-both -transport SHMEM -latencyTest -wait sleep -executionTime 1");
  const Completed watched = run(on_terminal(words));
  ASSERT_EQ(watched.status, 0) << watched.output;
  EXPECT_TRUE(contains(watched.output, "] latency "));
  const Completed piped = run(words);
  ASSERT_EQ(piped.status, 0) << piped.errors;
  EXPECT_FALSE(contains(piped.output + piped.errors, "\x1b"));
}

TEST(Perftest, EitherSideEndsWithTheOther) {
  struct Case {
    bool publisher_goes;
    int signal;
    int survivors_status;
  };
  for (const auto& [publisher_goes, signal, status] :
       {Case{true, SIGKILL, 1}, {true, SIGINT, 0}, {false, SIGKILL, 1}}) {
    Process subscriber(perftest("-sub -transport SHMEM"));
    Process publisher(perftest("-pub -transport SHMEM -latencyTest -pubRate 100:sleep"));
    ASSERT_TRUE(publisher.wait_for_line("{\"perftest\""));
    (publisher_goes ? publisher : subscriber).signal(signal);
    Process& survivor = publisher_goes ? subscriber : publisher;
    EXPECT_EQ(survivor.wait(), status) << survivor.errors();
    EXPECT_EQ(number_at(survivor.output(), "/perftest/0/length"), 100);
  }
}

TEST(Perftest, NamesABadFlagOrSetting) {
  const Completed flag = run(perftest("-pub -dataLen 8"));
  EXPECT_EQ(flag.status, 2);
  EXPECT_TRUE(contains(flag.errors, "-dataLen"));
  for (const auto& [flags, name] : {std::pair{"-pub -nic nothing0", "nothing0"},
                                    {"-both -report /nowhere/a.html", "/nowhere/a.html"}}) {
    const Completed setting = run(perftest(flags));
    EXPECT_EQ(setting.status, 1);
    EXPECT_TRUE(contains(setting.errors, name));
  }
}

}  // namespace
}  // namespace gannet::testing
