// Cyclone DDS sends a handshake's final message only once where messages are protected, and never
// begins anew with a participant that it knows. If that message is lost, only a goodbye that it
// trusts makes it start over.
#pragma once

#include "security/session/handshake.hpp"

namespace gannet::security {

// Protected messages, to be repeated until the peer sends another request. The peer has proved
// nothing, so their keys are made for them alone. The last is the plain announcement.
std::vector<Octets> farewell_to(const core::GuidPrefix& peer, const Agreement& unproved,
                                const core::ParticipantRecord& self, const DomainRule& rule);

}  // namespace gannet::security
