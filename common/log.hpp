// Where the process-wide log goes, and how much it says.
#pragma once

#include <functional>
#include <string_view>

namespace gannet {

// Each includes those before it.
enum class LogLevel { off, error, warning, info, debug };

// Gets each message, on the thread that logs it.
using LogHandler = std::function<void(LogLevel level, std::string_view message)>;

// The default is `warning`.
void set_log_level(LogLevel level) noexcept;
// An empty handler restores the default, which writes to standard error.
void set_log_handler(LogHandler handler);

}  // namespace gannet
