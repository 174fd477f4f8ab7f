#include <sched.h>

#include <csignal>
#include <filesystem>
#include <map>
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
      {"-transport UDPv4 -useReadThread", "-dynamicData -keyed -instances 3 -dataLen 2k", 100},
      {"-transport SHMEM", "-durability 1 -sendQueueSize 50", 1000},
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

TEST(Perftest, EndsThoughNoLargeSampleArrivesWhole) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2, {.offloads = false});
  hosts.drop_packets(0.1);
  // The second would run for weeks if it waited for each of its ten million pings.
  std::vector<Process> sides;
  for (const auto& [domain, test] :
       {std::pair("82 ", "-numIter 5"), std::pair("83 ", "-latencyTest")}) {
    const std::string both = std::string("-transport UDPv4 -wait sleep -domain ") + domain;
    sides.push_back(hosts[0].start(perftest(both + "-pub -bestEffort -dataLen 1M " + test)));
    sides.push_back(hosts[1].start(perftest(both + "-sub")));
  }
  for (Process& side : sides) ASSERT_EQ(side.wait(), 0) << side.errors();
  EXPECT_TRUE(contains(sides[0].errors(), "no ping of the warm-up came back"));
  EXPECT_EQ(summary(sides[1].output(), "lost"), 5);
  EXPECT_TRUE(contains(sides[2].errors(), "the run ends early"));
  EXPECT_EQ(summary(sides[3].output(), "packets"), 0);
}

TEST(Perftest, CountsOnlyWhatPassesItsFilter) {
  struct Case {
    std::string publisher;
    std::string filter;
    int samples;
  };
  for (const auto& [flags, filter, samples] : {Case{"-latencyCount 7", "2:4", 301},
                                               {"-transport UDPv4 -flatData", "9:20", 100},
                                               {"-dynamicData -writeInstance 6", "6", 1003}}) {
    SCOPED_TRACE(flags);
    expect_exchange(Process(perftest("-pub -keyed -instances 10 -numIter 1003 " + flags)),
                    Process(perftest("-sub -cft " + filter)), samples);
  }
}

TEST(Perftest, RunsPersistentWithoutAServiceAndSaysSo) {
  const Completed both = run(perftest("-both -durability 3 -numIter 500 -sendQueueSize 50"));
  ASSERT_EQ(both.status, 0) << both.errors;
  EXPECT_EQ(summary(both.output, "packets"), 500);
  EXPECT_TRUE(contains(both.errors, "gannet keep"));
}

TEST(Perftest, SleepsBetweenSamples) {
  const auto start = std::chrono::steady_clock::now();
  const Completed both = run(perftest("-both -numIter 11 -sleep 100"));
  ASSERT_EQ(both.status, 0) << both.errors;
  EXPECT_EQ(summary(both.output, "packets"), 11);
  EXPECT_GE(std::chrono::steady_clock::now() - start, std::chrono::seconds(1));
}

TEST(Perftest, TakesItsQosFromAFile) {
  const Scratch scratch;
  const std::string exclusive = "<ownership><kind>EXCLUSIVE_OWNERSHIP_QOS</kind></ownership>";
  const auto library = [&](const std::string& name, const std::string& reader) {
    return "<qos_library name='" + name + "'><qos_profile name='ThroughputQos'><datawriter_qos>" +
           exclusive + "</datawriter_qos><datareader_qos>" + reader +
           "</datareader_qos></qos_profile><qos_profile name='LatencyQos'/></qos_library>";
  };
  const std::string flags =
      "-both -numIter 2000 -qosFile " +
      scratch.write("qos.xml", "<dds>" + library("PerftestQosLibrary", exclusive) +
                                   library("Odd", "") + "</dds>");
  const Completed matching = run(perftest(flags));
  ASSERT_EQ(matching.status, 0) << matching.errors;
  EXPECT_EQ(summary(matching.output, "packets"), 2000);

  const Completed odd = run(perftest(flags + " -qosLibrary Odd"));
  EXPECT_EQ(odd.status, 1);
  EXPECT_TRUE(contains(odd.errors, "the QoS of the two sides do not match"));
  EXPECT_TRUE(contains(odd.errors, "gannet warning"));
  EXPECT_FALSE(
      contains(run(perftest(flags + " -qosLibrary Odd -verbosity 0")).errors, "gannet warning"));
  const Completed absent = run(perftest(flags + " -qosLibrary Absent"));
  EXPECT_EQ(absent.status, 1);
  EXPECT_TRUE(contains(absent.errors, "Absent"));
}

TEST(Perftest, PassesOverWhatOnlyTunesConnextInAQosFile) {
  const Scratch scratch;
  scratch.write("perftest_qos_profiles.xml", R"(<dds><qos_library name="Mine">
    <qos_profile name="LatencyQos"/>
    <qos_profile name="ThroughputQos">
      <participant_qos><property><value><element>
        <name>com.rti.serv.secure.cryptography.encryption_algorithm</name><value>aes-128-gcm</value>
      </element></value></property></participant_qos>
      <datawriter_qos><batch><max_meta_data_bytes>9</max_meta_data_bytes></batch></datawriter_qos>
    </qos_profile></qos_library></dds>)");
  const Completed both =
      run(perftest("-both -numIter 100 -qosLibrary Mine"), {.directory = scratch.path("")});
  ASSERT_EQ(both.status, 0) << both.errors;
  EXPECT_EQ(summary(both.output, "packets"), 100);
  EXPECT_TRUE(contains(both.errors, "batch.max_meta_data_bytes"));
}

TEST(Perftest, ReceivesByMulticastWithTheBuffersThatItIsGiven) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2, {.offloads = false});
  // The data port of domain 81.
  hosts[1].shell(
      "nft 'add table inet seen; add chain inet seen in { type filter hook input priority 0; };"
      "add rule inet seen in udp dport 27651 counter'");
  const std::string flags = "-sub -transport UDPv4 -multicast -wait sleep ";
  Process subscriber =
      hosts[1].start(perftest(flags + "-receiveBufferSize 70000 -sendBufferSize 60000"));
  const Process second = hosts[1].start(perftest(flags + "-sidMultiSubTest 1"));
  // Linux doubles what it is asked for.
  EXPECT_TRUE(soon([&] {
    const std::string sockets = hosts[1].shell("ss -uam");
    return contains(sockets, "rb140000") && contains(sockets, "tb120000");
  }));
  expect_exchange(hosts[0].start(perftest("-pub -transport UDPv4 -numSubscribers 2 -numIter 200")),
                  std::move(subscriber), 200);
  EXPECT_FALSE(contains(hosts[1].shell("nft list table inet seen"), "packets 0 "));
}

TEST(Perftest, PlacesItsThreads) {
  const std::string cpu = std::to_string(sched_getcpu());
  const std::string placed =
      "-sub -wait sleep -threadCPUAffinity " + cpu + ':' + cpu + ':' + cpu + ':' + cpu;
  // Each thread's priority, if all are on that processor alone.
  const auto priorities = [&](const Process& process) {
    std::map<int, int> threads;
    std::error_code ended;
    for (const auto& task : std::filesystem::directory_iterator(
             "/proc/" + std::to_string(process.id()) + "/task", ended)) {
      const pid_t thread = std::stoi(task.path().filename());
      cpu_set_t cpus{};
      sched_param priority{};
      sched_getaffinity(thread, sizeof cpus, &cpus);
      sched_getparam(thread, &priority);
      if (CPU_COUNT(&cpus) == 1 && CPU_ISSET(std::stoi(cpu), &cpus))
        ++threads[priority.sched_priority];
    }
    return threads;
  };
  const Process ordinary(perftest(placed));
  EXPECT_TRUE(soon([&] { return priorities(ordinary)[0] >= 3; }));

  const Process urgent(perftest(placed + " -threadPriorities 4:3:2"));
  const auto refused = [&] {
    return contains(urgent.errors(), "-threadPriorities, which needs CAP_SYS_NICE");
  };
  EXPECT_TRUE(soon(
      [&] { return refused() || (priorities(urgent)[3] >= 2 && priorities(urgent)[2] >= 1); }));
  if (refused()) GTEST_SKIP() << "this user may not set priorities, so only the refusal is tested";
}

TEST(Perftest, RunsSecuredByRtisFlagsOrByTheEnvironment) {
  const Scratch scratch;
  const ProcessOptions there{.directory = scratch.path("")};
  const auto keys = [&](const std::string& line) {
    return run(command(GANNET_PROGRAM, "keys " + line), there);
  };
  if (const Completed made = keys("init k"); contains(made.errors, "OpenSSL"))
    GTEST_SKIP() << made.errors;
  // What RTI Perftest's own permissions grant.
  const std::string control = " --publish Announcement --subscribe Announcement";
  ASSERT_EQ(keys("add k pub --publish Throughput --subscribe Latency" + control).status, 0);
  ASSERT_EQ(keys("add k sub --publish Latency --subscribe Throughput" + control).status, 0);
  ASSERT_EQ(keys("add k both --publish GannetPerftest* --subscribe GannetPerftest*").status, 0);
  scratch.write("ca.pem", scratch.read("k/public/identity_ca.cert.pem") +
                              scratch.read("k/public/permissions_ca.cert.pem"));
  const auto as = [](const std::string& role, const std::string& name) {
    const std::string folder = "k/enclaves/" + name;
    return perftest(role + " -transport UDPv4 -secureCertAuthority ca.pem -secureCertFile " +
                    folder + "/cert.pem -securePrivateKey " + folder +
                    "/key.pem -securePermissionsFile " + folder +
                    "/permissions.p7s -secureGovernanceFile k/enclaves/governance.p7s");
  };
  expect_exchange(Process(as("-pub -numIter 500", "pub"), there), Process(as("-sub", "sub"), there),
                  500);

  const Completed denied = run(as("-pub", "both"), there);
  EXPECT_EQ(denied.status, 1);
  EXPECT_TRUE(contains(denied.errors, "is not permitted"));
  const Completed missing = run(perftest("-pub -secureSign -secureEncryptData"), there);
  EXPECT_EQ(missing.status, 1);
  EXPECT_TRUE(contains(missing.errors, "./resource/secure/"));

  const Completed both = run(perftest("-both -zeroCopy -numIter 500"),
                             {{"GANNET_SECURITY=" + scratch.path("k/enclaves/both")}});
  ASSERT_EQ(both.status, 0) << both.errors;
  EXPECT_EQ(summary(both.output, "packets"), 500);
}

TEST(Perftest, MeetsOnlyASideWithItsSecret) {
  const std::string secret = "-transport UDPv4 -securePSK a-secret-that-is-long-enough ";
  Process publisher(perftest(secret + "-pub -numIter 500"));
  Process stranger(perftest("-sub -transport UDPv4 -wait sleep"));
  EXPECT_TRUE(soon([&] { return contains(stranger.errors(), "has a secret"); }));
  expect_exchange(std::move(publisher), Process(perftest(secret + "-sub")), 500);
  EXPECT_TRUE(stranger.running());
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
