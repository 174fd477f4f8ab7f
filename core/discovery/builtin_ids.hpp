// The built-in topics' endpoints (RTPS table 9.2, XTypes 7.6.2.3.4, DDS Security 7.4.7.1).
#pragma once

#include <cstdint>

#include "core/base/guid.hpp"
#include "core/wire/vendor.hpp"

namespace gannet::core {

struct BuiltinTopicIds {
  EntityId writer;
  EntityId reader;
  // The writer's bit in the BuiltinEndpointSet, or from bit 32 on in the further set. The reader's
  // is the next.
  std::uint64_t writer_bit;

  constexpr std::uint64_t reader_bit() const noexcept { return writer_bit << 1; }
  constexpr std::uint64_t both_bits() const noexcept { return writer_bit | reader_bit(); }
};

namespace builtin {

constexpr BuiltinTopicIds ids_of(std::uint32_t writer, std::uint32_t reader, int bit) noexcept {
  return {EntityId{writer}, EntityId{reader}, std::uint64_t{1} << bit};
}

inline constexpr BuiltinTopicIds participants = ids_of(0x100c2, 0x100c7, 0);
inline constexpr BuiltinTopicIds publications = ids_of(0x3c2, 0x3c7, 2);
inline constexpr BuiltinTopicIds subscriptions = ids_of(0x4c2, 0x4c7, 4);
inline constexpr BuiltinTopicIds messages = ids_of(0x200c2, 0x200c7, 10);
inline constexpr BuiltinTopicIds type_requests = ids_of(0x300c3, 0x300c4, 12);
inline constexpr BuiltinTopicIds type_replies = ids_of(0x301c3, 0x301c4, 14);
// Gannet's own, which has no bits.
inline constexpr BuiltinTopicIds topics{EntityId{0x8a0002c2}, EntityId{0x8a0002c7}, 0};

inline constexpr BuiltinTopicIds secure_publications = ids_of(0xff0003c2, 0xff0003c7, 16);
inline constexpr BuiltinTopicIds secure_subscriptions = ids_of(0xff0004c2, 0xff0004c7, 18);
inline constexpr BuiltinTopicIds secure_messages = ids_of(0xff0200c2, 0xff0200c7, 20);
inline constexpr BuiltinTopicIds handshakes = ids_of(0x201c3, 0x201c4, 22);
inline constexpr BuiltinTopicIds key_exchange = ids_of(0xff0202c3, 0xff0202c4, 24);
inline constexpr BuiltinTopicIds secure_participants = ids_of(0xff0101c2, 0xff0101c7, 26);
inline constexpr BuiltinTopicIds secure_type_requests = ids_of(0xff0300c3, 0xff0300c4, 32);
inline constexpr BuiltinTopicIds secure_type_replies = ids_of(0xff0301c3, 0xff0301c4, 34);
inline constexpr BuiltinTopicIds secure_topics{EntityId{0xff8a02c2}, EntityId{0xff8a02c7}, 0};

// Only authenticated participants use these.
constexpr bool is_secure(EntityId entity) noexcept {
  return is_builtin(entity) && static_cast<std::uint32_t>(entity) >> 24 == 0xff;
}

}  // namespace builtin
}  // namespace gannet::core
