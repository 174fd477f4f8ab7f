// What the engine knows of request and reply. The rest is in dds/calls.
//
// A request is named by its writer and sequence number, which its reply carries in line (DDS-RPC
// 7.6.2). ROS 2's layer over Cyclone DDS puts a header before the body instead, and marks the
// endpoints that do so in their USER_DATA.
#pragma once

#include <algorithm>
#include <bit>
#include <cstring>
#include <string_view>

#include "core/discovery/records.hpp"

namespace gannet::engine {

enum class ServiceSide : std::uint8_t { client, server };

struct CallHeader {
  std::uint64_t client = 0;
  std::int64_t sequence = 0;
};

// Converts between this host's byte order and that of a body, in either direction.
constexpr CallHeader in_order_of(xtypes::Encapsulation body, CallHeader header) noexcept {
  const bool little = (static_cast<unsigned>(body) & 1U) != 0;
  if (little == (std::endian::native == std::endian::little)) return header;
  return {
      __builtin_bswap64(header.client),
      static_cast<std::int64_t>(__builtin_bswap64(static_cast<std::uint64_t>(header.sequence)))};
}

// A reader moves a header into the change's extras, with its client as this GUID.
inline core::Guid guid_of_client(std::uint64_t client) noexcept {
  core::Guid guid;
  std::memcpy(guid.prefix.data(), &client, sizeof client);
  return guid;
}
inline std::uint64_t client_of_guid(const core::Guid& guid) noexcept {
  std::uint64_t client = 0;
  std::memcpy(&client, guid.prefix.data(), sizeof client);
  return client;
}

// What the two endpoints of a client or server that uses headers have in common. Empty for any
// other: a Gannet has the mark too, for such peers' sake, but names its partner as well.
inline std::string_view header_mark(const core::EndpointRecord& endpoint) noexcept {
  if (endpoint.related != core::Guid{}) return {};
  const core::Octets& bytes = endpoint.qos.user_data;
  std::string_view rest(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  while (!rest.empty()) {
    const std::string_view pair = rest.substr(0, rest.find(';'));
    if (pair.starts_with("clientid=") || pair.starts_with("serviceid=")) return pair;
    rest.remove_prefix(std::min(pair.size() + 1, rest.size()));
  }
  return {};
}

}  // namespace gannet::engine
