// ROS 2's environment variables.
#include <map>

#include "tests/ros2/sums.hpp"
#include "tests/xtypes/idl/scratch.hpp"

namespace gannet::ros2 {
namespace {

using Variables = std::map<std::string, std::string>;
using Texts = std::vector<std::string>;

Settings settings_under(const Variables& variables) {
  for (const auto& [name, value] : variables) setenv(name.c_str(), value.c_str(), 1);
  const std::shared_ptr<void> restore(nullptr, [&](void*) {
    for (const auto& [name, value] : variables) unsetenv(name.c_str());
  });
  return Settings::from_environment();
}

std::string refusal_of(const Variables& variables) {
  try {
    settings_under(variables);
  } catch (const dds::core::InvalidArgumentError& error) {
    return error.what();
  }
  return "accepted";
}

TEST(Ros2Settings, FollowTheDomainTheRangeAndThePeers) {
  EXPECT_EQ(settings_under({{"ROS_DOMAIN_ID", " 42\r"}}).domain, 42U);
  const auto in_range = [](const char* range, const char* localhost_only = "") {
    return settings_under({{"ROS_AUTOMATIC_DISCOVERY_RANGE", range},
                           {"ROS_LOCALHOST_ONLY", localhost_only},
                           {"ROS_STATIC_PEERS", "10.1.0.2; base;"}})
        .config;
  };
  EXPECT_TRUE(in_range("").multicast);
  EXPECT_EQ(in_range("SUBNET").peers, (Texts{"10.1.0.2", "base"}));
  EXPECT_FALSE(in_range("localhost").multicast);
  EXPECT_EQ(in_range("LOCALHOST").peers.size(), 2U);
  EXPECT_EQ(in_range("SYSTEM_DEFAULT").peers, Texts{});
  for (const Config& alone : {in_range("OFF"), in_range("SUBNET", "1")}) {
    EXPECT_EQ(alone.interfaces, Texts{"lo"});
    EXPECT_EQ(alone.peers, Texts{});
  }
  EXPECT_NE(in_range("OFF").domain_tag, "");
}

TEST(Ros2Settings, ABadValueIsNamed) {
  for (const auto& [name, value] : Variables{{"ROS_DOMAIN_ID", "233"},
                                             {"ROS_AUTOMATIC_DISCOVERY_RANGE", "WORLD"},
                                             {"ROS_LOCALHOST_ONLY", "yes"},
                                             {"ROS_SECURITY_ENABLE", "1"},
                                             {"GANNET_WAIT", "never"}}) {
    EXPECT_TRUE(refusal_of({{name, value}}).starts_with(name)) << name;
  }
}

TEST(Ros2Settings, MissingKeysMeanNoSecurityOnlyIfThatIsAskedFor) {
  const testing::Scratch folder;
  folder.write("keys/enclaves/arm/cert.pem", "");
  Variables variables{{"ROS_SECURITY_ENABLE", "true"}};
  EXPECT_TRUE(refusal_of(variables).starts_with("ROS_SECURITY_KEYSTORE"));
  variables["ROS_SECURITY_KEYSTORE"] = folder.path("keys");
  EXPECT_NE(refusal_of(variables).find("has no cert.pem"), std::string::npos);
  variables["ROS_SECURITY_STRATEGY"] = "Permissive";
  EXPECT_EQ(settings_under(variables).config.enclave, "");
  variables["ROS_SECURITY_ENCLAVE_OVERRIDE"] = "/arm";
  EXPECT_EQ(settings_under(variables).config.enclave, folder.path("keys/enclaves/arm"));
  EXPECT_EQ(settings_under(variables).enclave, "/arm");
  variables["ROS_SECURITY_ENABLE"] = "false";
  EXPECT_EQ(settings_under(variables).config.enclave, "");
}

}  // namespace
}  // namespace gannet::ros2
