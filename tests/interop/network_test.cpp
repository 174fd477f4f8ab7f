// Whole participants on DPDK, and on a network that changes under them.
#include "tests/interop/peer.hpp"
#include "tests/net/dpdk_settings.hpp"

namespace gannet::interop {
namespace {

void match_both_ways(Peer& first, Peer& second) {
  first.send("writer w topic=there");
  first.send("reader r topic=back");
  second.send("writer w topic=back");
  second.send("reader r topic=there");
  for (Peer* peer : {&first, &second}) {
    peer->expect("w matched 1");
    peer->expect("r matched 1");
  }
}

void pass_both_ways(Peer& first, Peer& second, std::size_t size) {
  for (const auto& [from, to] : {std::pair{&first, &second}, std::pair{&second, &first}}) {
    const std::string written = from->write("w", 1, size);
    EXPECT_EQ(to->expect("r sample"), written);
  }
}

void exchange_over_dpdk(const std::string& driver, Vendor other) {
  testing::Network hosts(2, {.offloads = false});
  const std::string settings = net::dpdk_settings(driver + "0,iface=eth0", "10.1.0.101");
  // Without an address of its own, the kernel on that side can have no part in it.
  hosts[0].shell("ip address flush dev eth0");
  Peer dpdk(hosts[0], Vendor::gannet, 300s,
            {"GANNET_TRANSPORT=dpdk", "GANNET_DPDK=" + settings,
             std::string("LD_LIBRARY_PATH=") + GANNET_LIBRARIES});
  Peer kernel(hosts[1], other, 300s, {"GANNET_UDP=io_uring"});
  match_both_ways(dpdk, kernel);
  for (const std::size_t size : {1, 1400, 15'000, 70'000, 1 << 20}) {
    pass_both_ways(dpdk, kernel, size);
  }
}

TEST(Dpdk, ExchangesFragmentedSamplesWithGannetOnIoUring) {
  if (!net::dpdk_refusal().empty()) GTEST_SKIP() << net::dpdk_refusal();
  exchange_over_dpdk("net_af_packet", Vendor::gannet);
}

// Cyclone's datagrams come in IP fragments, which net_af_packet cannot receive.
TEST(Dpdk, ExchangesFragmentedSamplesWithCyclone) {
  if (!net::dpdk_refusal().empty()) GTEST_SKIP() << net::dpdk_refusal();
  if (const std::string refusal = net::af_xdp_refusal(); !refusal.empty()) GTEST_SKIP() << refusal;
  exchange_over_dpdk("net_af_xdp", Vendor::cyclone);
}

TEST(ChangingNetwork, DataFlowsOnceALinkAppearsAndAfterAnAddressChanges) {
  GANNET_REQUIRE_HOSTS();
  Host near;
  Host far;
  Peer first(near, Vendor::gannet);
  Peer second(far, Vendor::gannet);
  // Each has made its participant by the time that it answers.
  for (Peer* peer : {&first, &second}) {
    peer->send("writer early topic=early");
    peer->write("early", 1);
  }
  link(near, far, 1);
  match_both_ways(first, second);
  pass_both_ways(first, second, 5000);

  near.shell("ip address flush dev eth0; ip address add 10.1.0.77/24 dev eth0");
  pass_both_ways(first, second, 5000);
}

}  // namespace
}  // namespace gannet::interop
