// The topic on which participants tell of their endpoints and peers, while it has a reader.
// Observers and the lists of endpoints leave it out.
#pragma once

#include <string_view>

#include "engine/api/engine.hpp"
#include "engine/report/report.hpp"

namespace gannet::engine {

inline constexpr std::string_view report_topic = "gannet/statistics";

// A reader asks for a period by its LATENCY_BUDGET, and the shortest holds for all.
inline constexpr core::Duration usual_report_period = std::chrono::seconds(1);
inline constexpr core::Duration shortest_report_period = std::chrono::milliseconds(100);

// For a writer or a reader of `monitoring::Report`.
EndpointSetup report_endpoint();

}  // namespace gannet::engine
