// How a durability service makes itself known, so that writers wait for it before it has a reader.
#pragma once

#include <span>
#include <string>

#include "core/discovery/records.hpp"

namespace gannet::engine {

// For the service's participant. A pattern is a topic's name, or one for fnmatch.
core::Properties::value_type kept_topics_property(std::span<const std::string> patterns);

bool is_durability_service(const core::ParticipantRecord& participant);
bool keeps_topic(const core::ParticipantRecord& participant, const std::string& topic);

}  // namespace gannet::engine
