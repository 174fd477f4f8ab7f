// What a WriterProxy counts as lost: each change that was meant for its reader and will not come.
#include <algorithm>

#include "core/reliability/writer_proxy.hpp"

namespace gannet::core {

void WriterProxy::count_from(SequenceNumber first) noexcept {
  if (first >= counted_from_ || remote_.lost_from != 0) return;
  const SequenceNumber passed = std::min(counted_from_, expected_);
  counted_from_ = std::max(first, remote_.resume_after + 1);
  // It began with the first change that came, and learns only now what went before that.
  if (!remote_.reliable && !remote_.wants_history) report_lost(first, passed);
}

void WriterProxy::report_lost(SequenceNumber first, SequenceNumber end) noexcept {
  first = std::max(first, counted_from_);
  if (first < end) sink_->lost(static_cast<std::uint64_t>(end - first));
}

SequenceNumber WriterProxy::report_rest(SequenceNumber last) noexcept {
  const Pending* entry = pending_.front();
  if (counted_from_ == unknown) {
    const bool took_any = expected_ != remote_.resume_after + 1;
    if (!took_any && entry == nullptr) return 0;
    counted_from_ = took_any ? expected_ : entry->first;
  }
  SequenceNumber first = expected_;
  for (; entry != nullptr; entry = PendingChanges::next(entry)) {
    if (entry->state != Pending::State::irrelevant) continue;
    report_lost(first, entry->first);
    first = entry->end;
  }
  const SequenceNumber sent_end = frontier_.sequence + (frontier_.fragment != 0 ? 1 : 0);
  const SequenceNumber end = std::max({first, sent_end, last + 1});
  report_lost(first, end);
  return std::max(end, counted_from_);
}

}  // namespace gannet::core
