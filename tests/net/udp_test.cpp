// What the kernel's back ends do about interfaces, routes, ports and refusals.
#include <gtest/gtest.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/utsname.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <set>
#include <thread>

#include "core/base/log.hpp"
#include "net/udp/sockets.hpp"
#include "tests/net/exchange.hpp"
#include "tests/support/hosts.hpp"

namespace gannet::net {
namespace {

using testing::Host;
using testing::Network;
using Locators = std::vector<core::Locator>;

std::unique_ptr<Transport> open_on(const Host& host, const TransportOptions& options = {}) {
  return host.run([&] { return open_transport(options); });
}

void announce(Transport& transport, const std::string& text, const Texts& peers = {}) {
  for (const auto& to : transport.announcement_locators(peers)) send_text(transport, to, text);
}

// Skips the duplicates that several interfaces bring.
bool hears(Transport& transport, const std::string& text) {
  for (;;) {
    const Texts got = collect(transport, 1, Channel::discovery);
    if (got.empty() || std::find(got.begin(), got.end(), text) != got.end()) return !got.empty();
  }
}

std::string chosen(const Transport& transport, const Texts& addresses) {
  Locators offered;
  for (const std::string& address : addresses) offered.push_back(at(address, 7411));
  const auto path = transport.best_path(offered);
  return path ? address_text(path->locator) + ' ' + std::to_string(path->max_datagram) : "none";
}

template <class Function>
std::string refusal_of(Function function) {
  try {
    function();
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Udp, BindsTheWellKnownPortsAndSkipsTakenOnes) {
  GANNET_REQUIRE_HOSTS();
  const Host host;
  const auto first = open_on(host, {.domain = 2});
  const Descriptor squatter = host.run([] { return open_socket(core::LocatorKind::udp_v4); });
  const SocketAddress address = to_socket_address(at("127.0.0.1", 7913));
  ASSERT_EQ(bind(squatter.get(), &address.any, address.size()), 0);
  const auto second = open_on(host, {.domain = 2, .interfaces = {"lo"}});
  EXPECT_EQ(first->backend(), Backend::socket);
  EXPECT_EQ(locator_of(*first, Channel::discovery), at("127.0.0.1", 7910));
  EXPECT_EQ(locator_of(*first), at("127.0.0.1", 7911));
  EXPECT_EQ(locator_of(*second), at("127.0.0.1", 7915));
}

// Sends a text from a borrowed buffer, if there is one, and says whether there was.
bool send_borrowed(Transport& from, const core::Locator& to, const std::string& text) {
  std::byte* const buffer = from.borrow_buffer();
  if (buffer == nullptr) return false;
  std::ranges::copy(bytes_of(text), buffer);
  send_text(from, to, {reinterpret_cast<const char*>(buffer), text.size()}, 1400);
  from.return_buffer(buffer);
  return true;
}

bool has_zero_copy(const Transport& transport) {
  utsname system{};
  uname(&system);
  return transport.backend() == Backend::io_uring && strverscmp(system.release, "6.2") >= 0;
}

TEST(Udp, ALargeSegmentBatchGoesFromItsBufferUntilTheKernelIsFoundToCopy) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  const auto sender = open_on(hosts[0], {.backend = Backend::io_uring});
  const auto receiver = open_on(hosts[1]);
  if (!has_zero_copy(*sender)) GTEST_SKIP() << "zero copy needs io_uring and Linux 6.2";
  ASSERT_TRUE(send_borrowed(*sender, locator_of(*receiver), pattern(2800)));
  EXPECT_EQ(collect(*receiver, 2), cut(pattern(2800), 1400));
  EXPECT_EQ(sender->statistics().zero_copy_sends, 0U);

  std::size_t batches = 0;
  for (; batches < 16 && send_borrowed(*sender, locator_of(*receiver), pattern(42'000 - batches));
       ++batches) {
    EXPECT_EQ(collect(*receiver, 30), cut(pattern(42'000 - batches), 1400));
  }
  EXPECT_GT(batches, 0U);
  EXPECT_LT(batches, 16U);
  EXPECT_EQ(sender->statistics().zero_copy_sends, batches);
}

TEST(Udp, ABufferIsLentAgainOnlyOnceTheDeviceHasDoneWithIt) {
  GANNET_REQUIRE_HOSTS();
  const Host host;
  try {
    host.shell(
        "ip link add sink up type ifb && ip address add 10.9.0.1/24 dev sink && "
        "tc qdisc add dev sink root tbf rate 1mbit burst 100kb limit 10mb && tc qdisc del dev sink "
        "root");
  } catch (const std::runtime_error& error) {
    GTEST_SKIP() << "no device that holds or drops packets: " << error.what();
  }
  const auto sender = open_on(host, {.backend = Backend::io_uring});
  if (!has_zero_copy(*sender)) GTEST_SKIP() << "zero copy needs io_uring and Linux 6.2";
  const core::Locator sink = at("10.9.0.2", 9);
  for (int batch = 0; batch < 200; ++batch)
    ASSERT_TRUE(send_borrowed(*sender, sink, pattern(42'000)));
  EXPECT_EQ(sender->statistics().zero_copy_sends, 200U);

  // The queue lets two segment batches pass, and holds the next for days.
  host.shell("tc qdisc add dev sink root tbf rate 8bit burst 100kb limit 10mb");
  for (int batch = 0; batch < 4; ++batch)
    ASSERT_TRUE(send_borrowed(*sender, sink, pattern(42'000)));
  const auto count_free = [&] {
    Inbox inbox;
    sender->poll(Channel::data, inbox);
    std::vector<std::byte*> buffers;
    while (std::byte* const buffer = sender->borrow_buffer()) buffers.push_back(buffer);
    for (std::byte* const buffer : buffers) sender->return_buffer(buffer);
    return buffers.size();
  };
  EXPECT_LT(count_free(), 16U);
  host.shell("tc qdisc del dev sink root");
  for (const auto end = patience_ends(); count_free() != 16;) {
    ASSERT_LT(std::chrono::steady_clock::now(), end);
  }
}

TEST(Udp, TwoHundredParticipantsShareAHostWithAndWithoutMulticast) {
  GANNET_REQUIRE_HOSTS();
  rlimit files{};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  if (setrlimit(RLIMIT_NOFILE, &files) != 0 || files.rlim_cur < 2500) {
    GTEST_SKIP() << "the limit of open files is too low";
  }
  for (const bool multicast : {true, false}) {
    const Host host;
    std::vector<std::unique_ptr<Transport>> all(200);
    std::set<core::Locator> locators;
    for (auto& transport : all) {
      transport = open_on(host, {.multicast = multicast});
      locators.insert(locator_of(*transport));
    }
    EXPECT_EQ(locators.size(), all.size());
    announce(*all.back(), "last");
    for (const auto& transport : all) ASSERT_TRUE(hears(*transport, "last"));
    EXPECT_TRUE(hears(
        *[&] {
          auto next_domain = open_on(host, {.domain = 1});
          announce(*next_domain, "its ports are free");
          return next_domain;
        }(),
        "its ports are free"));
  }
}

TEST(Udp, DiscoversOnALoopbackThatLacksTheMulticastFlag) {
  GANNET_REQUIRE_HOSTS();
  const Host host;
  host.shell("ip link set lo multicast off");
  for (const bool ipv6 : {false, true}) {
    const auto first = open_on(host, {.interfaces = {"lo"}, .ipv6 = ipv6});
    const auto second = open_on(host, {.ipv6 = ipv6});
    announce(*first, "first");
    announce(*second, "second");
    EXPECT_TRUE(hears(*first, "second"));
    EXPECT_TRUE(hears(*second, "first"));
    EXPECT_EQ(first->multicast_locators(Channel::discovery).empty(), ipv6);
    if (ipv6) continue;
    send_text(*first, first->multicast_locators(Channel::discovery).at(0), "group");
    EXPECT_TRUE(hears(*second, "group"));
  }
}

TEST(Udp, LoopbackKeepsAllTrafficOnTheHost) {
  GANNET_REQUIRE_HOSTS();
  Network hosts;
  const auto confined = open_on(hosts[0], {.interfaces = {"lo"}});
  const auto neighbour = open_on(hosts[0]);
  const auto remote = open_on(hosts[1]);
  EXPECT_EQ(chosen(*confined, {"10.1.0.2"}), "none");
  EXPECT_EQ(chosen(*confined, {"10.1.0.1"}), "127.0.0.1 65000");

  announce(*confined, "inside", {"10.1.0.2"});
  send_text(*confined, locator_of(*remote, Channel::discovery), "inside");
  EXPECT_TRUE(hears(*neighbour, "inside"));
  send_text(*neighbour, locator_of(*remote, Channel::discovery), "first from that host");
  EXPECT_EQ(collect(*remote, 1, Channel::discovery), Texts{"first from that host"});

  announce(*remote, "outside");
  send_text(*remote, at("10.1.0.1", locator_of(*confined, Channel::discovery).port), "outside");
  EXPECT_TRUE(hears(*neighbour, "outside"));
  announce(*neighbour, "inside");
  EXPECT_EQ(collect(*confined, 2, Channel::discovery), (Texts{"inside", "inside"}));
}

TEST(Udp, UsesSeveralInterfacesOrTheChosenOnes) {
  GANNET_REQUIRE_HOSTS();
  Host middle;
  Host left;
  Host right;
  link(middle, left, 1);
  link(middle, right, 2, {.mtu = 9000});
  for (const bool ipv6 : {false, true}) {
    const auto both = open_on(middle, {.ipv6 = ipv6});
    EXPECT_EQ(both->unicast_locators(Channel::data),
              (ipv6 ? Locators{at("fd00:1::1", 7411), at("fd00:2::1", 7411)}
                    : Locators{at("10.1.0.1", 7411), at("10.2.0.1", 7411)}));
    for (const Host* side : {&left, &right}) {
      const auto other = open_on(*side, {.ipv6 = ipv6});
      announce(*both, "middle");
      EXPECT_TRUE(hears(*other, "middle"));
      announce(*other, side->address());
      EXPECT_TRUE(hears(*both, side->address()));
      send_text(*other, other->best_path(both->unicast_locators(Channel::data))->locator,
                pattern(3000), 1200);
      EXPECT_EQ(collect(*both, 3), cut(pattern(3000), 1200));
    }
  }

  const auto all = open_on(middle);
  EXPECT_EQ(chosen(*all, {"10.9.0.1", "10.2.0.2"}), "10.2.0.2 8972") << "a neighbour comes first";
  EXPECT_EQ(chosen(*all, {"239.255.0.1", "10.9.0.1"}), "10.9.0.1 1472");
  EXPECT_EQ(chosen(*all, {"127.0.0.1", "10.2.0.1", "10.1.0.2"}), "10.1.0.2 1472");
  EXPECT_EQ(chosen(*all, {"10.2.0.1", "10.1.0.1"}), "10.2.0.1 65000");
  EXPECT_EQ(chosen(*all, {"239.255.0.1"}), "239.255.0.1 1472");
  EXPECT_EQ(chosen(*all, {"0.0.0.0", "fd00:1::2"}), "none");
  EXPECT_FALSE(all->best_path(Locators{at("10.1.0.2", 0), at("10.1.0.2", 70'000)}));
  EXPECT_EQ(chosen(*open_on(middle, {.ipv6 = true}), {"10.1.0.2", "fd00:1::2"}), "fd00:1::2 1452");
  for (const char* choice : {"eth1", "10.2.0.1"}) {
    const auto one = open_on(middle, {.interfaces = {choice}});
    EXPECT_EQ(one->unicast_locators(Channel::data), Locators{at("10.2.0.1", 7413)});
    EXPECT_EQ(chosen(*one, {"10.1.0.2"}), "none");
    EXPECT_EQ(chosen(*one, {"10.1.0.2", "10.2.0.2"}), "10.2.0.2 8972");
  }
}

TEST(Udp, FollowsInterfacesAndAddressesAsTheyComeAndGo) {
  GANNET_REQUIRE_HOSTS();
  Host host;
  Host other;
  const auto transport = open_on(host);
  const auto comes_to = [&](const std::string& address) {
    while (locator_of(*transport) != at(address, 7411)) {
      if (!readable(transport->change_descriptor())) return false;
      host.run([&] { return transport->follow_changes(); });
    }
    return true;
  };
  EXPECT_FALSE(host.run([&] { return transport->follow_changes(); }));
  link(host, other, 1);
  const auto peer = open_on(other, {.interfaces = {"eth0"}});
  const auto exchanges = [&](const std::string& text) {
    announce(*peer, text + " in");
    announce(*transport, text + " out");
    // Enough for a connected socket, which holds on to its source address.
    for (int count = 0; count < 70; ++count) send_text(*transport, locator_of(*peer), text);
    return hears(*transport, text + " in") && hears(*peer, text + " out") &&
           collect(*peer, 70) == Texts(70, text);
  };
  ASSERT_TRUE(comes_to("10.1.0.1"));
  EXPECT_TRUE(exchanges("new link"));

  host.shell("ip address flush dev eth0; ip address add 10.1.0.77/24 dev eth0");
  ASSERT_TRUE(comes_to("10.1.0.77"));
  EXPECT_TRUE(exchanges("new address"));

  host.shell("ip link set eth0 down");
  ASSERT_TRUE(comes_to("127.0.0.1"));
  EXPECT_EQ(chosen(*transport, {"10.1.0.2"}), "none");
  EXPECT_TRUE(send_text(*transport, locator_of(*peer), "lost"));
  host.shell("ip link set eth0 up");
  other.shell("until ip link show eth0 | grep -q 'state UP'; do sleep 0.01; done");
  ASSERT_TRUE(comes_to("10.1.0.77"));
  EXPECT_TRUE(exchanges("back again"));
}

TEST(Udp, NamesABadSetting) {
  const auto opening = [](const TransportOptions& options) {
    return refusal_of([&] { open_transport(options); });
  };
  EXPECT_EQ(opening({.domain = 233}), "domain 233 has no UDP ports: the highest is 232");
  EXPECT_TRUE(
      opening({.interfaces = {"lo", "eht0"}})
          .starts_with("no network interface has the name or address 'eht0'; this host has"));
  EXPECT_EQ(opening({.interfaces = {"::1"}}), "interface '::1' is not an IPv4 address");

  const auto transport = open_transport({.domain = 41, .interfaces = {"lo"}});
  for (const std::string peer : {"", ":7410", "127.0.0.1:", "127.0.0.1:0", "127.0.0.1:65536",
                                 "127.0.0.1:7x", "[::1", "::1", "127.0.1", "udp://localhost"}) {
    EXPECT_TRUE(refusal_of([&] {
                  transport->announcement_locators({&peer, 1});
                }).starts_with("peer '" + peer + "': "))
        << peer;
  }
}

TEST(Udp, AnnouncesToListedPeers) {
  GANNET_REQUIRE_HOSTS();
  Network hosts;
  const auto transport = open_on(hosts[0]);
  const Locators locators = transport->announcement_locators(
      Texts{"127.0.0.1:9000", "239.1.2.3", "10.1.0.2", "10.1.0.2"});
  ASSERT_EQ(locators.size(), 35U);
  EXPECT_EQ(locators[1], at("127.0.0.1", 9000));
  EXPECT_EQ(locators[2], at("239.1.2.3", 7400));
  EXPECT_EQ(locators[3], at("10.1.0.2", 7410));
  EXPECT_EQ(locators[34], at("10.1.0.2", 7472));
  EXPECT_EQ(open_on(hosts[0], {.ipv6 = true})->announcement_locators(Texts{"[fd00:1::2]:7"}).back(),
            at("fd00:1::2", 7));
}

TEST(Udp, WhatWaitsForAbsentPeersTakesNoRoomFromOthers) {
  GANNET_REQUIRE_HOSTS();
  for (const bool speculative : {false, true}) {
    Network hosts;
    const testing::Host::Visit visit(hosts[0]);
    const auto transport = open_transport({});
    const std::string text = pattern(1400);
    const core::Bytes part = bytes_of(text);
    bool had_room = true;
    for (int count = 0; count < 40'000 && had_room; ++count) {
      const auto host = static_cast<std::uint8_t>(100 + count % 101);
      const core::Datagram datagram{.destination = core::Locator::v4({10, 1, 0, host}, 7410),
                                    .parts = {&part, 1},
                                    .speculative = speculative};
      had_room = transport->send({&datagram, 1}) == 1;
    }
    EXPECT_EQ(had_room, speculative);
  }
}

TEST(Udp, FallsBackWhereASandboxRefusesIoUring) {
  std::string warning;
  set_log_handler([&](LogLevel, std::string_view message) { warning = message; });
  // The filter holds for this thread only.
  std::jthread([] {
    std::array<sock_filter, 4> filter{
        {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)),
         BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_io_uring_setup, 0, 1),
         BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EPERM),
         BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)}};
    const sock_fprog program{filter.size(), filter.data()};
    ASSERT_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
    ASSERT_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &program), 0);
    const auto transport =
        open_transport({.backend = Backend::io_uring, .domain = 41, .interfaces = {"lo"}});
    EXPECT_EQ(transport->backend(), Backend::socket);
    send_text(*transport, locator_of(*transport), "still");
    EXPECT_EQ(collect(*transport, 1), Texts{"still"});
  }).join();
  set_log_handler({});
  EXPECT_NE(warning.find("io_uring is refused"), std::string::npos) << warning;
}

TEST(Udp, IsInterruptedOnAHostWhoseLoopbackIsDown) {
  GANNET_REQUIRE_HOSTS();
  const Host host;
  host.shell("ip link set lo down");
  const auto transport = open_on(host);
  Inbox inbox;
  transport->interrupt();
  EXPECT_EQ(transport->wait(inbox, -1, core::never), 0U);
}

class KernelBackend : public ::testing::TestWithParam<Backend> {};

TEST_P(KernelBackend, MarksDatagramsWithTheirDscp) {
  GANNET_REQUIRE_HOSTS();
  Network hosts;
  hosts[1].shell(
      "nft 'add table inet t; add chain inet t c { type filter hook input priority 0; };"
      "add rule inet t c udp dport 7411 ip dscp != 46 drop;"
      "add rule inet t c udp dport 7411 ip6 dscp != 46 drop'");
  for (const bool ipv6 : {false, true}) {
    const auto sender = open_on(hosts[0], {.backend = GetParam(), .ipv6 = ipv6, .busy_poll = true});
    const auto receiver = open_on(hosts[1], {.ipv6 = ipv6});
    send_text(*sender, locator_of(*receiver), "plain");
    send_text(*sender, locator_of(*receiver), "marked", 3, 46);
    EXPECT_EQ(collect(*receiver, 2), (Texts{"mar", "ked"}));
  }
}

TEST_P(KernelBackend, PollsBusilyOnlyWhenAsked) {
  GANNET_REQUIRE_HOSTS();
  const Descriptor probe = open_socket(core::LocatorKind::udp_v4);
  const int usual = get_option(probe.get(), SOL_SOCKET, SO_BUSY_POLL);
  if (!set_option(probe.get(), SOL_SOCKET, SO_BUSY_POLL, usual + 1))
    GTEST_SKIP() << "this machine refuses busy polling";
  Network hosts;
  const auto plain = open_on(hosts[0], {.backend = GetParam()});
  const auto busy = open_on(hosts[1], {.backend = GetParam(), .busy_poll = true});
  EXPECT_EQ(get_option(plain->descriptor(Channel::data), SOL_SOCKET, SO_BUSY_POLL), usual);
  EXPECT_EQ(get_option(busy->descriptor(Channel::data), SOL_SOCKET, SO_BUSY_POLL), 50);
  send_text(*plain, locator_of(*busy), "heard");
  EXPECT_EQ(collect(*busy, 1), Texts{"heard"});
}

TEST_P(KernelBackend, CutsSegmentBatchesItselfWhenTheKernelRefusesThem) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2, {.mtu = 1300, .offloads = false});
  const auto sender = open_on(hosts[0], {.backend = GetParam()});
  const auto receiver = open_on(hosts[1], {.backend = GetParam()});
  for (const std::uint16_t size : {1200, 1472, 1472, 1200}) {
    ASSERT_TRUE(send_text(*sender, locator_of(*receiver), pattern(30'000), size));
    const Texts expected = cut(pattern(30'000), size);
    EXPECT_EQ(collect(*receiver, expected.size()), expected);
  }
  EXPECT_EQ(sender->statistics().send_failures, 0U);
}

TEST_P(KernelBackend, ASlowDestinationRefusesMoreAndDelaysOnlyItself) {
  GANNET_REQUIRE_HOSTS();
  Host host;
  Host slow;
  Host quick;
  link(host, slow, 1);
  link(host, quick, 2);
  host.shell("tc qdisc add dev eth0 root tbf rate 8kbit burst 4kb limit 64mb");
  const auto sender = open_on(host, {.backend = GetParam()});
  const auto stuck = open_on(slow);
  const auto receiver = open_on(quick);
  send_text(*sender, locator_of(*stuck), "resolves the neighbour");
  ASSERT_EQ(collect(*stuck, 1).size(), 1U);
  const std::string text = pattern(1400);
  const core::Locator destination = locator_of(*stuck);
  for (int sent = 0; send_text(*sender, destination, text); ++sent) ASSERT_LT(sent, 30'000);
  EXPECT_TRUE(send_text(*sender, locator_of(*receiver), "through"));
  EXPECT_EQ(collect(*receiver, 1), Texts{"through"});
}

INSTANTIATE_TEST_SUITE_P(Backends, KernelBackend,
                         ::testing::Values(Backend::socket, Backend::io_uring),
                         [](const auto& test) { return std::string(to_string(test.param)); });

}  // namespace
}  // namespace gannet::net
