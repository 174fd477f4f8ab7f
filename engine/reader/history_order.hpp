// A writer and a durability service may hold different stretches of an instance's history, and a
// late reader gets both at once. Whichever comes second may set the instance back to older values.
// The newer ones that follow from the same source are duplicates, but must count again.
#pragma once

#include <map>
#include <new>

#include "core/base/guid.hpp"
#include "xtypes/support/type_support.hpp"

namespace gannet::engine {

class HistoryOrder {
 public:
  bool empty() const noexcept { return sources_.empty(); }

  // After a change that the reader had not had. Without memory it notes nothing.
  void note(const xtypes::Key& key, const core::Guid& source, bool historical) noexcept try {
    if (historical) {
      sources_.insert_or_assign(key, source);
    } else {
      sources_.erase(key);
    }
  } catch (const std::bad_alloc&) {
    return;
  }
  // Whether a duplicate from that source is newer than what the instance got last.
  bool is_set_back_by(const xtypes::Key& key, const core::Guid& source) const noexcept {
    const auto last = sources_.find(key);
    return last != sources_.end() && last->second == source;
  }
  void forget(const core::Guid& source) noexcept {
    std::erase_if(sources_, [&](const auto& entry) { return entry.second == source; });
  }

 private:
  // Of the instances whose last change was part of a history.
  std::map<xtypes::Key, core::Guid> sources_;
};

}  // namespace gannet::engine
