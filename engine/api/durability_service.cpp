#include "engine/api/durability_service.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <sstream>

namespace gannet::engine {
namespace {

constexpr const char* kept_topics = "gannet.keep.topics";

auto find_kept_topics(const core::ParticipantRecord& participant) {
  return std::ranges::find(participant.properties, kept_topics,
                           &core::Properties::value_type::first);
}

}  // namespace

core::Properties::value_type kept_topics_property(std::span<const std::string> patterns) {
  std::string lines;
  for (const std::string& pattern : patterns) lines.append(pattern).append("\n");
  return {kept_topics, lines};
}

bool is_durability_service(const core::ParticipantRecord& participant) {
  return find_kept_topics(participant) != participant.properties.end();
}

bool keeps_topic(const core::ParticipantRecord& participant, const std::string& topic) {
  if (!is_durability_service(participant)) return false;
  std::istringstream lines(find_kept_topics(participant)->second);
  for (std::string pattern; std::getline(lines, pattern);) {
    if (pattern == topic || fnmatch(pattern.c_str(), topic.c_str(), 0) == 0) return true;
  }
  return false;
}

}  // namespace gannet::engine
