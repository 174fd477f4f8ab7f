#include "core/base/log.hpp"

#include <array>
#include <atomic>
#include <cstdio>
#include <memory>
#include <mutex>
#include <string>
#include <utility>

#include "core/base/fork.hpp"

namespace gannet {
namespace {

struct LogState {
  std::atomic<LogLevel> level{LogLevel::warning};
  std::recursive_mutex mutex;  // guards `handler`, and keeps lines whole
  LogHandler handler;
};

// Never destroyed: participants in static storage log while the process exits.
LogState& log_state() {
  static auto* const state = new LogState;
  return *state;
}

// Made at once, or a child could be forked while another thread is making it.
[[maybe_unused]] const bool log_survives_forks =
    (log_state(), core::in_forked_child([]() noexcept { std::construct_at(&log_state().mutex); }));

std::string escape_controls(std::string_view message) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string text;
  for (const char character : message) {
    const auto code = static_cast<unsigned char>(character);
    if (code < 0x20 || code == 0x7f) {
      text += {'\\', 'x', digits[code >> 4], digits[code & 15]};
    } else {
      text += character;
    }
  }
  return text;
}

}  // namespace

void set_log_level(LogLevel level) noexcept {
  log_state().level.store(level, std::memory_order_relaxed);
}

void set_log_handler(LogHandler handler) {
  const std::scoped_lock lock(log_state().mutex);
  log_state().handler = std::move(handler);
}

bool core::log_enabled(LogLevel level) noexcept {
  return level <= log_state().level.load(std::memory_order_relaxed);
}

void core::log(LogLevel level, std::string_view message) {
  if (!log_enabled(level)) return;
  const std::string text = escape_controls(message);
  const std::scoped_lock lock(log_state().mutex);
  if (log_state().handler) {
    log_state().handler(level, text);
    return;
  }
  constexpr std::array names{"", "error", "warning", "info", "debug"};
  std::fprintf(stderr, "gannet %s: %s\n", names.at(static_cast<std::size_t>(level)), text.c_str());
}

}  // namespace gannet
