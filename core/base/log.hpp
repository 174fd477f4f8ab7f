// The process-wide log. It allocates and locks, so the data path counts instead.
#pragma once

#include <string_view>

#include "common/log.hpp"

namespace gannet::core {

bool log_enabled(LogLevel level) noexcept;
// Escapes control characters: messages quote names that came from the network.
void log(LogLevel level, std::string_view message);

}  // namespace gannet::core
