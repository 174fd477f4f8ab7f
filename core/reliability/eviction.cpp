// A reader's writers share one budget for what cannot be delivered yet. When it has run out, those
// that have made no progress for a second give up their share. Nothing of it was acknowledged, so
// a reliable writer that comes back sends it again.
#include <utility>

#include "core/reliability/writer_proxy.hpp"

namespace gannet::core {

void ReaderContext::refuse(Limit limit, const Guid& writer) noexcept {
  ++statistics.over_limit;
  wants_room = wants_room || limit != Limit::sample_size;
  if (options.limit_log == nullptr) return;
  if (is_builtin(writer.entity)) {
    limit = limit == Limit::sample_size ? Limit::announcement_size : Limit::discovery_bytes;
  }
  options.limit_log->note(limit, writer);
}

void ReaderProtocol::make_room(Instant now) noexcept {
  context_->wants_room = false;
  if (now < next_eviction_) return;
  next_eviction_ = now + std::chrono::seconds(1);
  for (const auto& [guid, writer] : writers_) {
    if (writer.get() == latest_) continue;
    const Instant before = writer->deadline();
    writer->evict_if_stalled(now);
    if (writer->deadline() != before) follow_deadline(*writer, before);
  }
}

void WriterProxy::evict_if_stalled(Instant now) noexcept {
  // One that waits for room in the cache is not at fault.
  if (pending_.empty() || blocked_) {
    progress_seen_ = {};
    return;
  }
  const Pending& first = *pending_.front();
  const bool begun = first.first == expected_ || !remote_.reliable;
  const Position progress{begun ? first.first : expected_, begun && first.reassembly != nullptr
                                                               ? first.reassembly->next_missing(0)
                                                               : 0};
  if (std::exchange(progress_seen_, progress) != progress) return;
  while (!pending_.empty()) pending_.erase(pending_.back());
  progress_seen_ = {};
  schedule(now);
}

}  // namespace gannet::core
