// What an agent can be told, and what it counts.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "dds/gannet/Config.hpp"
#include "xrce/wire/message.hpp"

namespace gannet::xrce {

// Beyond each, a client gets STATUS_ERR_RESOURCES.
struct AgentLimits {
  std::size_t clients = 1024;  // sessions at a time
  // DDS participants. Clients that ask for the same domain and settings share one.
  std::size_t participants = 16;
  // The rest are for each client.
  std::size_t objects = 1024;
  std::size_t sample_bytes = std::size_t{1} << 20;  // of one sample
  // Once for its streams, and once for the descriptions of its objects.
  std::size_t buffered_bytes = std::size_t{4} << 20;
  // Samples in the history of one writer or reader.
  std::int32_t history = 4096;
};

// How an agent treats its clients.
struct AgentOptions {
  // Each in DDS-XML (XRCE 9.3) or with Fast DDS's profiles. A file may refer to those before it.
  std::vector<std::string> reference_files;
  // Empty to admit every key.
  std::vector<ClientKey> allowed_keys;
  // After this much silence a client is probed, and then dropped. Zero for never.
  std::chrono::milliseconds client_timeout = std::chrono::minutes(10);
  // For clients that ask for domain 255.
  std::uint32_t default_domain = 0;
  // What they may use.
  AgentLimits limits;
  // The agent overrides `threads` and `linger`: it drives its participants and never waits.
  Config dds = Config::from_environment();
};

// Totals since the agent was made.
struct AgentStatistics {
  std::size_t clients = 0;              // that have a session now
  std::uint64_t samples_written = 0;    // from clients to DDS
  std::uint64_t samples_delivered = 0;  // from DDS to clients
  std::uint64_t samples_refused = 0;    // either way
  std::uint64_t messages_ignored = 0;   // malformed, or of no known session
};

}  // namespace gannet::xrce
