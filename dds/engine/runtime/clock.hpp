// The host's clocks, which the core is told and never reads.
#pragma once

#include <chrono>

#include "core/base/time.hpp"

namespace gannet::engine {

using core::Duration;
using core::Instant;

inline Instant monotonic_now() noexcept { return std::chrono::steady_clock::now(); }
inline core::Timestamp wall_now() noexcept { return std::chrono::system_clock::now(); }

}  // namespace gannet::engine
