// Gannet's own pair of submessages, which measure a path (RTPS 9.4.5.1.1 leaves their ids to
// vendors). A writer sends a probe among its data, and the reader's participant sends it back.
#pragma once

#include <cstdint>

#include "core/wire/framing.hpp"

namespace gannet::core {

// Bytes are those on the wire, and count from the two participants' first match.
struct Probe {
  Instant sent{};
  std::int64_t bytes_sent = 0;
  std::int64_t rate = 0;  // in bytes a second, at which the sender was pacing
  std::int64_t burst =
      0;                  // the bytes just ahead of it. With none, the sender has let its own drain
  Duration burst_time{};  // that it took to send those
  bool limited = false;   // a writer has waited for that rate since the last probe

  bool returned = false;  // only then the rest is set
  Instant arrival{};      // by the receiver's clock
  Duration held{};        // from then until it was sent back
  std::int64_t bytes_received = 0;

  friend bool operator==(const Probe&, const Probe&) = default;
};

bool decode(const Submessage& submessage, Probe& probe) noexcept;
constexpr std::size_t encoded_size(const Probe& probe) noexcept { return probe.returned ? 76 : 52; }
void encode(ByteCursor out, EntityPair entities, const Probe& probe) noexcept;

}  // namespace gannet::core
