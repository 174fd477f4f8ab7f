// The helpers that other tests rely on: if they lied, those tests could not fail.
#include <gtest/gtest.h>

#include <csignal>
#include <cstdio>
#include <system_error>

#include "tests/support/hosts.hpp"
#include "tests/support/process.hpp"

namespace gannet::testing {
namespace {

TEST(Process, GivesLinesErrorsAndStatus) {
  Process child({"sh", "-c", "read word; echo $word $COLOUR; echo bad >&2; printf last; exit 3"},
                {.environment = {"COLOUR=blue"}});
  EXPECT_EQ(child.read_line(std::chrono::milliseconds{1}), std::nullopt);
  EXPECT_TRUE(child.write("deep\n"));
  EXPECT_EQ(child.read_line(), "deep blue");
  EXPECT_EQ(child.read_line(), "last");
  EXPECT_EQ(child.read_line(), std::nullopt);
  EXPECT_EQ(child.wait(), 3);
  EXPECT_EQ(child.errors(), "bad\n");
}

TEST(Process, EndsWithItsObject) {
  pid_t id = 0;
  {
    const Process child({"sleep", "600"});
    id = child.id();
  }
  EXPECT_EQ(::kill(id, 0), -1);
}

TEST(Process, ReportsASignalAMissingProgramAndAFunctionsResult) {
  Process child({"sleep", "600"});
  child.signal(SIGTERM);
  EXPECT_EQ(child.wait(), 128 + SIGTERM);
  EXPECT_THROW(Process({"gannet-no-such-program"}), std::system_error);
  Process copy = Process::fork([] { return std::puts("forked") < 0 ? 1 : 7; });
  EXPECT_EQ(copy.wait_for_line("fork"), "forked");
  EXPECT_EQ(copy.wait(), 7);
}

TEST(Hosts, AreJoinedAndDropWhatTheyAreTold) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(3, {.mtu = 1400, .offloads = false});
  EXPECT_NE(hosts[2].shell("ip link show eth0").find("mtu 1400"), std::string::npos);
  hosts[2].drop_packets(0.5);
  hosts[2].drop_packets(1);
  hosts[0].shell("bash -c 'echo >/dev/udp/" + hosts[2].address() + "/9'");
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (hosts[2].dropped_packets() == 0) ASSERT_LT(std::chrono::steady_clock::now(), deadline);
  EXPECT_EQ(hosts[2].dropped_packets(), 1U);
}

}  // namespace
}  // namespace gannet::testing
