// GANNET_TEST_SOAK_SECONDS makes the soak long, and GANNET_TEST_SEED varies it.
#include "tests/system/soak/soak.hpp"

#include <gtest/gtest.h>

#include "tests/net/dpdk_settings.hpp"

namespace gannet::testing {
namespace {

using namespace std::chrono_literals;

std::uint64_t knob(const char* name, std::uint64_t otherwise) {
  const char* const value = std::getenv(name);
  return value != nullptr ? std::stoull(value) : otherwise;
}

bool io_uring_works() {
  try {
    return net::open_transport({.backend = net::Backend::io_uring}) != nullptr;
  } catch (const std::system_error&) {
    return false;
  }
}

TEST(Soak, NothingIsLostAndNothingGrows) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(3, {.offloads = false});
  hosts[0].drop_packets(0.02);
  hosts[1].drop_packets(0.1);

  const std::chrono::milliseconds length =
      std::chrono::seconds(knob("GANNET_TEST_SOAK_SECONDS", 2));
  SoakPlan plan{.seed = knob("GANNET_TEST_SEED", 1)};
  plan.rounds = std::max<unsigned>(2, length / 3min);
  plan.round = length / plan.rounds;
  plan.longest_stay = std::min<std::chrono::milliseconds>(plan.round / 2, 6s);
  if (length >= 10s) plan.stop = length < 1min ? 6s : 12s;  // longer than a visitor's lease
  const std::string ring = io_uring_works() ? "GANNET_UDP=io_uring" : "GANNET_UDP=socket";
  plan.residents = {
      {&hosts[0], {ring}}, {&hosts[0], {"GANNET_UDP=socket"}}, {&hosts[1], {"GANNET_THREADS=off"}}};
  const std::string no_dpdk = net::dpdk_refusal();
  if (no_dpdk.empty()) {
    const std::string device = net::dpdk_settings("net_af_packet0,iface=eth0", "10.1.0.103");
    plan.residents.push_back({&hosts[2], {"GANNET_TRANSPORT=dpdk", "GANNET_DPDK=" + device}});
  }
  for (const Host* host : {&hosts[0], &hosts[1]}) {
    for (const char* setting : {ring.c_str(), "GANNET_UDP=socket", "GANNET_TRANSPORT=udp",
                                "GANNET_THREADS=off", "GANNET_MULTICAST_DATA=on"}) {
      plan.visitors.push_back({host, {setting}});
      // Each round ends by waiting out the leases of the killed.
      if (length < 1min) plan.visitors.back().environment.emplace_back("GANNET_LEASE=4s");
    }
  }

  const SoakResult result = soak(plan);

  EXPECT_GT(result.left, 0U);
  EXPECT_GT(result.killed, 0U);
  EXPECT_GT(hosts[1].dropped_packets(), 0U);
  const std::vector<Figures>& last = result.rounds.back();
  EXPECT_GT(last[0].repairs, 0U);
  EXPECT_EQ(last[0].shared_memory_writers, 2U);
  EXPECT_EQ(last[1].backend, "socket");
  std::printf("back ends:");
  for (const Figures& resident : last) std::printf(" %s", resident.backend.c_str());
  std::printf("; %zu packets dropped\n", hosts[0].dropped_packets() + hosts[1].dropped_packets());
  if (!io_uring_works()) GTEST_SKIP() << "passed, but this machine refuses io_uring";
  EXPECT_EQ(last[0].backend, "io_uring");
  if (!no_dpdk.empty()) GTEST_SKIP() << "passed, but without DPDK: " << no_dpdk;
}

struct Planted {
  const char* fault;
  bool in_resident;
  const char* complaint;
  std::chrono::milliseconds SoakPlan::* cut_short = nullptr;  // the wait that cannot end well
};

class SoakFinds : public ::testing::TestWithParam<Planted> {};

TEST_P(SoakFinds, APlantedFault) {
  SoakPlan plan{.residents = {{}}, .visitors = {{}}, .longest_stay = 1ms, .kills = false};
  (GetParam().in_resident ? plan.resident_fault : plan.visitor_fault) = GetParam().fault;
  if (GetParam().cut_short != nullptr) plan.*GetParam().cut_short = 300ms;
  try {
    soak(plan);
    ADD_FAILURE() << "the soak passed";
  } catch (const std::runtime_error& error) {
    EXPECT_PRED_FORMAT2(::testing::IsSubstring, GetParam().complaint, error.what());
  }
}

INSTANTIATE_TEST_SUITE_P(
    , SoakFinds,
    ::testing::Values(Planted{"skip", true, "lost samples"},
                      Planted{"uncounted", true, "but counted only"},
                      Planted{"repeat", true, "repeated a sample"},
                      Planted{"damage", true, "is damaged"},
                      Planted{"history", true, "never got all", &SoakPlan::time_to_arrive},
                      Planted{"tail", false, "never got all", &SoakPlan::time_to_arrive},
                      Planted{"descriptors", true, "descriptors and", &SoakPlan::time_to_close},
                      Planted{"memory", true, "grew its heap"}),
    [](const auto& tested) { return std::string(tested.param.fault); });

}  // namespace
}  // namespace gannet::testing
