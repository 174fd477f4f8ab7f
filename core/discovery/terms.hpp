// What a Gannet endpoint offers another vendor's, so that the same IDL on both sides matches with
// default options. docs/interoperability.md has the reasons.
#pragma once

#include <optional>

#include "core/discovery/records.hpp"
#include "xtypes/dynamic/translator.hpp"

namespace gannet::core {

Vendor vendor_of(const ParticipantRecord& participant) noexcept;
// The way in which a participant's vendor and version encode the disputed types.
xtypes::Dialect dialect_of(const ParticipantRecord& participant) noexcept;

// One side of a pair. Its type is null if that is not known.
struct Party {
  const EndpointRecord& record;
  const ParticipantRecord& owner;
  std::shared_ptr<const xtypes::Type> type;
};

// A Gannet's record, as a peer of that dialect gets it.
EndpointRecord as_announced_to(xtypes::Dialect dialect, EndpointRecord record,
                               const xtypes::Type* type);

// How `other` has the samples that it exchanges with `own`, which is a Gannet's.
xtypes::Encoding encoding_at(const Party& other, const Party& own);

// Whether the two match on these terms. Both tell of one that the other vendor alone will refuse.
std::optional<Refusal> check_policies(const Party& writer, const Party& reader);
std::optional<Refusal> check_types(const Party& writer, const Party& reader);

inline constexpr const char* unanswered_cause =
    "only one side has matched, since the other has never answered. Most likely the other refuses "
    "the type, or a policy that it reads differently; else it ignores this endpoint, or a firewall "
    "closes a data port";

}  // namespace gannet::core
