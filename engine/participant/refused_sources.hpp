// Decides when a refused address is worth a line in the log. One thread at a time owns it.
#pragma once

#include <set>
#include <utility>

#include "core/base/locator.hpp"
#include "core/discovery/schedule.hpp"

namespace gannet::engine {

class RefusedSources {
 public:
  // True once for each address and cause, whatever the port, and at a limited rate.
  bool is_news(core::Locator source, core::Instant now, int cause = 0) {
    constexpr std::size_t most_remembered = 1024;
    source.port = 0;
    if (known_.contains({source, cause}) || !rate_.admit(now)) return false;
    if (known_.size() == most_remembered) known_.clear();
    known_.emplace(source, cause);
    return true;
  }

 private:
  std::set<std::pair<core::Locator, int>> known_;
  core::RateLimit rate_{16, std::chrono::seconds(10)};
};

}  // namespace gannet::engine
