// Discovery's records, as the samples of the built-in topics hold them.
#pragma once

#include "core/discovery/records.hpp"
#include "dds/topic/BuiltinTopic.hpp"

namespace gannet::detail {

struct EndpointAnnouncement : core::EndpointRecord {};
struct ParticipantAnnouncement : core::ParticipantRecord {};

inline std::shared_ptr<const EndpointAnnouncement> announcement_of(core::EndpointRecord record) {
  return std::make_shared<EndpointAnnouncement>(EndpointAnnouncement{std::move(record)});
}

inline std::shared_ptr<const ParticipantAnnouncement> announcement_of(
    core::ParticipantRecord record) {
  return std::make_shared<ParticipantAnnouncement>(ParticipantAnnouncement{std::move(record)});
}

}  // namespace gannet::detail
