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

  void add(const Guid& writer, SequenceNumber last) {
    if (writers_.size() == most) writers_.erase(writers_.begin());
    writers_.emplace_back(writer, last);
  }

  // Forgets the writer. 0 if it is not here.
  SequenceNumber take(const Guid& writer) noexcept {
    const auto found = std::ranges::find(writers_, writer, &Entry::first);
    if (found == writers_.end()) return 0;
    const SequenceNumber last = found->second;
    writers_.erase(found);
    return last;
  }

 private:
  using Entry = std::pair<Guid, SequenceNumber>;
  std::vector<Entry> writers_;
};

}  // namespace gannet::core
