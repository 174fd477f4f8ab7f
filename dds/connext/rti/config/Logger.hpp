// Connext's names for the log's level.
#pragma once

#include "common/log.hpp"
#include "dds/core/types.hpp"

namespace rti::config {

struct VerbosityDefinition {
  enum Type { SILENT, EXCEPTION, WARNING, STATUS_LOCAL, STATUS_REMOTE, STATUS_ALL };
};
using Verbosity = dds::core::safe_enum<VerbosityDefinition>;

class Logger {
 public:
  static Logger& instance() noexcept {
    static Logger logger;
    return logger;
  }

  // Connext's default, EXCEPTION, keeps Gannet's warnings: they say why data does not arrive.
  void verbosity(Verbosity level) const noexcept {
    using enum gannet::LogLevel;
    constexpr gannet::LogLevel levels[] = {off, warning, warning, info, info, debug};
    gannet::set_log_level(levels[level.underlying()]);
  }
};

}  // namespace rti::config
