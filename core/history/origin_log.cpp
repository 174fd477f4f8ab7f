#include "core/history/origin_log.hpp"

#include <algorithm>
#include <new>

namespace gannet::core {

bool OriginLog::contains(const Guid& writer, SequenceNumber sequence) const noexcept {
  const auto origin = origins_.find(writer);
  if (origin == origins_.end()) return false;
  const auto after = origin->second.ranges.upper_bound(sequence);
  return after != origin->second.ranges.begin() && std::prev(after)->second >= sequence;
}

bool OriginLog::contains_later(const Guid& writer, SequenceNumber sequence) const noexcept {
  const auto origin = origins_.find(writer);
  return origin != origins_.end() && !origin->second.ranges.empty() &&
         origin->second.ranges.rbegin()->second > sequence;
}

void OriginLog::add(const Guid& writer, SequenceNumber sequence) noexcept try {
  if (origins_.size() >= max_writers && !origins_.contains(writer)) {
    origins_.erase(std::ranges::min_element(
        origins_, {}, [](const auto& origin) { return origin.second.heard; }));
  }
  Origin& origin = origins_[writer];
  origin.heard = ++additions_;
  auto& ranges = origin.ranges;
  const auto after = ranges.upper_bound(sequence);
  if (after != ranges.begin() && std::prev(after)->second >= sequence - 1) {
    std::prev(after)->second = std::max(std::prev(after)->second, sequence);
    return;
  }
  ranges.emplace(sequence, sequence);
  if (ranges.size() > max_ranges) {
    const auto second = std::next(ranges.begin());
    ranges.begin()->second = second->second;
    ranges.erase(second);
  }
} catch (const std::bad_alloc&) {
  return;
}

}  // namespace gannet::core
