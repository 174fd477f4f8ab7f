// What `gannet doctor` finds. Nothing here is escaped yet.
#pragma once

#include <string>
#include <vector>

#include "tools/gannet/domain.hpp"

namespace gannet::tools {

enum class Verdict { ok, warning, problem };

struct Finding {
  Verdict verdict = Verdict::ok;
  std::string check;  // a stable word, for scripts
  std::string subject;
  std::string cause;
  std::string remedy;
  std::string topic;
  std::string writer;  // the GUIDs of a pair
  std::string reader;
};

inline constexpr std::size_t max_findings_per_topic = 100;

// `only` is one topic as the user names it, or empty for all.
std::vector<Finding> diagnose_topics(const Survey& survey, const std::string& only);
// `root` is where /sys is found.
std::vector<Finding> diagnose_host(const Config& config, const std::string& root = "");

// Whether one looks like a slip for the other.
bool nearly_same_name(std::string_view first, std::string_view second);

}  // namespace gannet::tools
