// Splits an RTPS message into the submessages that are addressed to endpoints (RTPS 8.3.4).
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "core/base/datagram.hpp"
#include "core/base/function_ref.hpp"
#include "core/base/guid.hpp"
#include "core/base/time.hpp"
#include "core/wire/vendor.hpp"

namespace gannet::core {

inline constexpr std::array<std::uint8_t, 2> own_version{2, 5};

// Unlike the array's own operator, this compiles to two comparisons and no call.
inline bool same_prefix(const GuidPrefix& one, const GuidPrefix& other) noexcept {
  return std::memcmp(one.data(), other.data(), one.size()) == 0;
}

enum class SubmessageKind : std::uint8_t {
  header_extension = 0x00,
  pad = 0x01,
  acknack = 0x06,
  heartbeat = 0x07,
  gap = 0x08,
  info_timestamp = 0x09,
  info_source = 0x0c,
  info_reply_ip4 = 0x0d,
  info_destination = 0x0e,
  info_reply = 0x0f,
  nack_fragment = 0x12,
  heartbeat_fragment = 0x13,
  data = 0x15,
  data_fragment = 0x16,
  further_nack = 0x89,  // these three are Gannet's own
  probe = 0x8a,
  returned_probe = 0x8b,
};

// An entity submessage, with the receiver's state at that point of its message. It is trivially
// copyable, so that it can be queued with a copy of `body`.
struct Submessage {
  Bytes body;  // all that follows the four-byte submessage header
  Timestamp timestamp = no_timestamp;
  GuidPrefix source{};
  EntityId reader = EntityId::unknown;
  EntityId writer = EntityId::unknown;
  VendorId vendor{};
  SubmessageKind kind = SubmessageKind::pad;
  std::uint8_t flags = 0;

  std::endian order() const noexcept {
    return (flags & 1) != 0 ? std::endian::little : std::endian::big;
  }
  bool to_writer() const noexcept {
    return kind == SubmessageKind::acknack || kind == SubmessageKind::nack_fragment ||
           kind == SubmessageKind::further_nack || kind == SubmessageKind::returned_probe;
  }
  bool is_probe() const noexcept { return kind >= SubmessageKind::probe; }
};

// Visits each valid entity submessage meant for the participant `local`. Returns false if the
// message is truncated or nonsensical; the submessages before the fault stand (8.3.4.1).
bool parse_message(Bytes message, const GuidPrefix& local,
                   FunctionRef<void(const Submessage&)> visit) noexcept;

}  // namespace gannet::core
