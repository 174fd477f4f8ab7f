// Which requests for security a participant can honour, and whom its security keeps out.
#pragma once

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "common/config.hpp"
#include "core/base/guid.hpp"

namespace gannet::engine {

// Whether a participant's property is one of DDS Security that Gannet obeys.
bool is_honoured_security_property(std::string_view name, std::string_view value) noexcept;
// Whether participants with these settings will have a secret or a certificate.
bool is_secured(const Config& config);

class Participant;
using RefusedParticipant = std::pair<core::GuidPrefix, std::string>;
// Those that it hears and does not admit, each with the cause. The text may quote a peer.
std::vector<RefusedParticipant> refused_by(Participant& participant);
// Why its permissions would bar such an endpoint, or empty.
std::string objection_to(Participant& participant, const std::string& topic, bool writes,
                         const std::vector<std::string>& partitions = {});

}  // namespace gannet::engine
