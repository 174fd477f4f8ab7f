// Shutting out the entities of others.
#pragma once

#include "dds/participant/DomainParticipant.hpp"

namespace dds::domain {

// Drops a participant, writer, reader or topic, for good. Throws InvalidArgumentError if the handle
// names none.
void ignore(const DomainParticipant& participant, const core::InstanceHandle& handle);
template <class Iterator>
void ignore(const DomainParticipant& participant, Iterator first, Iterator last) {
  for (; first != last; ++first) ignore(participant, *first);
}

}  // namespace dds::domain
