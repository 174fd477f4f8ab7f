// `gannet top` as a process, watching participants of this one.
#include <csignal>
#include <thread>

#include "behaviour.hpp"
#include "dds/dds.hpp"
#include "engine/api/monitoring.hpp"
#include "report.hpp"
#include "tests/support/hosts.hpp"
#include "tests/support/isolation.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {
namespace {

using namespace dds::core::policy;
using namespace std::chrono_literals;
using behaviour::Counter;
using dds::domain::DomainParticipant;
using dds::pub::qos::DataWriterQos;
using dds::sub::qos::DataReaderQos;

// Where there are no namespaces, it keeps this apart from other tests.
constexpr std::uint32_t top_domain = 84;

class Top : public ::testing::Test {
 protected:
  static std::vector<std::string> gannet(const std::string& line) {
    return command(GANNET_PROGRAM, line + " -d " + std::to_string(top_domain));
  }
  static std::vector<std::string> top(const std::string& flags = "--json") {
    return gannet("top --interval 0.1 --wait 0 " + flags);
  }

  static dds::topic::Topic<Counter> topic(const DomainParticipant& owner, const std::string& name) {
    const auto known = dds::topic::find<dds::topic::Topic<Counter>>(owner, name);
    return known != dds::core::null ? known : dds::topic::Topic<Counter>(owner, name);
  }
  static dds::pub::DataWriter<Counter> writer(const DomainParticipant& owner,
                                              const std::string& name,
                                              const DataWriterQos& qos = {}) {
    return {dds::pub::Publisher(owner), topic(owner, name), qos};
  }
  static dds::sub::DataReader<Counter> reader(const DomainParticipant& owner,
                                              const std::string& name,
                                              const DataReaderQos& qos = {}) {
    return {dds::sub::Subscriber(owner), topic(owner, name), qos};
  }
  static void match(const dds::pub::AnyDataWriter& from, const dds::sub::AnyDataReader& to) {
    ASSERT_TRUE(soon([&] { return !from.connections().empty() && !to.connections().empty(); }));
  }

  // Reads overviews until one has that value there, or any value if none is given.
  ::testing::AssertionResult comes_to_show(
      Process& watcher, const std::string& pointer, const std::string& value = "",
      const std::function<void()>& meanwhile = [] {}) {
    const bool came = soon([&] {
      meanwhile();
      while (const auto line = watcher.read_line(0ms)) shown = *line;
      const std::string found = json_at(shown, pointer);
      return value.empty() ? found != "(none)" : found == value;
    });
    return ::testing::AssertionResult(came) << pointer << " in " << shown << watcher.errors();
  }

  std::string shown = "{}";
};

TEST_F(Top, ShowsEachKindOfTroubleAndLeavesTheStatuses) {
  const DomainParticipant near(top_domain);
  const DomainParticipant far(top_domain);
  auto late = writer(near, "a", DataWriterQos() << Deadline(1ms));
  auto waiting = reader(far, "a", DataReaderQos() << Deadline(1ms));
  auto fast = writer(near, "b");
  auto slow = reader(far, "b", DataReaderQos() << History::KeepLast(3));
  auto full = reader(far, "b", DataReaderQos() << History::KeepAll() << ResourceLimits(4, 1, 4));
  match(late, waiting);
  match(fast, slow);
  ASSERT_TRUE(soon([&] { return fast.connections().size() == 2 && !full.connections().empty(); }));
  late.write({});
  for (int value = 0; value < 10; ++value) fast.write({value});

  Process watcher(top());
  ASSERT_TRUE(comes_to_show(watcher, "/topics/1/readers/0/replaced", "7"));
  ASSERT_TRUE(comes_to_show(watcher, "/topics/1/readers/1/rejected", "6"));
  ASSERT_TRUE(comes_to_show(watcher, "/topics/1/writers/0/samples", "10"));
  EXPECT_EQ(json_at(shown, "/topics/1/bytes"), "40");
  EXPECT_EQ(json_at(shown, "/topics/1/lost"), std::to_string(full.statistics().lost));
  EXPECT_EQ(json_at(shown, "/topics/1/readers/1/queued"), "4");
  EXPECT_EQ(json_at(shown, "/topics/1/writers/0/routes"),
            R"({"dpdk":0,"shared_memory":2,"udp":0})");
  EXPECT_GT(number_at(shown, "/topics/1/writers/0/pool_used_bytes"), 0);
  EXPECT_EQ(number_at(shown, "/topics/1/writers/0/pool_size_bytes"), fast.statistics().pool_bytes);
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/writers/0/rate", "0.0"));
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/readers/0/rate", "0.0"));
  EXPECT_GT(number_at(shown, "/topics/0/writers/0/missed_deadlines"), 0);
  EXPECT_GT(number_at(shown, "/topics/0/readers/0/missed_deadlines"), 0);

  EXPECT_EQ(fast.publication_matched_status().total_count(), 2);
  EXPECT_EQ(full.sample_rejected_status().total_count_change(), 6);
  const auto missed = waiting.requested_deadline_missed_status();
  EXPECT_EQ(missed.total_count_change(), missed.total_count());
  slow.close();
  EXPECT_TRUE(comes_to_show(watcher, "/topics/1/writers/0/routes/shared_memory", "1"));
}

TEST_F(Top, ShowsEveryEndpointOfALargeParticipant) {
  const DomainParticipant large(top_domain);
  std::vector<dds::pub::DataWriter<Counter>> writers;
  writers.reserve(50);
  for (int number = 0; number < 50; ++number)
    writers.emplace_back(writer(large, std::to_string(100 + number))).write({});
  Process watcher(top());
  for (int number = 0; number < 50; ++number)
    ASSERT_TRUE(comes_to_show(watcher, "/topics/" + std::to_string(number) + "/samples", "1"));
  Process narrow(top("--json 12?"));
  EXPECT_TRUE(comes_to_show(narrow, "/topics/9/name", R"("129")"));
  EXPECT_EQ(json_at(shown, "/topics/10"), "(none)");
}

TEST_F(Top, ShowsLossesRepairsAndThePathBetweenHosts) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2, {.offloads = false});
  const auto join = [] { return DomainParticipant(top_domain); };
  const DomainParticipant near = hosts[0].run(join);
  const DomainParticipant far = hosts[1].run(join);
  auto out = writer(near, "t", DataWriterQos() << History::KeepAll());
  auto careless = reader(far, "t", DataReaderQos() << History::KeepAll());
  match(out, careless);
  hosts[1].drop_packets(0.2);
  for (int value = 0; value < 200; ++value) out.write({value});
  auto careful = reader(far, "t", DataReaderQos() << Reliability::Reliable() << History::KeepAll());
  ASSERT_TRUE(soon([&] { return out.connections().size() == 2; }));
  for (int value = 0; value < 200; ++value) out.write({value});
  out.wait_for_acknowledgments(60s);

  // It is on the lossy side.
  Process watcher = hosts[1].start(top());
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/readers/1/samples", "200"));
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/writers/0/routes/udp", "2"));
  EXPECT_GT(number_at(shown, "/topics/0/readers/0/lost"), 0);
  EXPECT_EQ(number_at(shown, "/topics/0/readers/0/lost"), careless.statistics().lost);
  EXPECT_GT(number_at(shown, "/topics/0/readers/1/repairs"), 0);
  EXPECT_GT(number_at(shown, "/topics/0/repairs"), 0);
  const bool is_first =
      json_at(shown, "/participants/0/guid") == json_at(shown, "/topics/0/writers/0/participant");
  const std::string sending = is_first ? "/participants/0/peers/0" : "/participants/1/peers/0";
  const std::string receiving = is_first ? "/participants/1/peers/0" : "/participants/0/peers/0";
  for (const std::string& path : {sending, receiving}) {
    ASSERT_TRUE(comes_to_show(watcher, path + "/round_trip"));
    EXPECT_GT(number_at(shown, path + "/round_trip"), 1e-6);
  }
  EXPECT_TRUE(comes_to_show(watcher, sending + "/paced_rate"));
  EXPECT_EQ(json_at(shown, receiving + "/paced_rate"), "(none)");
}

TEST_F(Top, IsAnsweredWithoutThreadsAndByAnUnsharedReader) {
  Config config = Config::from_environment();
  config.threads = false;
  DomainParticipant driven(top_domain, config);
  const DomainParticipant threaded(top_domain);
  auto out = writer(driven, "t");
  auto in = reader(threaded, "t", DataReaderQos() << policy::Unshared::Enabled());
  const auto work = [&] {
    driven.poll();
    out.write({});
    in.take();
  };
  for (int visit = 0; visit < 2; ++visit) {
    Process watcher(top());
    shown = "{}";
    ASSERT_TRUE(comes_to_show(watcher, "/topics/0/readers/0/rate", "", work));
    ASSERT_TRUE(comes_to_show(watcher, "/topics/0/writers/0/rate", "", work));
    watcher.signal(SIGINT);
    ASSERT_TRUE(soon([&] { return work(), !watcher.running(); }));
    EXPECT_EQ(watcher.wait(), 0);
  }
}

TEST_F(Top, GetsNoAnswerWhereMonitoringIsOff) {
  Config config = Config::from_environment();
  config.monitoring = false;
  const auto quiet = writer(DomainParticipant(top_domain, config), "a");
  Process watcher(top());
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/name"));
  const auto later = writer(DomainParticipant(top_domain), "b");
  ASSERT_TRUE(comes_to_show(watcher, "/topics/1/rate"));
  EXPECT_EQ(json_at(shown, "/topics/0/samples"), "(none)");
}

TEST_F(Top, DoesNotKeepAHungApplicationAlive) {
  const DomainParticipant hung(top_domain);
  const DomainParticipant guard(top_domain);
  const Liveliness manual = Liveliness::ManualByParticipant(1s);
  auto out = writer(hung, "t", DataWriterQos() << manual);
  auto in = reader(guard, "t", DataReaderQos() << manual);
  match(out, in);
  Process watcher(top());
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/writers/0/rate"));
  out.write({});
  ASSERT_TRUE(soon([&] { return in.statistics().samples == 1; }));
  EXPECT_TRUE(soon([&] { return in.liveliness_changed_status().not_alive_count() == 1; }));
}

TEST_F(Top, IsAnsweredOnlyWhileItWatchesAndNoListShowsIt) {
  const DomainParticipant watched(top_domain);
  const auto out = writer(watched, "t");
  const auto watcher =
      engine::Participant::create({.domain = top_domain, .config = Config::from_environment()});
  watcher->enable();
  const auto reports = watcher->create_reader(engine::report_endpoint());
  reports->enable();
  std::vector<Connection> answering;  // its own participant too
  ASSERT_TRUE(soon([&] { return (answering = reports->connections()).size() == 2; }));

  EXPECT_TRUE(soon([&] { return watcher->endpoints().size() == 1; }));
  std::vector<dds::sub::DataReader<dds::topic::SubscriptionBuiltinTopicData>> subscriptions;
  dds::sub::find<decltype(subscriptions)::value_type>(dds::sub::builtin_subscriber(watched),
                                                      dds::topic::subscription_topic_name(),
                                                      std::back_inserter(subscriptions));
  EXPECT_EQ(subscriptions.at(0).read().length(), 0U);
  std::string listing;
  ASSERT_TRUE(soon([&] { return contains(listing = run(gannet("ls --json")).output, "Counter"); }));
  EXPECT_FALSE(contains(listing, engine::report_topic));

  EXPECT_TRUE(watcher->find_endpoint(answering[0].handle));
  reports->close();
  for (const Connection& connection : answering)
    EXPECT_TRUE(soon([&] { return !watcher->find_endpoint(connection.handle); }));
  watcher->close();
}

TEST_F(Top, AnApplicationReadsTheReportsAtItsOwnInterval) {
  const DomainParticipant watched(top_domain);
  auto out = writer(watched, "t");
  out.write({});
  const DomainParticipant watching(top_domain);
  dds::sub::DataReader<statistics::Report> reports(
      dds::sub::Subscriber(watching),
      dds::topic::Topic<statistics::Report>(watching, "gannet/statistics"),
      DataReaderQos() << LatencyBudget(200ms) << History::KeepAll());
  std::vector<statistics::EndpointReading> readings;
  // At the usual interval, none would follow another this soon.
  ASSERT_TRUE(soon([&] {
    for (const auto& report : reports.take()) {
      for (const auto& reading : report.data().endpoints) readings.push_back(reading);
    }
    return readings.size() > 1 &&
           readings.back().nanoseconds - readings.end()[-2].nanoseconds < 500'000'000;
  }));
  EXPECT_EQ(readings.back().samples, 1U);
}

TEST_F(Top, ShowsAnotherVendorsTopicThroughItsReaders) {
  if (!network_is_isolated() || !program_exists("ddsperf"))
    GTEST_SKIP() << "it needs ddsperf, and a network namespace to keep it in";
  Process cyclone({"ddsperf", "-i", std::to_string(top_domain), "pub", "100Hz"});
  const Process spy(gannet("spy DDSPerfRDataKS --stats"));
  Process watcher(top("--json DDSPerfRDataKS"));
  ASSERT_TRUE(soon([&] {
    return comes_to_show(watcher, "/topics/0/rate") && number_at(shown, "/topics/0/rate") > 0;
  }));
  EXPECT_NE(json_at(shown, "/topics/0/writers/0/guid"), "(none)");
  EXPECT_EQ(json_at(shown, "/topics/0/writers/0/samples"), "(none)");
  EXPECT_TRUE(
      soon([&] { return comes_to_show(watcher, "/time") && contains(shown, R"("round_trip")"); }));
  EXPECT_TRUE(cyclone.running());
  EXPECT_EQ(cyclone.errors(), "");
}

TEST_F(Top, NeedsAPermissionLikeAnyTopic) {
  const Scratch scratch;
  const auto keys = [&](const std::string& line) {
    return run(command(GANNET_PROGRAM, "keys " + line), {.directory = scratch.path("")});
  };
  if (const Completed made = keys("init k"); contains(made.errors, "OpenSSL"))
    GTEST_SKIP() << made.errors;
  for (const char* grant : {"open --publish t --publish gannet/statistics", "shy --subscribe t",
                            "top --subscribe gannet/statistics"}) {
    ASSERT_EQ(keys(std::string("add k ") + grant).status, 0);
  }
  const auto join = [&](const std::string& name) {
    Config config = Config::from_environment();
    config.enclave = scratch.path("k/enclaves/" + name);
    return DomainParticipant(top_domain, config);
  };
  const auto as = [&](const std::string& name) {
    return ProcessOptions{{"GANNET_SECURITY=" + scratch.path("k/enclaves/" + name)}};
  };

  const Completed refused = run(top(), as("shy"));
  EXPECT_EQ(refused.status, 1);
  EXPECT_TRUE(contains(refused.errors, "a reader of 'gannet/statistics' is not permitted"));

  Process watcher(top(), as("top"));
  auto out = writer(join("open"), "t");
  auto in = reader(join("shy"), "t");
  match(out, in);
  out.write({7});
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/writers/0/samples", "1"));
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/readers/0/guid"));
  ASSERT_TRUE(comes_to_show(watcher, "/topics/0/writers/0/rate", "0.0"));
  EXPECT_EQ(json_at(shown, "/topics/0/readers/0/samples"), "(none)");
  EXPECT_TRUE(soon([&] { return in.read().length() == 1; }));
}

TEST_F(Top, DrawsATableOnATerminalAndEndsWhenTold) {
  const DomainParticipant watched(top_domain);
  auto out = writer(watched, "\x1b]0;title\x07");
  Process live(on_terminal(top("")));
  ASSERT_TRUE(live.wait_for_line("  w top_test"));
  EXPECT_TRUE(contains(live.output(), "\x1b[H"));
  EXPECT_TRUE(contains(live.output(), R"(\u001b]0;title\u0007)"));

  const Completed twice = run(top("--count 2"));
  EXPECT_EQ(twice.status, 0);
  EXPECT_NE(twice.output.find("Domain 84"), twice.output.rfind("Domain 84"));
  EXPECT_FALSE(contains(twice.output, "\x1b"));
  EXPECT_EQ(run(gannet("top --interval 0")).status, 2);
}

TEST_F(Top, ServesPrometheusOnLoopback) {
  const DomainParticipant watched(top_domain);
  auto out = writer(watched, "pose");
  out.write({});
  Process server(top("--prometheus 0"), {.merge_errors = true});
  const std::string url = server.wait_for_line("serving").value_or("");
  ASSERT_TRUE(contains(url, "http://127.0.0.1:"));
  const std::string port = std::to_string(std::stoi(url.substr(url.rfind(':') + 1)));
  const auto ask = [&](const std::string& request) {
    const char* script = R"(exec 3<>/dev/tcp/127.0.0.1/$0; printf '%s\r\n\r\n' "$1" >&3; cat <&3)";
    return run({"bash", "-c", script, port, request}).output;
  };
  EXPECT_TRUE(contains(ask("GET / HTTP/1.0"), " 404 "));
  EXPECT_TRUE(contains(ask("POST /metrics HTTP/1.0"), " 405 "));
  std::string page;
  ASSERT_TRUE(soon([&] { return contains(page = ask("GET /metrics HTTP/1.0"), "topic="); }));
  EXPECT_TRUE(contains(page, "Content-Type: text/plain; version=0.0.4"));
  EXPECT_TRUE(contains(page, "# TYPE gannet_samples_total counter\ngannet_samples_total{domain="));
  EXPECT_TRUE(contains(page, R"(process="top_test",topic="pose",kind="writer")"));

  const Completed taken = run(top("--prometheus :" + port));
  EXPECT_EQ(taken.status, 1);
  EXPECT_TRUE(contains(taken.errors, "Address already in use"));
  for (const std::string bad : {"localhost", "::1:80", "65536", "127.0.0.1:"})
    EXPECT_EQ(run(top("--prometheus " + bad)).status, 2) << bad;
  server.signal(SIGTERM);
  EXPECT_EQ(server.wait(), 0);
}

}  // namespace
}  // namespace gannet::testing
