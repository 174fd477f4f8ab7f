// The other participants of the domain.
#pragma once

#include "dds/domain/DomainParticipant.hpp"
#include "dds/topic/BuiltinTopic.hpp"

namespace dds::domain {

// Drops a participant, writer, reader or topic, for good. Throws InvalidArgumentError if the handle
// names none.
void ignore(const DomainParticipant& participant, const core::InstanceHandle& handle);
template <class Iterator>
void ignore(const DomainParticipant& participant, Iterator first, Iterator last) {
  for (; first != last; ++first) ignore(participant, *first);
}

core::InstanceHandleSeq discovered_participants(const DomainParticipant& participant);
topic::ParticipantBuiltinTopicData discovered_participant_data(const DomainParticipant& participant,
                                                               const core::InstanceHandle& handle);

}  // namespace dds::domain
