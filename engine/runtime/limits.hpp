// Turns the GANNET_MAX_ settings into the limits of each part.
#pragma once

#include <algorithm>

#include "common/config.hpp"
#include "core/discovery/discovery.hpp"
#include "core/reliability/reader_protocol.hpp"

namespace gannet::engine {

inline core::DiscoveryLimits discovery_limits(const Config& config) {
  const std::size_t bytes = config.max_discovery_bytes;
  return {.participants = config.max_participants,
          .endpoints = config.max_endpoints,
          .locators = config.max_locators,
          .types = config.max_types,
          .announcement_size = std::max(bytes / 256, core::DiscoveryLimits{}.announcement_size),
          .record_bytes = bytes,
          .buffered_bytes = std::max(bytes / 4, std::size_t{8} << 20)};
}

inline std::size_t pending_bytes(const Config& config) {
  if (config.max_pending_bytes != 0) return config.max_pending_bytes;
  return core::ReaderProtocolOptions{.max_sample_size = config.max_sample_size}.max_pending_bytes;
}

inline core::ReaderProtocolOptions reader_options(const core::Guid& reader, const Config& config,
                                                  core::LimitLog& log) {
  return {.guid = reader,
          .max_sample_size = config.max_sample_size,
          .max_pending_bytes = std::min(pending_bytes(config), config.max_reader_bytes / 4),
          .limit_log = &log};
}

// The size of a reader's pool from which it gives unused blocks back: what pending changes may
// take.
inline std::size_t reader_pool_budget(const Config& config) {
  return 2 * std::min(config.max_sample_size, core::ChunkPool::max_chunk_size) +
         pending_bytes(config);
}

// The refusals that no reader counts.
inline std::uint64_t refused_by_participant(const core::LimitLog& log) {
  using enum core::Limit;
  return log.count(inbox) + log.count(link_offers) + log.count(connections) + log.count(memory);
}

}  // namespace gannet::engine
