// The DPDK back end's own IP stack, with the kernel's as the judge.
#include <dlfcn.h>
#include <gtest/gtest.h>
#include <linux/if_packet.h>
#include <net/ethernet.h>
#include <net/if.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <random>
#include <thread>

#include "core/base/descriptor.hpp"
#include "tests/net/dpdk_settings.hpp"
#include "tests/net/exchange.hpp"

namespace gannet::net {
namespace {

using namespace std::string_literals;

std::string big_endian(std::size_t value) {
  return {static_cast<char>(value >> 8), static_cast<char>(value)};
}

std::string with_checksum(std::string bytes, std::size_t place) {
  std::size_t sum = 0;
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    sum += static_cast<unsigned char>(bytes[at]) << (at % 2 == 0 ? 8 : 0);
  }
  return bytes.replace(place, 2, big_endian(0xffff - sum % 0xffff));
}

// From 10.1.0.2 to 10.1.0.101, in a broadcast frame.
std::string ip_frame(const std::string& payload, std::size_t identification = 0,
                     std::size_t offset = 0, bool more = false) {
  const std::string header =
      "\x45\0"s + big_endian(20 + payload.size()) + big_endian(identification) +
      big_endian(offset / 8 | (more ? 0x2000 : 0)) + "\x40\x11\0\0\x0a\x01\0\x02\x0a\x01\0\x65"s;
  return "\xff\xff\xff\xff\xff\xff\x02\0\0\0\0\x01\x08\0"s + with_checksum(header, 10) + payload;
}

std::string udp_datagram(const std::string& payload, std::size_t checksum = 0) {
  return big_endian(9) + big_endian(7411) + big_endian(8 + payload.size()) + big_endian(checksum) +
         payload;
}

std::string failure_of(const std::string& settings) {
  try {
    open_transport({.backend = Backend::dpdk, .dpdk = settings});
  } catch (const std::exception& error) {
    return error.what();
  }
  return "opened";
}

class Dpdk : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!dpdk_refusal().empty()) GTEST_SKIP() << dpdk_refusal();
    hosts.emplace(2, testing::LinkOptions{.offloads = false});
  }

  std::unique_ptr<Transport> open_dpdk(const std::string& more = {}, std::size_t host = 0,
                                       const std::string& driver = "net_af_packet") {
    const std::string settings = dpdk_settings(driver + std::to_string(host) + ",iface=eth0",
                                               "10.1.0." + std::to_string(101 + host));
    return (*hosts)[host].run(
        [&] { return open_transport({.backend = Backend::dpdk, .dpdk = settings + more}); });
  }

  static std::unique_ptr<Transport> open_kernel(const testing::Host& host) {
    return host.run([] { return open_transport({.backend = Backend::io_uring}); });
  }

  static Descriptor raw_socket(const testing::Host& host, int family, int protocol) {
    return host.run([&] { return Descriptor(socket(family, SOCK_RAW, protocol), "raw"); });
  }

  // As 10.1.0.101, with the kernel of `host` as 10.1.0.2 on the other side of its tap0.
  static std::unique_ptr<Transport> open_tap(const testing::Host& host) {
    auto dpdk = host.run([] {
      return open_transport(
          {.backend = Backend::dpdk, .dpdk = dpdk_settings("net_tap0,iface=tap0", "10.1.0.101")});
    });
    host.shell(
        "ip address add 10.1.0.2/24 dev tap0; ip link set tap0 up\n"
        "until ip link show tap0 | grep -Eq 'state (UP|UNKNOWN)'; do sleep 0.01; done");
    return dpdk;
  }

  // Both ways: whole, in IP fragments up to `largest`, as a segment batch, and by multicast.
  static void expect_exchange(Transport& dpdk, Transport& kernel, std::size_t largest,
                              bool multicast = true) {
    for (const auto& [from, to] : {std::pair{&dpdk, &kernel}, std::pair{&kernel, &dpdk}}) {
      for (const std::size_t size : std::initializer_list<std::size_t>{1, 1472, 1473, largest}) {
        send_text(*from, locator_of(*to), pattern(size));
        ASSERT_EQ(collect(*to, 1), Texts{pattern(size)});
      }
      send_text(*from, locator_of(*to), pattern(9001), 1472);
      EXPECT_EQ(collect(*to, 7), cut(pattern(9001), 1472));
    }
    if (!multicast) return;
    send_text(dpdk, kernel.multicast_locators(Channel::discovery).at(0), pattern(1600));
    EXPECT_EQ(collect(kernel, 1, Channel::discovery), Texts{pattern(1600)});
    EXPECT_EQ(collect(dpdk, 1, Channel::discovery), Texts{pattern(1600)});
    send_text(kernel, dpdk.multicast_locators(Channel::discovery).at(0), pattern(1700));
    EXPECT_EQ(collect(dpdk, 1, Channel::discovery), Texts{pattern(1700)});
  }

  // This driver has the kernel join IP fragments, and then cuts the packet to one frame's size.
  static constexpr std::size_t largest_on_af_packet = 1900;

  std::optional<testing::Network> hosts;
};

TEST_F(Dpdk, ExchangesWithTheKernelOverAfPacket) {
  expect_exchange(*open_dpdk(), *open_kernel((*hosts)[1]), largest_on_af_packet);
}

TEST_F(Dpdk, ExchangesWithTheKernelOverAfXdp) {
  if (const std::string refusal = af_xdp_refusal(); !refusal.empty()) GTEST_SKIP() << refusal;
  const auto dpdk = open_dpdk({}, 0, "net_af_xdp");
  expect_exchange(*dpdk, *open_kernel((*hosts)[1]), 65'000);
}

// This driver offers the offloads, and does them as a NIC would.
TEST_F(Dpdk, OffloadsChecksumsToADeviceThatCan) {
  if (access("/dev/net/tun", W_OK) != 0) GTEST_SKIP() << "this machine has no /dev/net/tun";
  const testing::Host host;
  const auto dpdk = open_tap(host);
  expect_exchange(*dpdk, *open_kernel(host), 65'000);
}

TEST_F(Dpdk, ExchangesBetweenVirtioAndVhost) {
  const std::string path = ::testing::TempDir() + "gannet-vhost-" + std::to_string(getpid());
  const auto open = [](const std::string& device, const std::string& address) {
    return open_transport({.backend = Backend::dpdk, .dpdk = dpdk_settings(device, address)});
  };
  const auto vhost = open("net_vhost0,iface=" + path, "10.1.0.101");
  const auto virtio = open("net_virtio_user0,path=" + path, "10.1.0.102");
  expect_exchange(*virtio, *vhost, 9000, false);
}

TEST_F(Dpdk, ReachesAnotherSubnetOnlyThroughAGateway) {
  testing::Host far;
  link((*hosts)[1], far, 2, {.offloads = false});
  (*hosts)[1].shell("echo 1 >/proc/sys/net/ipv4/ip_forward");
  far.shell("ip route replace default via 10.2.0.1");
  const auto kernel = open_kernel(far);
  EXPECT_FALSE(open_dpdk()->best_path(kernel->unicast_locators(Channel::data)));
  const auto dpdk = open_dpdk("gateway=10.1.0.2");
  const std::vector offered{at("127.0.0.1", 1), at("10.2.0.2", 1), at("10.1.0.2", 1)};
  EXPECT_EQ(dpdk->best_path(offered), (core::Path{offered[2], 1472}));
  expect_exchange(*dpdk, *kernel, largest_on_af_packet, false);
}

TEST_F(Dpdk, KeepsToItsVlan) {
  const auto first = open_dpdk("vlan=7");
  const auto second = open_dpdk("vlan=7", 1);
  const auto untagged = open_kernel((*hosts)[1]);
  send_text(*untagged, first->multicast_locators(Channel::discovery).at(0), "untagged");
  send_text(*second, locator_of(*first, Channel::discovery), "tagged");
  EXPECT_EQ(collect(*first, 1, Channel::discovery), Texts{"tagged"});
}

TEST_F(Dpdk, AnswersAnEchoRequest) {
  const auto dpdk = open_dpdk();
  const Descriptor icmp = raw_socket((*hosts)[1], AF_INET, IPPROTO_ICMP);
  const std::string request = with_checksum("\x08\0\0\0\0\x07\0\x01odd"s, 2);
  const SocketAddress to = to_socket_address(at("10.1.0.101", 0));
  ASSERT_GT(sendto(icmp.get(), request.data(), request.size(), 0, &to.any, to.size()), 0);
  ASSERT_TRUE(readable(icmp.get()));
  std::string reply(100, '\0');
  reply.resize(recv(icmp.get(), reply.data(), reply.size(), 0));
  EXPECT_EQ(reply.substr(20), with_checksum("\0\0\0\0\0\x07\0\x01odd"s, 2));
}

TEST_F(Dpdk, ReportsItsGroupToASnoopingSwitchAndAgainWhenAsked) {
  const testing::Host& other = (*hosts)[1];
  other.shell(
      "ip link add name switch up type bridge mcast_snooping 1 mcast_query_interval 100\n"
      "ip link set eth0 master switch");
  const auto is_member = [&] {
    return other.shell("bridge mdb show").find("port eth0 grp 239.255.0.1") != std::string::npos;
  };
  const auto dpdk = open_dpdk();
  const core::Instant deadline = patience_ends();
  while (!is_member()) ASSERT_LT(std::chrono::steady_clock::now(), deadline);
  // Only a few reports come unasked, so most of these are answers.
  for (int round = 0; round < 8; ++round) {
    other.shell(
        "ip link set switch type bridge mcast_querier 0\n"
        "ip link set eth0 nomaster; ip link set eth0 master switch\n"
        "ip link set switch type bridge mcast_querier 1");
    while (!is_member()) ASSERT_LT(std::chrono::steady_clock::now(), deadline);
  }
}

TEST_F(Dpdk, JoinsFragmentsInAnyOrderAndDropsWhatIsMalformed) {
  if (access("/dev/net/tun", W_OK) != 0) GTEST_SKIP() << "this machine has no /dev/net/tun";
  const testing::Host host;
  const auto dpdk = open_tap(host);
  const Descriptor wire = raw_socket(host, AF_PACKET, 0);
  const sockaddr_ll out{
      .sll_family = AF_PACKET,
      .sll_ifindex = static_cast<int>(host.run([] { return if_nametoindex("tap0"); }))};
  const auto put = [&](const std::string& frame) {
    ASSERT_GT(sendto(wire.get(), frame.data(), frame.size(), 0,
                     reinterpret_cast<const sockaddr*>(&out), sizeof out),
              0);
  };
  const std::string whole = udp_datagram(pattern(40));
  const auto piece = [&](std::size_t identification, std::size_t start, std::size_t end) {
    put(ip_frame(whole.substr(start, end - start), identification, start, end < whole.size()));
  };

  const std::string good = ip_frame(udp_datagram("good"));
  for (std::size_t size = ETH_HLEN; size < good.size(); ++size) put(good.substr(0, size));
  for (std::size_t place = ETH_HLEN; place < ETH_HLEN + 20; ++place) {
    put(std::string(good).replace(place, 1, 1, static_cast<char>(good[place] ^ 4)));
  }
  put(ip_frame(udp_datagram("wrong checksum", 1)));
  put(ip_frame(udp_datagram("longer than its packet").substr(0, 12)));
  put(ip_frame(pattern(64), 1, 65'528));
  piece(2, 0, 24);  // overlapping, with a hole of the same size
  piece(2, 32, 48);
  piece(2, 16, 24);
  piece(3, 16, 48);
  piece(3, 8, 24);
  std::mt19937 random(1);
  for (std::size_t identification = 10; identification < 100; ++identification) {
    put(ip_frame(pattern(random() % 64), identification / 3, 8 + random() % 65'500,
                 random() % 2 == 0));
  }

  piece(4, 32, 48);
  piece(4, 0, 16);
  piece(4, 0, 16);
  piece(4, 16, 32);
  put(good + "padding");
  EXPECT_EQ(collect(*dpdk, 2), (Texts{pattern(40), "good"}));
}

// On one CPU, where the driver's thread is most likely to catch the spinner inside a queue.
void spin_while_memif_peers_come_and_go() {
  cpu_set_t cpus{};
  CPU_SET(sched_getcpu(), &cpus);
  sched_setaffinity(0, sizeof cpus, &cpus);
  // The driver takes two spellings of a socket's path for two sockets.
  const auto open = [](const std::string& device, const char* folder, const char* address) {
    const std::string socket = ",socket-abstract=no,socket=" + ::testing::TempDir() + folder +
                               "gannet-memif" + std::to_string(getpid());
    return open_transport(
        {.backend = Backend::dpdk, .dpdk = dpdk_settings(device + socket, address)});
  };
  const auto survivor = open("net_memif0,role=server", "", "10.1.0.1");
  const std::jthread spinner([&](const std::stop_token& stop) {
    for (Inbox inbox; !stop.stop_requested();) survivor->poll(Channel::discovery, inbox);
  });
  for (int round = 0; round < 20; ++round) {
    const auto peer = open("net_memif1,role=client", "./", "10.1.0.2");
    const std::string text = std::to_string(round);
    const core::Instant deadline = patience_ends();
    for (Inbox inbox; std::ranges::count(inbox.datagrams, text) == 0;) {
      ASSERT_LT(std::chrono::steady_clock::now(), deadline);
      send_text(*peer, locator_of(*survivor), text);  // lost until the link is up
      readable(survivor->descriptor(Channel::data), std::chrono::milliseconds{10});
      survivor->poll(Channel::data, inbox);
    }
  }
}

// In a process of its own, because the EAL places its threads when it starts.
TEST_F(Dpdk, SurvivesMemifPeersThatGo) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(
      {
        spin_while_memif_peers_come_and_go();
        _exit(HasFailure() ? 1 : 0);
      },
      ::testing::ExitedWithCode(0), "");
}

void exchange_on_the_applications_eal() {
  void* const library = dlopen("librte_eal.so", RTLD_NOW | RTLD_GLOBAL);
  ASSERT_NE(library, nullptr);
  const auto start = reinterpret_cast<int (*)(int, char**)>(dlsym(library, "rte_eal_init"));
  static Texts words{"application",    "--no-huge",
                     "-m256",          "--no-pci",
                     "--no-shconf",    "--lcores=0@" + std::to_string(sched_getcpu()),
                     "--no-telemetry", "--vdev=net_ring0"};
  std::vector<char*> arguments(words.size() + 1);
  std::ranges::transform(words, arguments.begin(), [](std::string& word) { return word.data(); });
  ASSERT_GE(start(static_cast<int>(words.size()), arguments.data()), 0);

  // No device is named, so this is the application's.
  const TransportOptions options{.backend = Backend::dpdk, .dpdk = "--no-pci address=10.1.0.1/24"};
  const auto first = open_transport(options);
  const auto second = open_transport(options);
  send_text(*first, locator_of(*second), "heard");
  EXPECT_EQ(collect(*second, 1), Texts{"heard"});
}

// In a process of its own, because the EAL starts only once.
TEST_F(Dpdk, UsesAnEalThatTheApplicationStarted) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(
      {
        exchange_on_the_applications_eal();
        _exit(HasFailure() ? 1 : 0);
      },
      ::testing::ExitedWithCode(0), "");
}

TEST_F(Dpdk, AdvisesOnABadSettingOrDevice) {
  const std::string fine = dpdk_settings("net_null0", "10.1.0.1");
  for (const auto& [settings, advice] : std::initializer_list<std::pair<std::string, std::string>>{
           {"--no-pci", "add one such as address="},
           {fine + "address=10.1.0.1", "add the prefix length"},
           {fine + "address=10.1.0/24", "'10.1.0' is not an IPv4 address"},
           {fine + "vlan=4095", "'4095' is not a number from 1 to 4094"},
           {fine + "gateway=10.2.0.1", "not in the subnet"},
           {"adress=10.1.0.1/24 " + fine, "'adress=10.1.0.1/24': not address="},
           {fine + "device=", "name a virtual device"},
           {fine + "device=net_no_such_driver0", "its driver (librte-net-*) is installed"},
           {fine + "device=net_af_packet0,iface=missing0", "check its arguments"}}) {
    EXPECT_NE(failure_of(settings).find(advice), std::string::npos) << failure_of(settings);
  }
}

// In a process of its own, because the EAL starts only once.
TEST_F(Dpdk, AdvisesOnMissingHugePages) {
  if (testing::run({"sh", "-c", "grep -qv '^0$' /sys/kernel/mm/hugepages/*/nr_hugepages"}).status ==
      0) {
    GTEST_SKIP() << "this machine has huge pages";
  }
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(
      {
        std::fputs(failure_of("--no-pci --no-shconf --vdev net_null0 address=10.1.0.1/24").c_str(),
                   stderr);
        _exit(0);
      },
      ::testing::ExitedWithCode(0), "it needs huge pages: reserve some");
}

}  // namespace
}  // namespace gannet::net
