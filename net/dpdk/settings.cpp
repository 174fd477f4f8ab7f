#include "net/dpdk/settings.hpp"

#include <arpa/inet.h>

#include <charconv>
#include <sstream>
#include <stdexcept>

namespace gannet::net::dpdk {
namespace {

[[noreturn]] void reject_setting(const std::string& word, const std::string& cause) {
  throw std::invalid_argument("DPDK setting '" + word + "': " + cause);
}

std::uint16_t number_in(const std::string& word, const std::string& text, unsigned least,
                        unsigned most) {
  std::uint16_t value = 0;
  const char* end = text.data() + text.size();
  if (std::from_chars(text.data(), end, value).ptr != end || value < least || value > most) {
    reject_setting(word, "'" + text + "' is not a number from " + std::to_string(least) + " to " +
                             std::to_string(most));
  }
  return value;
}

Address address_in(const std::string& word, const std::string& text) {
  in_addr parsed{};
  if (inet_pton(AF_INET, text.c_str(), &parsed) != 1) {
    reject_setting(word, "'" + text + "' is not an IPv4 address");
  }
  return ntohl(parsed.s_addr);
}

// The device that the EAL's own arguments name first, so that it can be opened a second time.
std::string first_device_in(const std::vector<std::string>& arguments) {
  for (std::size_t at = 0; at < arguments.size(); ++at) {
    for (const std::string flag : {"--vdev", "--allow", "-a"}) {
      if (arguments[at] == flag && at + 1 < arguments.size()) return arguments[at + 1];
      if (arguments[at].starts_with(flag + '=')) return arguments[at].substr(flag.size() + 1);
    }
  }
  return {};
}

}  // namespace

Settings parse_settings(const std::string& text) {
  Settings settings;
  Addressing& addressing = settings.addressing;
  std::istringstream words(text);
  for (std::string word; words >> word;) {
    const std::string key = word.substr(0, word.find('=') + 1);
    const std::string value = word.substr(key.size());
    if (key == "address=") {
      const std::size_t slash = value.find('/');
      if (slash == std::string::npos) reject_setting(word, "add the prefix length, such as /24");
      addressing.address = address_in(word, value.substr(0, slash));
      addressing.netmask = ~Address{0} << (32 - number_in(word, value.substr(slash + 1), 8, 31));
    } else if (key == "gateway=") {
      addressing.gateway = address_in(word, value);
    } else if (key == "vlan=") {
      addressing.vlan = number_in(word, value, 1, 4094);
    } else if (key == "mtu=") {
      addressing.mtu = number_in(word, value, 576, 9000);
    } else if (key == "device=") {
      settings.device = value;
    } else if (!word.starts_with('-') && (settings.eal_arguments.empty() ||
                                          !settings.eal_arguments.back().starts_with('-'))) {
      reject_setting(word, "not address=, gateway=, vlan=, mtu=, device= or an EAL argument");
    } else {
      settings.eal_arguments.push_back(word);
    }
  }
  if (addressing.address == 0) {
    throw std::invalid_argument(
        "DPDK needs an IPv4 address of its own: add one such as address=192.168.1.10/24 to "
        "GANNET_DPDK");
  }
  if (addressing.gateway != 0 && !addressing.on_link(addressing.gateway)) {
    reject_setting("gateway=", "it is not in the subnet of address=");
  }
  if (settings.device.empty()) settings.device = first_device_in(settings.eal_arguments);
  return settings;
}

}  // namespace gannet::net::dpdk
