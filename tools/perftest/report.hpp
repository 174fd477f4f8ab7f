// The HTML report: one file, with no script and nothing to fetch.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "tools/perftest/results.hpp"

namespace gannet::perftest {

// Names and values that say how the figures came about.
using Circumstances = std::vector<std::pair<std::string, std::string>>;

// The time, this host, its processor and its kernel.
Circumstances describe_host();
std::string html_report(const std::vector<RunResult>& results, const Circumstances& circumstances);

}  // namespace gannet::perftest
