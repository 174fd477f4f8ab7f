// What an endpoint or a participant has done, and how it reaches each match.
#pragma once

#include <cstdint>
#include <string>

namespace gannet {

// How samples reach a matched endpoint.
enum class Route { shared_memory, udp, dpdk };

// One match of a writer or reader.
struct Connection {
  std::uint64_t handle = 0;  // the matched endpoint's instance handle
  Route route = Route::udp;  // how its samples travel
  std::string reason;        // why not shared memory
};

// An endpoint of the same topic name that does not match.
struct Mismatch {
  std::uint64_t handle = 0;  // that endpoint's instance handle
  std::string reason;  // each policy with both values, the partitions, or the member and the rule
};

// Totals since the writer was made, and what it holds now.
struct WriterStatistics {
  std::uint64_t samples = 0;             // written
  std::uint64_t bytes = 0;               // of those, serialized
  std::uint64_t datagrams = 0;           // sent
  std::uint64_t repairs = 0;             // what was sent again
  std::uint64_t timeouts = 0;            // writes that gave up after max_blocking_time
  std::uint64_t dropped_malformed = 0;   // acknowledgments and returns that made no sense
  std::uint64_t history_samples = 0;     // that it holds now
  std::uint64_t instances = 0;           // that it holds now
  std::uint64_t pool_chunks_in_use = 0;  // buffers that hold a sample or are lent
  std::uint64_t pool_bytes = 0;          // the size to which its pool has grown
};

// Totals since the reader was made, and what it holds now.
struct ReaderStatistics {
  std::uint64_t samples = 0;             // that entered its cache
  std::uint64_t bytes = 0;               // of those, serialized
  std::uint64_t repair_requests = 0;     // sent to writers
  std::uint64_t lost = 0;                // never arrived, or discarded by the reader's type
  std::uint64_t dropped_duplicate = 0;   // what it had already
  std::uint64_t dropped_malformed = 0;   // what made no sense
  std::uint64_t dropped_over_limit = 0;  // what exceeded a limit of the Config
  std::uint64_t dropped_filtered = 0;    // by content, time, ownership or destination order
  std::uint64_t dropped_replaced = 0;    // by KEEP_LAST, before being taken
  std::uint64_t dropped_expired = 0;     // by LIFESPAN
  std::uint64_t copied = 0;  // out of shared memory, because the reader held half its quota
  std::uint64_t history_samples = 0;     // that it holds now
  std::uint64_t instances = 0;           // that it holds now
  std::uint64_t pool_chunks_in_use = 0;  // buffers that hold a sample or are lent
  std::uint64_t pool_bytes = 0;          // the size to which its pool has grown
  std::uint64_t rejected = 0;  // as SAMPLE_REJECTED counts; a reliable writer offers them again
};

// Totals since the participant was made.
struct ParticipantStatistics {
  std::uint64_t datagrams = 0;                // received
  std::uint64_t dropped_malformed = 0;        // what made no sense
  std::uint64_t dropped_over_limit = 0;       // what exceeded a limit of the Config
  std::uint64_t dropped_unauthenticated = 0;  // datagrams that security refused
  std::uint64_t dropped_by_kernel = 0;        // datagrams that a socket had no room for
  std::uint64_t send_failures = 0;            // datagrams that could not be sent
  std::string udp_backend;                    // the name of the one in use
};

}  // namespace gannet
