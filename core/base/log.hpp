// The process-wide log. It allocates and locks, so the data path counts instead.
#pragma once

#include <functional>
#include <string_view>

namespace gannet {

enum class LogLevel { off, error, warning, info, debug };

using LogHandler = std::function<void(LogLevel level, std::string_view message)>;

void set_log_level(LogLevel level) noexcept;
// An empty handler restores the default, which writes to standard error.
void set_log_handler(LogHandler handler);

}  // namespace gannet

namespace gannet::core {

bool log_enabled(LogLevel level) noexcept;
// Escapes control characters: messages quote names that came from the network.
void log(LogLevel level, std::string_view message);

}  // namespace gannet::core
