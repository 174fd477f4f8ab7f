#include "net/transport/address.hpp"

#include <arpa/inet.h>

#include <array>

namespace gannet::net {

using core::Locator;
using core::LocatorKind;

Locator to_locator(const sockaddr& address) noexcept {
  Locator locator;
  if (address.sa_family == AF_INET) {
    const auto& v4 = reinterpret_cast<const sockaddr_in&>(address);
    locator = {LocatorKind::udp_v4, ntohs(v4.sin_port)};
    std::memcpy(&locator.address[12], &v4.sin_addr, 4);
  } else if (address.sa_family == AF_INET6) {
    const auto& v6 = reinterpret_cast<const sockaddr_in6&>(address);
    locator = {LocatorKind::udp_v6, ntohs(v6.sin6_port)};
    std::memcpy(locator.address.data(), &v6.sin6_addr, 16);
  }
  return locator;
}

std::optional<Locator> parse_address(const std::string& text) {
  if (Locator v4{LocatorKind::udp_v4}; inet_pton(AF_INET, text.c_str(), &v4.address[12]) == 1) {
    return v4;
  }
  if (Locator v6{LocatorKind::udp_v6}; inet_pton(AF_INET6, text.c_str(), &v6.address) == 1) {
    return v6;
  }
  return std::nullopt;
}

std::string address_text(const Locator& locator) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(address_family(locator.kind),
            &locator.address[locator.kind == LocatorKind::udp_v4 ? 12 : 0], text.data(),
            text.size());
  return text.data();
}

}  // namespace gannet::net
