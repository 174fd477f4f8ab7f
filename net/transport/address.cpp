#include "net/transport/address.hpp"

#include <arpa/inet.h>
#include <netdb.h>

#include <array>
#include <charconv>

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
    locator.zone = v6.sin6_scope_id;
  }
  return locator;
}

std::optional<Locator> parse_address(const std::string& text) {
  if (Locator v4{LocatorKind::udp_v4}; inet_pton(AF_INET, text.c_str(), &v4.address[12]) == 1) {
    return v4;
  }
  const addrinfo hints{.ai_flags = AI_NUMERICHOST, .ai_family = AF_INET6};
  addrinfo* found = nullptr;
  if (getaddrinfo(text.c_str(), nullptr, &hints, &found) != 0) return std::nullopt;
  const Locator v6 = to_locator(*found->ai_addr);
  freeaddrinfo(found);
  return v6;
}

std::optional<core::AddressRange> parse_range(const std::string& text) {
  const std::size_t slash = text.find('/');
  const std::optional<Locator> address = parse_address(text.substr(0, slash));
  if (!address) return std::nullopt;
  const unsigned most = address->kind == LocatorKind::udp_v4 ? 32 : 128;
  unsigned bits = most;
  if (slash != std::string::npos) {
    const char* const end = text.data() + text.size();
    const auto parsed = std::from_chars(text.data() + slash + 1, end, bits);
    if (parsed.ec != std::errc{} || parsed.ptr != end || bits > most) return std::nullopt;
  }
  return core::AddressRange{*address, bits};
}

std::string address_text(const Locator& locator) {
  std::array<char, NI_MAXHOST> text{};
  const SocketAddress address = to_socket_address(locator);
  getnameinfo(&address.any, address.size(), text.data(), text.size(), nullptr, 0, NI_NUMERICHOST);
  return text.data();
}

}  // namespace gannet::net
