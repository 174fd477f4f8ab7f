// What an endpoint or a participant has done, and how it reaches each match.
#pragma once

#include <cstdint>
#include <string>

namespace gannet {

enum class Route { shared_memory, udp, dpdk };

struct Connection {
  std::uint64_t handle = 0;  // the matched endpoint's instance handle
  Route route = Route::udp;
  std::string reason;  // why not shared memory
};

// An endpoint of the same topic name that does not match.
struct Mismatch {
  std::uint64_t handle = 0;
  std::string reason;  // each policy with both values, the partitions, or the member and the rule
};

struct WriterStatistics {
  std::uint64_t samples = 0;
  std::uint64_t bytes = 0;
  std::uint64_t datagrams = 0;
  std::uint64_t repairs = 0;
  std::uint64_t timeouts = 0;
  std::uint64_t dropped_malformed = 0;  // acknowledgments and returns that made no sense
  std::uint64_t history_samples = 0;
  std::uint64_t instances = 0;
  std::uint64_t pool_chunks_in_use = 0;
  std::uint64_t pool_bytes = 0;
};

struct ReaderStatistics {
  std::uint64_t samples = 0;
  std::uint64_t bytes = 0;
  std::uint64_t repair_requests = 0;
  std::uint64_t lost = 0;
  std::uint64_t dropped_duplicate = 0;
  std::uint64_t dropped_malformed = 0;
  std::uint64_t dropped_over_limit = 0;
  std::uint64_t dropped_filtered = 0;  // by content, time, ownership or destination order
  std::uint64_t dropped_replaced = 0;  // by KEEP_LAST, before being taken
  std::uint64_t dropped_expired = 0;
  std::uint64_t copied = 0;  // out of shared memory, because the reader held half its quota
  std::uint64_t history_samples = 0;
  std::uint64_t instances = 0;
  std::uint64_t pool_chunks_in_use = 0;
  std::uint64_t pool_bytes = 0;
  std::uint64_t rejected = 0;  // as SAMPLE_REJECTED counts; a reliable writer offers them again
};

struct ParticipantStatistics {
  std::uint64_t datagrams = 0;
  std::uint64_t dropped_malformed = 0;
  std::uint64_t dropped_over_limit = 0;
  std::uint64_t dropped_unauthenticated = 0;
  std::uint64_t dropped_by_kernel = 0;
  std::uint64_t send_failures = 0;
  std::string udp_backend;
};

}  // namespace gannet
