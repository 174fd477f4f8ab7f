// A sample as a reader hands it out (DDS 2.2.2.5).
#pragma once

#include <cstdint>

#include "common/guid.hpp"
#include "common/time.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::detail {

// An entity's handle follows from its GUID, so every participant gives it the same one. The top
// bit keeps it apart from the handles of instances.
inline InstanceHandle handle_of(const Guid& guid) noexcept {
  return std::hash<Guid>{}(guid) | InstanceHandle{1} << 63;
}

// The standard's bits.
namespace state {
inline constexpr std::uint8_t read = 1, not_read = 2;
inline constexpr std::uint8_t is_new = 1, not_new = 2;
inline constexpr std::uint8_t alive = 1, disposed = 2, no_writers = 4;
inline constexpr std::uint8_t any = 0xff;
}  // namespace state

struct SampleInfo {
  Timestamp source_timestamp;
  InstanceHandle instance = 0;
  InstanceHandle publication = 0;
  SequenceNumber sequence = 0;
  std::int32_t disposed_generation = 0;
  std::int32_t no_writers_generation = 0;
  std::int32_t sample_rank = 0;
  std::int32_t generation_rank = 0;
  std::int32_t absolute_generation_rank = 0;
  std::uint8_t sample_state = 0;
  std::uint8_t view_state = 0;
  std::uint8_t instance_state = 0;
  bool valid = false;
};

// The in-line QoS that few changes carry. Zero means absent.
struct ChangeExtras {
  SequenceNumber coherent_set = 0;        // the set's first change (RTPS 8.7.6)
  SequenceNumber group_sequence = 0;      // the publisher's own count (8.7.5)
  SequenceNumber group_coherent_set = 0;  // the group sequence number that began the set
  std::uint32_t writer_group_digest = 0;
  Guid directed_to;      // 8.7.7
  Guid original_writer;  // 8.7.9
  SequenceNumber original_sequence = 0;
  Guid related_writer;  // with the next, the request that a reply answers (DDS-RPC)
  SequenceNumber related_sequence = 0;
};

struct Sample {
  const void* data = nullptr;  // if not `info.valid`, an object with the key members set
  xtypes::Payload payload;     // empty if not `info.valid`
  SampleInfo info;
  const ChangeExtras* extras = nullptr;
  void* held = nullptr;  // the cache's own record of it
};

}  // namespace gannet::detail
