// The programs in a domain that has a secret.
#include <gtest/gtest.h>

#include "tests/support/hosts.hpp"
#include "tests/xtypes/idl/scratch.hpp"

namespace gannet::testing {
namespace {

class SecuredTools : public ::testing::Test {
 protected:
  SecuredTools() {
    scratch.write("secret", "a phrase that is long enough\n");
    scratch.write("Pose.idl", "struct Pose { double x; };");
  }

  const Scratch scratch;
  ProcessOptions options{.environment = {"GANNET_SECRET_FILE=secret"},
                         .directory = scratch.path("")};
};

TEST_F(SecuredTools, MeetThroughARendezvous) {
  GANNET_REQUIRE_HOSTS();
  Network hosts(3);
  const Process rendezvous = hosts[0].start({GANNET_PROGRAM, "rendezvous", "-p", "7399"}, options);
  options.environment.insert(
      options.environment.end(),
      {"GANNET_MULTICAST=off", "GANNET_PEERS=" + hosts[0].address() + ":7399"});
  Process spy = hosts[1].start({GANNET_PROGRAM, "spy", "pose", "--json", "--count", "1"}, options);
  const Process publisher = hosts[2].start(
      {GANNET_PROGRAM, "pub", "pose", R"({"x":2.5})", "--idl", "Pose.idl", "--timeout", "30"},
      options);
  EXPECT_TRUE(spy.wait_for_line(R"("x":2.5)"))
      << spy.errors() << publisher.errors() << rendezvous.errors();
}

TEST_F(SecuredTools, TheAgentOpensTheDomainOnlyIfItIsToldTo) {
  std::vector<std::string> agent{GANNET_AGENT, "udp4", "-p", "0", "--bind", "127.0.0.1"};
  const Completed refused = run(agent, options);
  EXPECT_EQ(refused.status, 1);
  EXPECT_NE(refused.errors.find("--anonymous-clients"), std::string::npos);
  agent.emplace_back("--anonymous-clients");
  EXPECT_TRUE(Process(agent, options).wait_for_line("Listening"));
}

}  // namespace
}  // namespace gannet::testing
