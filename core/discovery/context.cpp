#include "core/discovery/context.hpp"

#include "core/base/log.hpp"

namespace gannet::core {

std::vector<Path> DiscoveryContext::admitted_paths(std::span<const Locator> offered) const {
  std::vector<Path> paths = host.paths_to(offered);
  std::erase_if(paths, [&](const Path& path) { return !admission.admits(path.locator); });
  return paths;
}

void DiscoveryContext::malformed(const GuidPrefix& source, std::string_view fault, Instant now) {
  ++statistics.malformed;
  if (!faults_.admit(now)) return;
  log(LogLevel::warning, "dropped discovery data from " + participant_name(source) + ": " +
                             std::string(fault) + " (" + std::to_string(statistics.malformed) +
                             " so far)");
}

void DiscoveryContext::over_limit(const GuidPrefix& source, Limit limit, Instant now) {
  ++statistics.over_limit;
  limit_log.note(limit, {source, EntityId::participant});
  limit_log.report(now);
}

void DiscoveryContext::turn_away(const GuidPrefix& peer) {
  if (turned_away_.empty()) room_made_ = false;
  turned_away_.insert(peer);
}

std::set<GuidPrefix> DiscoveryContext::take_turned_away(Instant now) {
  if (turned_away_.empty() || !room_made_ || !second_chances_.admit(now)) return {};
  return std::exchange(turned_away_, {});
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
    over_limit(source, Limit::discovery_bytes, now);
    return false;
  }
  // A small record takes about so many times its announced size, with its indexes.
  constexpr std::size_t expansion = 8;
  if (size > held && !may_grow(expansion * held_bytes_, expansion * (size - held))) {
    over_limit(source, Limit::memory, now);
    return false;
  }
  held_bytes_ = held_bytes_ - held + size;
  held = size;
  return true;
}

}  // namespace gannet::core
