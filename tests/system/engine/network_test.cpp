// The whole stack on links that lose packets, fail and carry rubbish.
#include <arpa/inet.h>
#include <gtest/gtest.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>

#include "tests/support/hosts.hpp"
#include "tests/support/isolation.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

Report make_report(std::uint64_t number, std::size_t largest) {
  Report report{.id = 1, .number = number, .text = std::to_string(number)};
  report.bytes.assign(number * 7919 % largest, static_cast<std::uint8_t>(number));
  if (!report.bytes.empty()) report.bytes.back() = 0xa5;
  return report;
}

void expect_whole_stream(double loss, std::uint64_t total, std::size_t largest,
                         UdpBackend backend) {
  Network hosts(2, {.offloads = false});
  hosts.drop_packets(loss);
  const Config config = config_for(TransportKind::automatic, backend);
  auto writing = hosts[0].run([&] { return Node<Report>(config); });
  auto reading = hosts[1].run([&] { return Node<Report>(config); });
  auto writer = writing.writer();
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 1, Route::udp));
  const std::jthread sender([&] {
    for (std::uint64_t number = 0; number < total; ++number) {
      ASSERT_EQ(writer.try_write(make_report(number, largest)), Error::none);
    }
  });
  Arrivals arrivals(reader);
  for (std::uint64_t number = 0; number < total;) {
    ASSERT_TRUE(arrivals.wait()) << "after " << number;
    for (const auto& sample : reader.take()) {
      ASSERT_TRUE(sample.data() == make_report(number++, largest)) << number;
    }
  }
  EXPECT_GT(hosts[1].dropped_packets(), 0U);
  EXPECT_GT(writer.statistics().repairs, 0U);
  hosts.drop_packets(0);
}

TEST(Network, AReliableStreamSurvivesTenPercentLoss) {
  GANNET_REQUIRE_HOSTS();
  for (const UdpBackend backend : {UdpBackend::io_uring, UdpBackend::socket}) {
    expect_whole_stream(0.1, 2000, 5000, backend);
  }
}

TEST(Network, ARemoteReaderThatStopsAnsweringDoesNotHoldUpALocalOne) {
  GANNET_REQUIRE_HOSTS();
  using namespace dds::core::policy;
  Network hosts(2);
  Config config = config_for(TransportKind::automatic);
  config.lease = std::chrono::hours(1);
  auto near = hosts[0].run([&] { return Node<Beat>(config); });
  auto far = hosts[1].run([&] { return Node<Beat>(config); });
  // A write that would have to wait fails.
  auto writer =
      near.writer(History::KeepLast(8), Reliability::Reliable(dds::core::Duration::zero()));
  auto local = near.reader();
  const auto remote = far.reader();
  ASSERT_TRUE(eventually([&] { return writer.connections().size() == 2; }));
  ASSERT_TRUE(connected(local, 1, Route::shared_memory) && connected(remote, 1, Route::udp));
  hosts.drop_packets(1);
  // Several times the remote reader's window.
  for (std::uint64_t number = 0; number < 20'000; ++number) {
    ASSERT_EQ(writer.try_write(make_beat(1, number)), Error::none);
    const auto taken = local.take();
    ASSERT_EQ(taken.length(), 1U) << number;
    ASSERT_EQ(taken[0].data().number, number);
  }
  EXPECT_EQ(writer.connections().size(), 2U);
  EXPECT_GT(hosts[1].dropped_packets(), 0U);
  hosts.drop_packets(0);
}

TEST(Network, LargeSamplesAndDiscoverySurviveThirtyPercentLoss) {
  GANNET_REQUIRE_HOSTS();
  expect_whole_stream(0.3, 2000, 100'000, UdpBackend::automatic);
}

void expect_beat_arrives(dds::pub::DataWriter<Beat>& writer, dds::sub::DataReader<Beat>& reader,
                         std::uint64_t number) {
  writer.write(make_beat(1, number));
  EXPECT_TRUE(eventually([&] {
    const auto samples = reader.take();
    return std::ranges::any_of(samples, [&](const auto& sample) {
      return sample.info().valid() && sample.data().number == number;
    });
  })) << number;
}

TEST(Network, DataResumesAfterAnOutageThatOneSideOrBothNoticed) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  Config config = Config::from_environment();
  config.lease = std::chrono::milliseconds(600);
  auto writing = hosts[0].run([&] { return Node<Beat>(config); });
  auto reading = hosts[1].run([&] { return Node<Beat>(config); });
  auto writer = writing.writer(dds::core::policy::Durability::TransientLocal());
  auto reader = reading.reader(dds::core::policy::Durability::TransientLocal());
  for (const std::uint64_t deaf : {1, 2, 3}) {
    ASSERT_TRUE(connected(writer, 1, Route::udp));
    ASSERT_TRUE(connected(reader, 1, Route::udp));
    hosts[0].drop_packets(static_cast<double>(deaf & 1));
    hosts[1].drop_packets(static_cast<double>(deaf >> 1));
    ASSERT_TRUE((deaf & 1) == 0 || connected(writer, 0, Route::udp));
    ASSERT_TRUE((deaf & 2) == 0 || connected(reader, 0, Route::udp));
    hosts.drop_packets(0);
    expect_beat_arrives(writer, reader, deaf);
  }
}

TEST(Network, ADurableWritersInstancesLiveAgainAfterAnOutage) {
  GANNET_REQUIRE_HOSTS();
  using namespace dds::core::policy;
  using dds::sub::status::InstanceState;
  Network hosts(2);
  Config config = Config::from_environment();
  config.lease = std::chrono::milliseconds(600);
  config.linger = {};
  for (const Durability& durability : {Durability::TransientLocal(), Durability::Transient()}) {
    auto writing = hosts[0].run([&] { return Node<Report>(config); });
    auto reading = hosts[1].run([&] { return Node<Report>(config); });
    auto writer = writing.writer(durability);
    auto reader = reading.reader(Durability::TransientLocal(), History::KeepLast(1));
    for (const std::uint64_t number : {1, 2}) writer.write(make_report(number, 10));
    const auto shows_newest = [&](const InstanceState& state) {
      return eventually([&] {
        const auto samples = reader.read();
        return !samples.empty() && samples[0].data().number == 2 &&
               samples[0].info().state().instance_state() == state;
      });
    };
    ASSERT_TRUE(shows_newest(InstanceState::alive()));
    hosts.drop_packets(1);
    ASSERT_TRUE(shows_newest(InstanceState::not_alive_no_writers()));
    hosts.drop_packets(0);
    EXPECT_TRUE(shows_newest(InstanceState::alive()));
  }
}

TEST(Network, AReaderThatGaveUpOnAWriterGetsNothingTwice) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  Config config = Config::from_environment();
  config.lease = std::chrono::minutes(10);
  auto reading = hosts[1].run([&] { return Node<Beat>(config); });
  config.lease = std::chrono::milliseconds(600);
  auto writing = hosts[0].run([&] { return Node<Beat>(config); });
  auto writer = writing.writer();
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 1, Route::udp));
  expect_beat_arrives(writer, reader, 1);
  hosts[0].drop_packets(1);
  expect_beat_arrives(writer, reader, 2);  // which stays unacknowledged
  hosts[1].drop_packets(1);
  ASSERT_TRUE(connected(reader, 0, Route::udp));
  hosts.drop_packets(0);
  expect_beat_arrives(writer, reader, 3);
  EXPECT_EQ(reader.statistics().samples, 3U);
}

TEST(Network, DataResumesWhenAnAddressChanges) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  auto writing = hosts[0].run([] { return Node<Beat>(); });
  auto reading = hosts[1].run([] { return Node<Beat>(); });
  auto writer = writing.writer();
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 1, Route::udp));
  expect_beat_arrives(writer, reader, 1);
  hosts[1].shell("ip -4 address flush dev eth0 && ip address add 10.1.0.77/16 dev eth0");
  expect_beat_arrives(writer, reader, 2);
}

TEST(Network, TransportPriorityIsTheDscpOfAWritersDatagrams) {
  GANNET_REQUIRE_HOSTS();
  using dds::core::policy::TransportPriority;
  Network hosts(2);
  auto writing = hosts[0].run([] { return Node<Beat>(); });
  auto reading = hosts[1].run([] { return Node<Beat>(); });
  auto writer = writing.writer(TransportPriority(10));
  auto reader = reading.reader();
  ASSERT_TRUE(connected(writer, 1, Route::udp));
  for (const int priority : {10, 46}) {
    writer.qos(writer.qos() << TransportPriority(priority));
    hosts[1].shell(
        "nft 'flush ruleset; add table ip t; add chain ip t c { type filter hook input priority 0; "
        "};"
        "add rule ip t c udp dport 7411 ip dscp != " +
        std::to_string(priority) + " drop'");
    expect_beat_arrives(writer, reader, priority);
  }
}

TEST(Network, SharedMemoryResumesAfterAStoppedPeersLeaseRanOut) {
  Node<Beat> node;
  auto reader = node.reader(dds::core::policy::History::KeepLast(1));
  Process peer({SYSTEM_PEER, "write"}, {.environment = {"GANNET_LEASE=500ms"}});
  ASSERT_TRUE(connected(reader, 1, Route::shared_memory));
  peer.signal(SIGSTOP);
  ASSERT_TRUE(connected(reader, 0, Route::shared_memory));
  const std::uint64_t before = reader.statistics().samples;
  peer.signal(SIGCONT);
  EXPECT_TRUE(connected(reader, 1, Route::shared_memory));
  EXPECT_TRUE(eventually([&] { return reader.statistics().samples > before + 2000; }));
}

TEST(Network, RubbishIsDroppedAndCounted) {
  if (!network_is_isolated()) GTEST_SKIP() << "needs the domain's first ports to itself";
  const Host host;
  const Host::Visit visit(host);
  Node<Beat> node(config_for(TransportKind::udp));
  auto reader = node.reader();
  auto writer = node.writer();

  using namespace std::string_literals;
  const std::string header = "RTPS\2\5\0\0abcdefghijkl"s;
  const std::array rubbish{"x"s, "not an RTPS message at all"s, header.substr(0, 19),
                           header + "\x15\5\xff\0cut short"s, header + "\7\1\4\0tiny"s};
  const int sender = socket(AF_INET, SOCK_DGRAM, 0);
  for (const std::uint16_t port : {7410, 7411}) {
    const sockaddr_in address{AF_INET, htons(port), {htonl(INADDR_LOOPBACK)}};
    for (const std::string& bytes : rubbish) {
      sendto(sender, bytes.data(), bytes.size(), 0, reinterpret_cast<const sockaddr*>(&address),
             sizeof address);
    }
  }
  close(sender);
  EXPECT_TRUE(eventually(
      [&] { return node.participant.statistics().dropped_malformed == 2 * rubbish.size(); }));
  expect_beat_arrives(writer, reader, 1);
}

}  // namespace
}  // namespace gannet::testing
