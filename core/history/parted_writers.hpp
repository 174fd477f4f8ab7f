// How far a reader had got with the writers that it has lost. A writer that did not lose the reader
// in turn sends all that is unacknowledged again when they next match. One thread at a time owns
// it.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "core/base/guid.hpp"

namespace gannet::core {

class PartedWriters {
 public:
  // Beyond these, the one that was lost first is forgotten.
  static constexpr std::size_t most = 1024;

  struct Progress {
    SequenceNumber last_accepted = 0;
    SequenceNumber lost_from = 0;  // if the match was cut off, the first change not accounted for
    bool vanished = false;
  };

  void add(const Guid& writer, Progress progress) {
    if (progress.last_accepted == 0 && !progress.vanished) return;
    if (writers_.size() == most) writers_.erase(writers_.begin());
    writers_.emplace_back(writer, progress);
  }

  // Forgets the writer. Zeros if it is not here.
  Progress take(const Guid& writer) noexcept {
    const auto found = std::ranges::find(writers_, writer, &Entry::first);
    if (found == writers_.end()) return {};
    const Progress progress = found->second;
    writers_.erase(found);
    return progress;
  }

 private:
  using Entry = std::pair<Guid, Progress>;
  std::vector<Entry> writers_;
};

}  // namespace gannet::core
