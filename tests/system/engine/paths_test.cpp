// Which way data takes between hosts, and who is let in.
#include <gtest/gtest.h>
#include <netinet/in.h>
#include <sched.h>
#include <unistd.h>

#include <mutex>

#include "tests/support/allocations.hpp"
#include "tests/support/hosts.hpp"
#include "tests/system/engine/probes.hpp"

namespace gannet::testing {
namespace {

using namespace std::chrono_literals;
using SteadyClock = std::chrono::steady_clock;

// A writer on one host and a reader on another.
struct HostPair {
  HostPair(const Host& from, const Config& from_config, const Host& to, const Config& to_config)
      : writing(from.run([&] { return Node<Beat>(from_config); })),
        reading(to.run([&] { return Node<Beat>(to_config); })) {}

  bool is_connected() const {
    return connected(writer, 1, Route::udp) && connected(reader, 1, Route::udp);
  }
  // In order and without a gap.
  bool carries(std::uint64_t count) {
    const std::uint64_t end = written + count;
    std::uint64_t next = written;
    while (written != end) writer.write(make_beat(1, written++));
    Arrivals arrivals(reader);
    while (next != end && arrivals.wait()) {
      for (const auto& sample : reader.take()) EXPECT_EQ(sample.data().number, next++);
    }
    return next == end;
  }

  Node<Beat> writing;
  Node<Beat> reading;
  dds::pub::DataWriter<Beat> writer = writing.writer();
  dds::sub::DataReader<Beat> reader = reading.reader();
  std::uint64_t written = 0;
};

class WarningLog {
 public:
  WarningLog() {
    set_log_handler([this](LogLevel, std::string_view message) {
      const std::scoped_lock lock(mutex_);
      text_ += message;
    });
  }
  ~WarningLog() { set_log_handler({}); }

  bool comes_to_have(const std::string& part) {
    return eventually([&] {
      const std::scoped_lock lock(mutex_);
      return text_.find(part) != std::string::npos;
    });
  }

 private:
  std::mutex mutex_;
  std::string text_;
};

void split_off(const Host& host, const std::string& interface) {
  host.shell(
      "nft 'add table inet split; flush table inet split;"
      " add chain inet split input { type filter hook input priority 0; };"
      " add rule inet split input iifname " +
      interface + " drop'");
}

TEST(Paths, DataGoesOnOverTheOtherLinkWhenOneSplits) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  link(hosts[0], hosts[1], 2);
  Config config;
  config.lease = 1h;  // so that it is not a new match that helps
  HostPair pair(hosts[0], config, hosts[1], config);
  ASSERT_TRUE(pair.is_connected());
  for (const char* const interface : {"eth0", "eth1", "eth0"}) {
    for (const std::size_t host : {0, 1}) split_off(hosts[host], interface);
    const SteadyClock::time_point start = SteadyClock::now();
    ASSERT_TRUE(pair.carries(300)) << interface;
    RecordProperty(interface, std::to_string((SteadyClock::now() - start) / 1ms) + " ms");
  }
}

TEST(Paths, SensorNetworksWithOneSubnetDoNotKeepHostsApart) {
  GANNET_REQUIRE_HOSTS();
  Host left;
  Host right;
  Host left_sensor;
  Host right_sensor;
  link(left, left_sensor, 7);
  link(right_sensor, right, 7);
  link(left, right, 1);
  HostPair pair(left, {}, right, {});
  EXPECT_TRUE(pair.is_connected() && pair.carries(10));
}

TEST(Paths, ALinkLocalPeerIsReachedOnItsOwnLink) {
  GANNET_REQUIRE_HOSTS();
  Host left;
  Host right;
  Host other;
  link(left, other, 2);
  link(right, other, 3);
  link(left, right, 1);
  const std::string strip = "ip -6 address flush scope global; ip address add fe80::";
  left.shell(strip + "1/64 dev eth1 nodad");
  right.shell(strip + "2/64 dev eth1 nodad");
  for (const bool multicast : {true, false}) {
    const Config plain{.multicast = multicast, .ipv6 = true};
    Config naming = plain;
    if (!multicast) naming.peers = {"fe80::2%eth1"};
    HostPair pair(left, naming, right, plain);
    EXPECT_TRUE(pair.is_connected() && pair.carries(10)) << multicast;
  }
}

TEST(Paths, AbsentPeersAndASilentNameServerDelayNobody) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  // Whichever name server the host has, its address now leads nowhere.
  hosts[0].shell(
      "nft 'add table inet names; add chain inet names input { type filter hook input priority 0; "
      "};"
      " add rule inet names input udp dport 53 drop'");
  Config naming{.peers = {"nobody.invalid"}, .multicast = false};
  for (int absent = 3; absent < 250; ++absent)
    naming.peers.push_back("10.1.0." + std::to_string(absent));
  naming.peers.emplace_back("10.1.0.2");
  HostPair pair(hosts[0], naming, hosts[1], {.multicast = false});
  EXPECT_TRUE(pair.is_connected() && pair.carries(1000));
}

TEST(Paths, ANamedPeerIsLookedUp) {
  GANNET_REQUIRE_HOSTS();
  const Host host;
  const int listener = host.run([] { return socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0); });
  const sockaddr_in address{.sin_family = AF_INET, .sin_port = htons(9000)};
  ASSERT_EQ(bind(listener, reinterpret_cast<const sockaddr*>(&address), sizeof address), 0);
  const auto naming = host.run([] { return Node<Beat>({.peers = {"localhost:9000"}}); });
  std::string start(4, ' ');
  EXPECT_TRUE(
      eventually([&] { return recv(listener, start.data(), start.size(), MSG_DONTWAIT) > 0; }));
  EXPECT_EQ(start, "RTPS");
  close(listener);
}

TEST(Paths, AChosenInterfaceConfinesWhatComesIn) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  link(hosts[0], hosts[1], 2);
  const auto confined = hosts[0].run([] { return Node<Beat>({.interfaces = {"eth1"}}); });
  const auto outside = hosts[1].run([] {
    return Node<Beat>({.interfaces = {"eth0"}, .peers = {"10.1.0.1"}, .multicast = false});
  });
  ASSERT_TRUE(eventually([&] { return confined.participant.statistics().dropped_by_kernel >= 2; }));
  EXPECT_TRUE(dds::domain::discovered_participants(confined.participant).empty());
  const auto inside = hosts[1].run([] { return Node<Beat>({.interfaces = {"eth1"}}); });
  EXPECT_TRUE(eventually(
      [&] { return !dds::domain::discovered_participants(confined.participant).empty(); }));
}

TEST(Paths, APublicAddressIsAdmittedOnlyIfNamedOrListed) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  const std::string move = "ip -4 address flush dev eth0; ip address add ";
  hosts[0].shell(move + "192.0.2.1/24 dev eth0; ip route replace default dev eth0");
  hosts[1].shell(move + "203.0.113.5/24 dev eth0; ip route replace default dev eth0");
  const Config stranger{.peers = {"192.0.2.1"}, .multicast = false};
  {
    WarningLog log;
    const HostPair pair(hosts[0], {.multicast = false}, hosts[1], stranger);
    ASSERT_TRUE(log.comes_to_have("refused 203.0.113.5"));
    EXPECT_TRUE(dds::domain::discovered_participants(pair.writing.participant).empty());
  }
  for (const Config& config :
       {Config{.peers = {"203.0.113.5"}}, Config{.admit = {"2001:db8::/32", "203.0.112.0/23"}}}) {
    HostPair pair(hosts[0], config, hosts[1], stranger);
    EXPECT_TRUE(pair.is_connected() && pair.carries(10));
  }
}

TEST(Paths, APolledRingCarriesAStreamAndTheGoodbye) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  Config polled{.uring_cpu = static_cast<unsigned>(sched_getcpu())};
  polled.lease = 1h;
  HostPair pair(hosts[0], polled, hosts[1], {});
  if (pair.writing.participant.statistics().udp_backend != "io_uring")
    GTEST_SKIP() << "io_uring is refused";
  EXPECT_TRUE(pair.is_connected() && pair.carries(20'000));
  pair.writing.participant.close();
  EXPECT_TRUE(connected(pair.reader, 0, Route::udp));
}

TEST(Paths, AStreamIsPackedWithDefaultQosAndItsTailIsSent) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  HostPair pair(hosts[0], {}, hosts[1], {});
  ASSERT_TRUE(pair.is_connected() && pair.carries(20'000));
  if (sanitized) GTEST_SKIP() << "under a sanitizer no writer writes back to back";
  EXPECT_LT(pair.writer.statistics().datagrams, 10'000U);
}

}  // namespace
}  // namespace gannet::testing
