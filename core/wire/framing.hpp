// Writes what surrounds the entity submessages: the headers, and the submessages that only change
// the receiver's state (RTPS 9.4.4, 9.4.5).
#pragma once

#include "core/wire/bytes.hpp"
#include "core/wire/submessage.hpp"

namespace gannet::core {

inline constexpr std::array<char, 4> protocol_name{'R', 'T', 'P', 'S'};
inline constexpr std::size_t message_header_size = 20;
inline constexpr std::size_t submessage_header_size = 4;
inline constexpr std::size_t info_destination_size = 16;
inline constexpr std::size_t info_timestamp_size = 12;  // at most
inline constexpr std::uint8_t invalidate_flag = 0x02;

// Whom an entity submessage concerns. An unknown reader means all that match the writer.
struct EntityPair {
  EntityId reader = EntityId::unknown;
  EntityId writer = EntityId::unknown;
};

inline void put_message_header(ByteCursor& out, const GuidPrefix& source) noexcept {
  out.raw(protocol_name);
  out.raw(own_version);
  out.raw(own_vendor);
  out.raw(source);
}

// `size` includes this header.
inline void put_submessage_header(ByteCursor& out, SubmessageKind kind, unsigned flags,
                                  std::size_t size) noexcept {
  out.u8(static_cast<std::uint8_t>(kind));
  out.u8(static_cast<std::uint8_t>(flags | (out.order() == std::endian::little ? 1U : 0U)));
  out.u16(static_cast<std::uint16_t>(size - submessage_header_size));
}

inline void put_entities(ByteCursor& out, EntityPair entities) noexcept {
  out.entity(entities.reader);
  out.entity(entities.writer);
}

inline void put_info_destination(ByteCursor& out, const GuidPrefix& destination) noexcept {
  put_submessage_header(out, SubmessageKind::info_destination, 0, info_destination_size);
  out.raw(destination);
}

inline void put_info_timestamp(ByteCursor& out, Timestamp timestamp) noexcept {
  if (timestamp == no_timestamp) {
    put_submessage_header(out, SubmessageKind::info_timestamp, invalidate_flag,
                          submessage_header_size);
  } else {
    put_submessage_header(out, SubmessageKind::info_timestamp, 0, info_timestamp_size);
    out.timestamp(timestamp);
  }
}

// Fills `size` bytes, a positive multiple of four.
inline void put_pad(ByteCursor& out, std::size_t size) noexcept {
  put_submessage_header(out, SubmessageKind::pad, 0, size);
  out.zeros(size - submessage_header_size);
}

}  // namespace gannet::core
