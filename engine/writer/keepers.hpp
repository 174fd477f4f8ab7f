// What the durability services have of a TRANSIENT or PERSISTENT writer's changes. The service half
// owns it.
#pragma once

#include <algorithm>
#include <set>

#include "core/base/guid.hpp"
#include "core/history/writer_cache.hpp"
#include "core/wire/bytes.hpp"

namespace gannet::engine {

struct Keepers {
  std::set<core::Guid> readers;         // the services' matched ones
  bool announced = false;               // a service that keeps the topic has been discovered
  core::SequenceNumber kept_below = 1;  // as last seen, by the service that has got furthest

  // A service that has been discovered holds the writer back even before its reader has matched.
  core::SequenceNumber held_from() const noexcept {
    return announced && readers.empty() ? kept_below : core::max_sequence;
  }
  // For one that may yet be discovered, the latest changes stay even if their instances have ended.
  core::SequenceNumber needed_from(core::SequenceNumber next) const noexcept {
    constexpr auto window =
        static_cast<core::SequenceNumber>(core::WriterCache::window_changes / 2);
    return std::min(held_from(), readers.empty() ? std::max(kept_below, next - window) : next);
  }
};

}  // namespace gannet::engine
