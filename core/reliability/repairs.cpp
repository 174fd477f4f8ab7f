#include "core/reliability/repairs.hpp"

#include <algorithm>
#include <new>

namespace gannet::core {
namespace {

constexpr std::size_t most_entries = 1024;

}  // namespace

void Repairs::expire(SequenceNumber acknowledged, Instant now, Duration round_trip,
                     std::int64_t drained) noexcept {
  std::erase_if(entries_, [&](const Entry& entry) {
    const Duration on_its_way = drained < entry.sent_before ? 2 * round_trip : round_trip * 3 / 4;
    return entry.to <= Position{acknowledged} ||
           (entry.sent != never && now - entry.sent >= on_its_way);
  });
  waiting_ = static_cast<std::size_t>(std::ranges::count(entries_, never, &Entry::sent));
  first_waiting_ = 0;
}

void Repairs::request(Range range, FunctionRef<void(Range)> added) noexcept {
  auto index = static_cast<std::size_t>(
      std::ranges::upper_bound(entries_, range.from, {}, &Entry::to) - entries_.begin());
  first_waiting_ = std::min(first_waiting_, index);
  for (; range.from < range.to; range.from = entries_[index++].to) {
    const bool is_last = index == entries_.size();
    if (!is_last && entries_[index].from <= range.from) continue;
    const Range part{range.from, is_last ? range.to : std::min(range.to, entries_[index].from)};
    if (!insert(index, {part})) return;
    ++waiting_;
    added(part);
  }
}

Repairs::Range Repairs::first_waiting() const noexcept {
  return *std::ranges::find(entries_.begin() + first_waiting_, entries_.end(), never, &Entry::sent);
}

void Repairs::mark_sent(Position end, Instant now, std::int64_t sent_before) noexcept {
  for (; first_waiting_ != entries_.size() && entries_[first_waiting_].from < end;
       ++first_waiting_) {
    Entry& entry = entries_[first_waiting_];
    if (entry.sent != never) continue;
    if (end < entry.to) {
      insert(first_waiting_, {{std::exchange(entry.from, end), end}, now, sent_before});
      return;
    }
    entry.sent = now;
    entry.sent_before = sent_before;
    --waiting_;
  }
}

void Repairs::drop_waiting() noexcept {
  std::erase_if(entries_, [](const Entry& entry) { return entry.sent == never; });
  waiting_ = first_waiting_ = 0;
}

bool Repairs::insert(std::size_t index, const Entry& entry) noexcept try {
  if (entries_.size() == most_entries) return false;
  entries_.insert(entries_.begin() + index, entry);
  return true;
} catch (const std::bad_alloc&) {
  return false;
}

}  // namespace gannet::core
