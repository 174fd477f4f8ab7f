#include "ros2/Settings.hpp"

#include <strings.h>
#include <unistd.h>

#include <charconv>
#include <cstdlib>
#include <filesystem>
#include <sstream>

#include "dds/core/Exception.hpp"

namespace gannet::ros2 {
namespace {

using dds::core::InvalidArgumentError;

std::string unpadded(std::string text) {
  text.erase(text.find_last_not_of(" \t\r\n") + 1);
  return text.erase(0, text.find_first_not_of(" \t\r\n"));
}

// Empty if it is unset.
std::string variable(const char* name) {
  const char* const value = std::getenv(name);
  return unpadded(value != nullptr ? value : "");
}

[[noreturn]] void refuse_variable(const char* name, const std::string& expected) {
  throw InvalidArgumentError(name + (" is '" + variable(name)) + "', but must be " + expected);
}

// The word that the variable has, in any case, or the first if it is unset.
std::string_view one_of(const char* name, std::initializer_list<const char*> words) {
  const std::string value = variable(name);
  std::string expected;
  for (const char* word : words) {
    if (value.empty() || strcasecmp(value.c_str(), word) == 0) return word;
    expected.append(expected.empty() ? "one of " : ", ").append(word);
  }
  refuse_variable(name, expected);
}

std::uint32_t domain_from_environment() {
  const std::string text = variable("ROS_DOMAIN_ID");
  std::uint32_t domain = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), domain);
  if (!text.empty() && (error != std::errc{} || *end != '\0' || domain > 232)) {
    refuse_variable("ROS_DOMAIN_ID", "a domain from 0 to 232");
  }
  return domain;
}

void follow_discovery_variables(Config& config) {
  const std::string_view range =
      one_of("ROS_AUTOMATIC_DISCOVERY_RANGE", {"SUBNET", "LOCALHOST", "OFF", "SYSTEM_DEFAULT"});
  if (one_of("ROS_LOCALHOST_ONLY", {"0", "1"}) == "1" || range == "OFF") {
    config.interfaces = {"lo"};
    config.peers.clear();
    // As ROS 2 over Cyclone DDS has it: only this process has the tag.
    if (range == "OFF") config.domain_tag = "ros_discovery_off_" + std::to_string(getpid());
    return;
  }
  if (range == "SYSTEM_DEFAULT") return;
  if (range == "LOCALHOST") config.multicast = false;
  std::istringstream peers(variable("ROS_STATIC_PEERS"));
  for (std::string peer; std::getline(peers, peer, ';');) {
    if (peer = unpadded(peer); !peer.empty()) config.peers.push_back(peer);
  }
}

// ROS 2 runs in the clear if the keys are missing. Here that must be asked for.
void follow_security_variables(Settings& settings) {
  constexpr const char* enclave_variable = "ROS_SECURITY_ENCLAVE_OVERRIDE";
  if (one_of("ROS_SECURITY_ENABLE", {"false", "true"}) == "false") return;
  const bool enforced = one_of("ROS_SECURITY_STRATEGY", {"Enforce", "Permissive"}) == "Enforce";
  if (const std::string name = variable(enclave_variable); !name.empty()) {
    if (!name.starts_with('/') || name.find(';') != std::string::npos) {
      refuse_variable(enclave_variable, "a name such as /arm");
    }
    settings.enclave = name;
  }
  const std::string keystore = variable("ROS_SECURITY_KEYSTORE");
  const std::string folder = keystore + "/enclaves" + settings.enclave;
  // A folder that cannot be read is not missing: the participant will say what is wrong with it.
  std::error_code unreadable;
  if (!keystore.empty() &&
      (std::filesystem::exists(folder + "/cert.pem", unreadable) || unreadable)) {
    settings.config.enclave = folder;
  } else if (enforced && keystore.empty()) {
    refuse_variable("ROS_SECURITY_KEYSTORE",
                    "a keystore's folder, since ROS_SECURITY_ENABLE is true");
  } else if (enforced) {
    throw InvalidArgumentError("ROS_SECURITY_ENABLE is true, but " + folder +
                               " has no cert.pem: name an enclave in " + enclave_variable);
  }
}

}  // namespace

Settings Settings::from_environment() try {
  Settings settings{.domain = domain_from_environment(), .config = Config::from_environment()};
  follow_discovery_variables(settings.config);
  follow_security_variables(settings);
  return settings;
} catch (const std::invalid_argument& error) {
  throw InvalidArgumentError(error.what());
}

}  // namespace gannet::ros2
