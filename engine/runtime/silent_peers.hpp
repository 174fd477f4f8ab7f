// The participants that a closing writer has lately waited for in vain, without a sign of life. The
// writers that close next need not each wait as long again. Any thread may use it.
#pragma once

#include <map>
#include <mutex>

#include "core/base/guid.hpp"
#include "core/base/time.hpp"

namespace gannet::engine {

class SilentPeers {
 public:
  void add(const core::GuidPrefix& peer, core::Instant now, core::Instant until) {
    const std::scoped_lock lock(mutex_);
    std::erase_if(until_, [&](const auto& entry) { return entry.second <= now; });
    until_[peer] = until;
  }
  bool contains(const core::GuidPrefix& peer, core::Instant now) {
    const std::scoped_lock lock(mutex_);
    const auto found = until_.find(peer);
    return found != until_.end() && now < found->second;
  }

 private:
  std::mutex mutex_;
  std::map<core::GuidPrefix, core::Instant> until_;
};

}  // namespace gannet::engine
