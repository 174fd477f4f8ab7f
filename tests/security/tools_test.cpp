// The programs in a domain that has a secret, or certificates.
#include <gtest/gtest.h>

#include <algorithm>

#include "tests/support/hosts.hpp"
#include "tests/xtypes/idl/scratch.hpp"
#include "tools/keys/keystore.hpp"

namespace gannet::testing {
namespace {

class SecuredTools : public ::testing::Test {
 protected:
  SecuredTools() {
    scratch.write("secret", "a phrase that is long enough\n");
    scratch.write("Pose.idl", "struct Pose { double x; };");
    for (const char* name : {"keys", "others"}) {
      keys::Keystore::create(scratch.path(name));
      keys::Keystore(scratch.path(name)).add("arm", {.publish = {"pose"}, .subscribe = {"pose"}});
    }
  }

  ProcessOptions as(const std::string& enclave) const {
    return {.environment = {"GANNET_SECURITY=" + enclave}, .directory = options.directory};
  }

  // Runs it until one run says all of these, and returns that run or the last.
  static Completed run_until(const std::vector<std::string>& command, const ProcessOptions& how,
                             std::initializer_list<const char*> parts) {
    for (const auto end = std::chrono::steady_clock::now() + patience;;) {
      Completed done = run(command, how);
      const auto is_said = [&](const char* part) {
        return done.output.find(part) != std::string::npos;
      };
      if (std::ranges::all_of(parts, is_said)) return done;
      if (std::chrono::steady_clock::now() < end) continue;
      ADD_FAILURE() << done.output << done.errors;
      return done;
    }
  }

  const Scratch scratch;
  ProcessOptions options{.directory = scratch.path("")};
};

class EitherProtection : public SecuredTools, public ::testing::WithParamInterface<const char*> {
 protected:
  EitherProtection() { options.environment = {GetParam()}; }
};

INSTANTIATE_TEST_SUITE_P(SecuredTools, EitherProtection,
                         ::testing::Values("GANNET_SECRET_FILE=secret",
                                           "GANNET_SECURITY=keys/enclaves/arm"));

TEST_P(EitherProtection, MeetThroughARendezvous) {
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

TEST_P(EitherProtection, TheAgentOpensTheDomainOnlyIfItIsToldTo) {
  std::vector<std::string> agent{GANNET_AGENT, "udp4", "-p", "0", "--bind", "127.0.0.1"};
  const Completed refused = run(agent, options);
  EXPECT_EQ(refused.status, 1);
  EXPECT_NE(refused.errors.find("--anonymous-clients"), std::string::npos);
  agent.emplace_back("--anonymous-clients");
  EXPECT_TRUE(Process(agent, options).wait_for_line("Listening"));
}

TEST_P(EitherProtection, AKeeperServesASampleWhoseWriterHasGone) {
  const Process keeper({GANNET_PROGRAM, "keep", "pose", "--store", "store"}, options);
  const Completed published = run({GANNET_PROGRAM, "pub", "pose", R"({"x":2.5})", "--idl",
                                   "Pose.idl", "--durability", "persistent", "--timeout", "30"},
                                  options);
  ASSERT_EQ(published.status, 0) << published.errors << keeper.errors();
  Process spy({GANNET_PROGRAM, "spy", "pose", "--json", "--count", "1"}, options);
  ASSERT_TRUE(spy.wait_for_line(R"("x":2.5)")) << spy.errors() << keeper.errors();
  run_until({GANNET_PROGRAM, "ls"}, options, {"pose", "Pose"});
}

TEST_F(SecuredTools, ATopicThatIsNotGrantedIsRefusedByName) {
  const ProcessOptions arm = as("keys/enclaves/arm");
  const Completed published =
      run({GANNET_PROGRAM, "pub", "brake", R"({"x":1})", "--idl", "Pose.idl"}, arm);
  EXPECT_NE(published.status, 0);
  const Completed doctor = run({GANNET_PROGRAM, "doctor", "brake", "--wait", "0.1"}, arm);
  for (const std::string& text : {published.errors, doctor.output})
    EXPECT_NE(text.find("a writer of 'brake' is not permitted: "), std::string::npos) << text;
}

TEST_F(SecuredTools, DoctorNamesTheCertificateThatItRefuses) {
  keys::Keystore keystore(scratch.path("keys"));
  keystore.add("lost", {.subscribe = {"pose"}});
  std::filesystem::copy(keystore.folder_of("lost"), scratch.path("stolen"));
  keystore.revoke(std::array<std::string, 1>{"lost"});
  const Process revoked({GANNET_PROGRAM, "spy", "pose"}, as("stolen"));
  const Process foreign({GANNET_PROGRAM, "spy", "pose"}, as("others/enclaves/arm"));
  const Process plain({GANNET_PROGRAM, "spy", "pose"}, options);
  const Completed doctor = run_until({GANNET_PROGRAM, "doctor"}, as("keys/enclaves/arm"),
                                     {"it has no certificate", "CN=/arm", "CN=/lost", "revoked"});
  EXPECT_EQ(doctor.status, 1);
}

}  // namespace
}  // namespace gannet::testing
