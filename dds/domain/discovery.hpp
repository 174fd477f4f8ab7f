// The other participants of the domain.
#pragma once

#include "dds/participant/ignore.hpp"
#include "dds/topic/BuiltinTopic.hpp"

namespace dds::domain {

core::InstanceHandleSeq discovered_participants(const DomainParticipant& participant);
topic::ParticipantBuiltinTopicData discovered_participant_data(const DomainParticipant& participant,
                                                               const core::InstanceHandle& handle);

}  // namespace dds::domain
