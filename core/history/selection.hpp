// How samples are chosen from a reader's cache, and how they come out (DDS 2.2.2.5).
#pragma once

#include <cstddef>
#include <cstdint>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"
#include "xtypes/support/payload.hpp"

namespace gannet::core {

using InstanceHandle = std::uint64_t;  // 0 is nil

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

class PayloadFilter {
 public:
  virtual ~PayloadFilter() = default;
  virtual bool passes(const xtypes::Payload& payload) const noexcept = 0;
  // For a query with ORDER BY: negative if `left` comes first, positive if `right` does.
  virtual bool ordered() const noexcept { return false; }
  virtual int compare(const xtypes::Payload& /*left*/,
                      const xtypes::Payload& /*right*/) const noexcept {
    return 0;
  }
};

struct Selection {
  std::uint8_t sample_states = state::any;
  std::uint8_t view_states = state::any;
  std::uint8_t instance_states = state::any;
  bool take = false;
  bool decode = true;          // else only `payload` is set, for views
  bool next_instance = false;  // the instance with the least handle above `instance`
  InstanceHandle instance = 0;
  std::size_t max_samples = SIZE_MAX;
  const PayloadFilter* query = nullptr;

  // Whether it selects samples whatever they are.
  bool selects_any() const noexcept {
    return (sample_states & view_states & 3) == 3 && (instance_states & 7) == 7 && instance == 0 &&
           query == nullptr;
  }
  bool takes_any() const noexcept { return take && selects_any(); }
  bool takes_first() const noexcept { return takes_any() && max_samples != 0; }
};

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

struct CachedSample;
struct ChangeExtras;

struct Sample {
  const void* data = nullptr;  // if not `info.valid`, an object with the key members set
  xtypes::Payload payload;     // empty if not `info.valid`
  SampleInfo info;
  const ChangeExtras* extras = nullptr;
  CachedSample* held = nullptr;  // the cache's
};

}  // namespace gannet::core
