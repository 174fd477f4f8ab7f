#include "core/discovery/context.hpp"

#include "core/base/log.hpp"

namespace gannet::core {

void DiscoveryContext::malformed(const GuidPrefix& source, std::string_view fault, Instant now) {
  ++statistics.malformed;
  if (!faults_.admit(now)) return;
  log(LogLevel::warning, "dropped discovery data from " + participant_name(source) + ": " +
                             std::string(fault) + " (" + std::to_string(statistics.malformed) +
                             " so far)");
}

void DiscoveryContext::over_limit(const GuidPrefix& source, std::string_view limit, Instant now) {
  ++statistics.over_limit;
  if (!faults_.admit(now)) return;
  log(LogLevel::warning, "discovery data from " + participant_name(source) +
                             " exceeds the limit on " + std::string(limit) + " (" +
                             std::to_string(statistics.over_limit) + " so far)");
}

void DiscoveryContext::warn(const std::string& message, Instant now) {
  if (!warnings_.admit(now)) {
    ++unsaid_;
    return;
  }
  if (const std::uint64_t unsaid = std::exchange(unsaid_, 0); unsaid != 0) {
    log(LogLevel::warning, std::to_string(unsaid) + " warnings from discovery were left out");
  }
  log(LogLevel::warning, message);
}

bool DiscoveryContext::hold(std::size_t& held, std::size_t size, const GuidPrefix& source,
                            Instant now) {
  if (held_bytes_ - held + size > limits.record_bytes) {
    over_limit(source, "the size of all announcements", now);
    return false;
  }
  held_bytes_ = held_bytes_ - held + size;
  held = size;
  return true;
}

}  // namespace gannet::core
