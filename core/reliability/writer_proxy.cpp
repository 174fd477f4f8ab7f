// The receiving half of WriterProxy. It asks in writer_proxy_requests.cpp and counts in losses.cpp.
#include "core/reliability/writer_proxy.hpp"

#include <algorithm>
#include <cstring>
#include <utility>

namespace gannet::core {
namespace {

using PendingState = Pending::State;

// Reordering may interleave a few changes. Older ones have lost a fragment for good.
constexpr std::size_t most_best_effort_partials = 4;

}  // namespace

WriterProxy::WriterProxy(ReaderContext& context, const RemoteWriter& writer,
                         ChangeSink& sink) noexcept
    : context_(context),
      remote_(writer),
      sink_(&sink),
      pending_(context.memory),
      expected_(writer.resume_after + 1),
      counted_from_(writer.lost_from != 0 ? writer.lost_from : unknown),
      frontier_{expected_},
      synchronized_(!writer.reliable && !native()),
      caught_up_(!writer.reliable) {}

void WriterProxy::update(const Path& path, ChangeSink& sink, Instant now) noexcept {
  remote_.path = path;
  sink_ = &sink;
  if (!synchronized_) greet(now);
}

[[gnu::flatten]] void WriterProxy::receive(const Submessage& submessage, Instant now) noexcept {
  bool valid = true;
  switch (submessage.kind) {
    case SubmessageKind::data:
    case SubmessageKind::data_fragment:
      valid = on_data(submessage, now);
      break;
    case SubmessageKind::heartbeat:
      valid = on_heartbeat(submessage, now);
      break;
    case SubmessageKind::heartbeat_fragment:
      valid = on_heartbeat_fragment(submessage, now);
      break;
    case SubmessageKind::gap:
      valid = on_gap(submessage);
      break;
    default:
      break;
  }
  if (!valid) ++context_.statistics.malformed;
  if (news_ || deadline_ != never) schedule(now);
}

[[gnu::always_inline]] inline WriterProxy::Offer WriterProxy::offer(const ChangeHeader& header,
                                                                    Bytes body) noexcept {
  ChunkPool& chunks = context_.memory.chunks;
  Chunk* chunk = nullptr;
  if (!body.empty()) {
    chunk = chunks.allocate(body.size());
    if (chunk == nullptr) return Offer::no_memory;
    std::memcpy(chunk->data, body.data(), body.size());
  }
  const bool done = sink_->accept(header, chunk) || !remote_.reliable;
  if (chunk != nullptr) chunks.release(chunk);
  return done ? Offer::accepted : Offer::refused;
}

bool WriterProxy::redeliver() noexcept {
  if (!std::exchange(blocked_, false)) return false;
  const SequenceNumber before = expected_;
  deliver();
  resumed_ = resumed_ || expected_ != before;
  return expected_ != before;
}

void WriterProxy::retry(Instant now) noexcept {
  redeliver();
  const bool was_starved = std::exchange(starved_, false);
  if (!std::exchange(resumed_, false) && !was_starved) return;
  news_ = true;
  if (!blocked_ && !was_starved && synchronized_) answer(now);
  schedule(now);
}

bool WriterProxy::on_data(const Submessage& submessage, Instant now) noexcept {
  Data data;
  if (!decode(submessage, data)) return false;
  const SequenceNumber sequence = data.header.sequence;
  if (sequence < expected_) {
    ++context_.statistics.duplicates;
    return true;
  }
  const Position position{sequence, data.first_fragment};
  const bool repair = position < frontier_;
  const bool reveals_hole = position > frontier_;
  const std::uint32_t fragments_end = data.first_fragment + data.fragment_count;
  const bool ends_change = fragments_end == 0 || fragments_end == Reassembly::fragments_in(data);
  note_sent(position, ends_change ? Position{sequence + 1} : Position{sequence, fragments_end});
  // A reliable reader has asked for nothing yet, so what a Gannet sends it is new.
  if (sequence < counted_from_ && !knows_start_ &&
      (remote_.reliable ? native() && submessage.reader != EntityId::unknown : overtakes())) {
    count_from(sequence);
  }

  const std::uint32_t padding = data.fragment_count != 0 ? std::min(data.header.size, 3U) : 0;
  const bool too_large = data.header.size - padding > context_.options.max_sample_size;
  const bool skipped = too_large || !data.understood || is_irrelevant(data, submessage.order());
  if (skipped) [[unlikely]] {
    if (too_large) {
      context_.refuse(Limit::sample_size, guid());
    } else if (!data.understood) {
      ++context_.statistics.malformed;
    }
    skip(sequence, sequence + 1,
         too_large || !data.understood ? PendingState::lost : PendingState::irrelevant);
  } else if (!deliver_at_once(data) && !store(data)) {
    ++context_.statistics.duplicates;
    return true;
  }

  if (repair && requested_at_ != never) {
    round_trip_.measure(now - std::exchange(requested_at_, never), fruitless_requests_ != 0);
  }
  if (repair) fruitless_requests_ = 0;
  if (!pending_.empty() || expected_ < gone_below_ || !caught_up_ || expected_ >= group_due_at_)
    deliver();
  if (skipped || expected_ <= sequence) sink_->asserted();
  // A Gannet's lone sample may come without a heartbeat.
  if (reveals_hole && remote_.reliable && data.fragment_count == 0 && native() && synchronized_ &&
      requested_at_ == never && misses_something()) {
    answer(now);
  }
  return true;
}

bool WriterProxy::is_irrelevant(const Data& data, std::endian order) const noexcept {
  const ChangeHeader& header = data.header;
  // A key that comes with no status only registers its instance.
  if (data.filtered ||
      (header.key_only && header.kind == ChangeKind::alive && data.first_fragment == 0)) {
    return true;
  }
  if (header.extras != nullptr && header.extras->directed_to != Guid{} &&
      header.extras->directed_to != context_.options.guid) {
    return true;
  }
  return !data.content_filter_info.empty() && context_.filter &&
         fails_filter(data, order, *context_.filter);
}

bool WriterProxy::deliver_at_once(const Data& data) noexcept {
  if (data.header.sequence != expected_ || data.fragment_count != 0 || !pending_.empty()) {
    return false;
  }
  const Offer result = offer(data.header, data.body);
  if (result == Offer::no_memory) return false;
  if (result == Offer::accepted) {
    ++expected_;
  } else if (admit(nullptr, data) != nullptr) {
    stall(blocked_);
  }
  return true;
}

bool WriterProxy::store(const Data& data) noexcept {
  const SequenceNumber sequence = data.header.sequence;
  const bool fragment = data.fragment_count != 0;
  Pending* entry = pending_.first_from(sequence);
  if (entry != nullptr && entry->first <= sequence) {
    if (entry->state != PendingState::partial) return false;
    // A writer whose path has changed starts the change again in another form.
    if (!fragment || !entry->reassembly->matches(data)) {
      Pending* const stale = std::exchange(entry, PendingChanges::next(entry));
      pending_.erase(stale);
    }
  }
  if (entry == nullptr || entry->first > sequence) entry = admit(entry, data);
  if (entry == nullptr) return true;

  if (fragment) {
    std::byte* const body = entry->chunk != nullptr ? entry->chunk->data : nullptr;
    if (!entry->reassembly->add(data, body)) return false;
    // Some vendors send the in-line QoS with the first fragment alone.
    if (data.first_fragment == 0) entry->describe(data.header);
    if (entry->reassembly->complete()) pending_.complete(*entry);
  }
  if (!overtakes()) return true;
  if (entry->state == PendingState::complete) {
    gone_below_ = std::max(gone_below_, sequence);
  } else if (pending_.size() > most_best_effort_partials) {
    gone_below_ = std::max(gone_below_, pending_.front()->end);
  }
  return true;
}

Pending* WriterProxy::admit(Pending* place, const Data& data) noexcept {
  const SequenceNumber sequence = data.header.sequence;
  const std::size_t limit = memory_limit(sequence);
  Pending* entry = pending_.add_change(place, data, limit);
  if (entry != nullptr) return entry;

  // What waits must not keep out the change that is next in line.
  if (!remote_.reliable) {
    gone_below_ = std::max(gone_below_, sequence);
    deliver();
    entry = pending_.add_change(pending_.first_from(sequence), data, limit);
    if (entry == nullptr) gone_below_ = sequence + 1;
  } else if (sequence == expected_) {
    while (!pending_.empty()) pending_.erase(pending_.back());
    entry = pending_.add_change(nullptr, data, limit);
    refused_from_ = sequence + 1;
    if (entry == nullptr) stall(starved_);
  } else {
    refused_from_ = std::min(refused_from_, sequence);
  }
  if (entry == nullptr) {
    context_.refuse(context_.memory.exhausted ? Limit::reader_bytes : Limit::pending_bytes, guid());
  }
  return entry;
}

std::size_t WriterProxy::memory_limit(SequenceNumber sequence) const noexcept {
  const ReaderProtocolOptions& options = context_.options;
  const bool next_in_line = sequence == expected_ || !remote_.reliable;
  const std::size_t sample = std::min(options.max_sample_size, ChunkPool::max_chunk_size);
  return options.max_pending_bytes + (next_in_line ? 2 * sample : 0);
}

bool WriterProxy::on_gap(const Submessage& submessage) noexcept {
  Gap gap;
  if (!decode(submessage, gap)) return false;
  const auto for_each_range = [&](auto visit) {
    if (gap.start < gap.list.base) visit(gap.start, gap.list.base);
    for (SequenceNumber first = gap.list.next_member(0); first != gap.list.end();) {
      const SequenceNumber end = gap.list.next_absent(first);
      visit(first, end);
      first = gap.list.next_member(end);
    }
  };
  const bool follows_some = !remote_.reliable && expected_ != remote_.resume_after + 1;
  if (!knows_start_ && (overtakes() || follows_some)) count_from(std::max(gap.start, expected_));
  // A writer that gives no count does not say that any was lost. With one, it does not say which.
  std::int64_t lost = 0;
  if (gap.filtered) {
    for_each_range([&](SequenceNumber first, SequenceNumber end) { lost += end - first; });
    lost = std::max<std::int64_t>(lost - *gap.filtered, 0);
  }
  for_each_range([&](SequenceNumber first, SequenceNumber end) {
    const SequenceNumber middle = first + std::min(lost, end - first);
    lost -= middle - first;
    note_sent({first}, {end});
    skip(first, middle, PendingState::lost);
    skip(middle, end, PendingState::irrelevant);
  });
  deliver();
  return true;
}

void WriterProxy::skip(SequenceNumber first, SequenceNumber end, PendingState state) noexcept {
  first = std::max(first, expected_);
  if (first >= end) return;
  if (overtakes()) gone_below_ = std::max(gone_below_, first);
  for (Pending* entry = pending_.first_from(first); first < end;) {
    if (entry == nullptr || entry->first > first) {
      const SequenceNumber to = entry != nullptr ? std::min(entry->first, end) : end;
      // The one in front is delivered at once, so it needs no limit.
      const std::size_t limit = first == expected_ ? SIZE_MAX : memory_limit(first);
      if (pending_.add_range(entry, first, to, state, limit) == nullptr) {
        refused_from_ = std::min(refused_from_, first);
        context_.refuse(Limit::pending_bytes, guid());
        return;
      }
      first = to;
      continue;
    }
    Pending* const covered = std::exchange(entry, PendingChanges::next(entry));
    if (covered->state == PendingState::partial) {
      pending_.erase(covered);
    } else {
      first = covered->end;
    }
  }
}

// Only an exact repetition of a count is dropped, because a peer's may restart. An old heartbeat
// says nothing that is no longer true.
bool WriterProxy::on_heartbeat(const Submessage& submessage, Instant now) noexcept {
  Heartbeat heartbeat;
  if (!decode(submessage, heartbeat)) return false;
  if (std::exchange(heartbeat_count_, heartbeat.count) == heartbeat.count) return true;
  if (heartbeat.liveliness) sink_->asserted();
  const bool addressed = submessage.reader != EntityId::unknown;
  if (!remote_.reliable) {
    if (addressed && native()) follow_best_effort(heartbeat);
    return true;
  }

  if (!synchronized_) synchronize(heartbeat, addressed);
  note_sent({heartbeat.last + 1}, {heartbeat.last + 1});
  gone_below_ = std::max(gone_below_, heartbeat.first);
  if (heartbeat.group && heartbeat.group->current > group_current_) {
    group_current_ = heartbeat.group->current;
    group_due_at_ = heartbeat.last + 1;
  }
  if (expected_ < gone_below_ || !caught_up_ || expected_ >= group_due_at_) deliver();
  if (!heartbeat.final || (news_ && !blocked_ && misses_something())) answer(now);
  return true;
}

void WriterProxy::synchronize(const Heartbeat& heartbeat, bool addressed) noexcept {
  if (remote_.sign) remote_.sign->note();
  synchronized_ = knows_start_ = true;
  live_from_ = heartbeat.last + 1;
  // A Gannet offers a volatile reader only what was written for it.
  count_from(addressed && native() && !remote_.wants_history ? heartbeat.first : live_from_);
  deadline_ = never;
  fruitless_requests_ = 0;
  // Gannet and Fast DDS keep a durable writer's history from a volatile reader. Others leave it to
  // the reader, for which the live changes begin with the first that came unasked.
  if (remote_.durable && !remote_.wants_history && !native() &&
      remote_.vendor != Vendor::fast_dds && expected_ == 1) {
    gone_below_ = std::min(live_from_, pending_.empty() ? live_from_ : pending_.front()->first);
  }
}

// One that is not final says where the match began, and for a durable reader that the history
// follows. The others only tell what has been sent.
void WriterProxy::follow_best_effort(const Heartbeat& heartbeat) noexcept {
  note_sent({heartbeat.last + 1}, {heartbeat.last + 1});
  if (heartbeat.final) return;
  if (awaits_history()) {
    while (!pending_.empty()) pending_.erase(pending_.back());
  }
  synchronized_ = knows_start_ = true;
  deadline_ = never;
  count_from(heartbeat.last + 1);
}

bool WriterProxy::on_heartbeat_fragment(const Submessage& submessage, Instant now) noexcept {
  HeartbeatFragment heartbeat;
  if (!decode(submessage, heartbeat)) return false;
  const Position sent{heartbeat.sequence, heartbeat.last_fragment};
  note_sent(sent, sent);
  // A Gannet's is followed by a heartbeat.
  if (!native() && synchronized_ && news_ && misses_something()) answer(now);
  return true;
}

void WriterProxy::note_sent(Position from, Position to) noexcept {
  if (from > frontier_) news_ = remote_.reliable;
  frontier_ = std::max(frontier_, to);
}

void WriterProxy::deliver() noexcept {
  const SequenceNumber before = expected_;
  while (!blocked_) {
    Pending* const entry = pending_.front();
    if (entry == nullptr || entry->first > expected_) {
      if (expected_ >= gone_below_) break;
      const SequenceNumber end = std::min(gone_below_, entry != nullptr ? entry->first : INT64_MAX);
      report_lost(std::exchange(expected_, end), end);
      continue;
    }
    if (entry->state == PendingState::partial && entry->first >= gone_below_) break;
    if (entry->state == PendingState::complete) {
      if (!sink_->accept(entry->header, entry->chunk) && remote_.reliable) {
        stall(blocked_);
        break;
      }
    } else if (entry->state != PendingState::irrelevant) {
      report_lost(entry->first, entry->end);
    }
    expected_ = entry->end;
    pending_.erase(entry);
  }
  if (!caught_up_ && expected_ >= live_from_) {
    caught_up_ = true;
    sink_->caught_up();
  }
  if (expected_ >= group_due_at_) {
    group_due_at_ = INT64_MAX;
    sink_->group_progress(group_current_);
  }
  // All that was asked for has come, and there is more to ask for.
  if (before < requested_end_ && expected_ >= requested_end_) news_ = news_ || misses_something();
}

void WriterProxy::stall(bool& cause) noexcept { cause = context_.any_stalled = true; }

}  // namespace gannet::core
