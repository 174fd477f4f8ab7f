// The TypeLookup service (XTypes 7.6.2.3) as functions over bytes. Discovery carries the bytes.
#pragma once

#include "xtypes/support/payload.hpp"
#include "xtypes/typeobject/type_registry.hpp"

namespace gannet::xtypes {

// The encapsulation of every request and reply made here. Their bodies are padded to four bytes.
inline constexpr Encapsulation type_lookup_encapsulation = Encapsulation::cdr2_little;
// No more identifiers than this are asked for, or answered, in one message.
inline constexpr std::size_t max_type_lookup_ids = 1024;

using GuidBytes = std::array<std::byte, 16>;

// A getTypes request from the request writer `writer`, as its sample `sequence_number`, to the
// participant `server`.
std::vector<std::byte> make_type_request(const GuidBytes& writer, std::int64_t sequence_number,
                                         const GuidBytes& server, std::span<const TypeId> ids);

// The reply of the participant `server` to getTypes or getTypeDependencies, from its local types.
// Nothing for a request that is malformed or addressed to another participant.
std::optional<std::vector<std::byte>> answer_type_request(const TypeRegistry& registry,
                                                          const GuidBytes& server,
                                                          const Payload& request);

// Keeps each TypeObject of a reply whose hash is right, whoever asked for it. True if any was new:
// types that were waiting are then worth resolving again.
bool absorb_type_reply(TypeRegistry& registry, const Payload& reply);

}  // namespace gannet::xtypes
