// `gannet rendezvous`, and what `gannet doctor` says of a peer that cannot be reached.
#include "tests/support/hosts.hpp"
#include "tests/tools/fixtures.hpp"

namespace gannet::testing {
namespace {

Process start_rendezvous(const Host& host, const std::string& admitted = "") {
  Process rendezvous =
      host.start(command(GANNET_PROGRAM, "rendezvous -p 7399"),
                 {.environment = {"GANNET_ADMIT=" + admitted}, .merge_errors = true});
  EXPECT_TRUE(rendezvous.wait_for_line("0 participant(s)"));
  return rendezvous;
}

ProcessOptions guest_of(const std::string& address, const std::string& public_address = "") {
  return {.environment = {"GANNET_MULTICAST=off", "GANNET_PEERS=" + address + ":7399",
                          "GANNET_PUBLIC_ADDRESS=" + public_address}};
}

// Two of the hosts have addresses that are neither private nor attached for the others. The third
// is known to them only by an address and ports that are mapped.
TEST(Rendezvous, IntroducesThoseWhomItAdmitsAlsoAfterARestart) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(3);
  std::size_t index = 0;
  for (const std::string address : {"192.0.2.1", "198.51.100.1", "10.9.0.1"}) {
    hosts[index++].shell("ip -4 address flush dev eth0; ip address add " + address +
                         "/24 dev eth0; ip route replace default dev eth0");
  }
  hosts[2].shell(
      "ip route add local 203.0.113.1 dev lo;"
      "nft 'add table ip ports; add chain ip ports arriving { type nat hook prerouting priority "
      "-100; };"
      " add chain ip ports leaving { type nat hook postrouting priority 100; };"
      " add rule ip ports arriving udp dport 9000 dnat to 10.9.0.1:7410;"
      " add rule ip ports arriving udp dport 9001 dnat to 10.9.0.1:7411;"
      " add rule ip ports leaving oifname eth0 snat to 203.0.113.1';"
      "nft 'add table ip wall; add chain ip wall arriving { type filter hook prerouting priority "
      "-200; };"
      " add rule ip wall arriving iifname eth0 ip daddr 10.9.0.1 drop'");
  const Scratch scratch;
  Process rendezvous = start_rendezvous(hosts[0]);
  Process spy =
      hosts[1].start(command(GANNET_PROGRAM, "spy ping --count 1"), guest_of("192.0.2.1"));
  ASSERT_TRUE(rendezvous.wait_for_line("refused 198.51.100.1"));
  rendezvous.kill();

  rendezvous = start_rendezvous(hosts[0], "198.51.100.0/24,203.0.113.0/24");
  Process publisher = hosts[2].start(
      command(GANNET_PROGRAM, "pub ping --timeout 60 --idl",
              {scratch.write("Ping.idl", "struct Ping { long n; };"), R"({"n": 4711})"}),
      guest_of("192.0.2.1", "203.0.113.1:9000"));
  EXPECT_TRUE(spy.wait_for_line("4711")) << spy.errors() << publisher.errors();
  EXPECT_EQ(publisher.wait(), 0) << publisher.errors();
}

TEST(Rendezvous, IntroducesAnotherVendor) {
  GANNET_REQUIRE_HOSTS();
  if (!program_exists("ddsperf")) GTEST_SKIP() << "it needs ddsperf";
  Network hosts(3);
  const Process rendezvous = start_rendezvous(hosts[0]);
  const Process cyclone = hosts[1].start(
      {"ddsperf", "-D", "60", "pub", "100Hz"},
      {.environment = {"CYCLONEDDS_URI=<General><AllowMulticast>false</AllowMulticast></General>"
                       "<Discovery><Peers><Peer address='10.1.0.1:7399'/></Peers></Discovery>"}});
  Process spy =
      hosts[2].start(command(GANNET_PROGRAM, "spy DDSPerfRDataKS --count 3"), guest_of("10.1.0.1"));
  EXPECT_EQ(spy.wait(), 0) << spy.errors();
}

TEST(Rendezvous, SeveralRunAtOnceAndEachKeepsToItsLimit) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(4);
  Process full =
      hosts[0].start(command(GANNET_PROGRAM, "rendezvous -p 7399"),
                     {.environment = {"GANNET_MAX_PARTICIPANTS=1"}, .merge_errors = true});
  ASSERT_TRUE(full.wait_for_line("0 participant(s)"));
  const Process roomy = start_rendezvous(hosts[1]);
  const ProcessOptions guest = guest_of("10.1.0.1:7399,10.1.0.2");
  const Scratch scratch;
  Process spy = hosts[2].start(command(GANNET_PROGRAM, "spy ping --count 1"), guest);
  Process publisher = hosts[3].start(
      command(GANNET_PROGRAM, "pub ping --timeout 60 --idl",
              {scratch.write("Ping.idl", "struct Ping { long n; };"), R"({"n": 4711})"}),
      guest);
  EXPECT_TRUE(spy.wait_for_line("4711")) << spy.errors() << publisher.errors();
  EXPECT_TRUE(full.wait_for_line("GANNET_MAX_PARTICIPANTS"));
}

TEST(Doctor, NamesAPeerThatIsHeardButCannotBeReached) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(2);
  const Process peer =
      hosts[1].start(command(GANNET_PROGRAM, "ls --watch"), {.environment = {"GANNET_LEASE=1s"}});
  hosts[1].drop_packets(1);
  const Completed found =
      hosts[0].run([] { return run(command(GANNET_PROGRAM, "doctor --wait 4")); });
  EXPECT_EQ(found.status, 1);
  EXPECT_TRUE(contains(found.output, "is heard, but cannot be reached"));
  EXPECT_TRUE(contains(found.output, "10.1.0.2 port 7410"));
}

}  // namespace
}  // namespace gannet::testing
